/** Every write to the database passes here, so that a disk which fills up costs that write and nothing else. */
import { statfsSync } from 'node:fs'
import { codeOf, messageOf, OperationError } from '../../../common/src/index.js'

/** Room for LevelDB to merge its files. */
const RESERVE_BYTES = 8 * 2 ** 20

export class WriteGuard {
  /**
   * Why a write failed. LevelDB would go on appending to a log that ends in half a record, and on recovery drop
   * what it had acknowledged after that. So nothing more is written until the store is opened again.
   */
  failure: string | undefined

  /** @param path Undefined for a store in memory. */
  constructor(readonly path: string | undefined) {}

  /** Refuses a write that would not fit. LevelDB holds each byte in its log and in a table for a while. */
  expectRoom(bytes: number): void {
    if (this.path === undefined) return
    const { bavail, bsize, blocks } = statfsSync(this.path)
    const [free, needed] = [bavail * bsize, 2 * bytes + RESERVE_BYTES]
    // Some file systems report no size at all.
    if (blocks === 0 || free >= needed) return
    const [left, wanted] = [free, needed].map((each) => Math.ceil(each / 2 ** 20))
    throw new OperationError(
      `the disk is too full: it has ${left} MB left, and this write needs ${wanted}. Nothing was changed`,
    )
  }

  async pass(write: () => Promise<void>): Promise<void> {
    if (this.failure !== undefined) throw this.#refusal('an earlier write failed')
    try {
      await write()
    } catch (error) {
      if (!['LEVEL_IO_ERROR', 'LEVEL_CORRUPTION', 'EIO', 'ENOSPC'].includes(codeOf(error) ?? '')) throw error
      this.failure = messageOf(error)
        .replace(/^IO error: (?:.*: )?/, '')
        .toLowerCase()
      throw this.#refusal('the write failed')
    }
  }

  #refusal(what: string): OperationError {
    return new OperationError(
      `${what} (${this.failure ?? ''}). The peer keeps its data and answers queries, and takes writes again once restarted`,
    )
  }
}
