/** Reads the axioms of files that are not loaded. */
import { afterIo } from '../../../common/src/index.js'
import { nameOf, type Claim } from '../../../federation/src/index.js'
import { Schema, type Stated } from '../../../somerdfs/src/index.js'
import { Store } from '../../../store/src/index.js'
import { sourced, type Staged } from './staging.js'

/** The axioms that some files would bring. */
export async function statementsIn(files: readonly Staged[], author: Claim): Promise<Stated[]> {
  if (files.length === 0) return []
  const store = await Store.open()
  try {
    await store.write(async (transaction) => {
      await transaction.addAll(
        sourced(
          files.map((file, at) => [file, at + 1]),
          transaction,
        ),
        () => undefined,
      )
    })
    await afterIo()
    return store.read((view) => [...new Schema(nameOf(author), view).statements()])
  } finally {
    await store.close()
  }
}
