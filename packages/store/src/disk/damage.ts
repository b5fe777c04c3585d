import { OperationError } from '../../../common/src/index.js'

/** What is on the disk is not what was written. Nothing that depends on the damaged part is ever served. */
export class DamageError extends OperationError {
  /** @param fault Names the part, as in "block 12 fails its checksum". */
  constructor(readonly fault: string) {
    super(`the store is damaged: ${fault}. Run "somerdfs verify" to see how to recover`)
  }
}

/** Runs a check, and adds any damage that it meets to `faults` in place of throwing it. */
export async function noting(faults: string[], check: () => unknown): Promise<void> {
  try {
    await check()
  } catch (error) {
    if (!(error instanceof DamageError)) throw error
    faults.push(error.fault)
  }
}
