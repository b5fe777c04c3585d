/** Reads the axioms of files that are not loaded. */
import { afterIo } from '../../../common/src/index.js'
import { nameOf, type Claim } from '../../../federation/src/index.js'
import { Schema, type Stated } from '../../../somerdfs/src/index.js'
import { Store } from '../../../store/src/index.js'
import { quadsOf, type Staged } from './staging.js'

/** The axioms that some files would bring. */
export async function statementsIn(files: readonly Staged[], author: Claim): Promise<Stated[]> {
  if (files.length === 0) return []
  const store = await Store.open()
  try {
    await store.write(async (transaction) => {
      for (const [at, file] of files.entries()) await transaction.add(await quadsOf(file, transaction), at + 1)
    })
    await afterIo()
    return store.read((view) => [...new Schema(nameOf(author), view).statements()])
  } finally {
    await store.close()
  }
}
