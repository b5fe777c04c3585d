import { entry, IdList, relabel } from '../../common/src/index.js'
import type { Update } from '../../sparql/src/index.js'
import { UPDATE_SOURCE, type Transaction } from '../../store/src/index.js'
import { freshBlanks } from './staging.js'
import type { Tally } from './tally.js'

/** Applies an update's steps in order, and returns how many triples it removed. */
export async function applyUpdate({ steps }: Update, transaction: Transaction, tally: Tally): Promise<number> {
  const { terms } = transaction
  const fresh = freshBlanks(tally.directory.self.id)
  const labels = new Map<string, string>()
  const numbered = (key: string): string => relabel(key, (label) => entry(labels, label, () => String(labels.size)))
  let removed = 0
  for (const { action, quads } of steps) {
    const rows = new IdList()
    for (const [subject, predicate, object, graph] of quads) {
      const ids = [graph, subject, predicate, object].map((key) =>
        action === 'insert' ? terms.id(fresh(numbered(key))) : terms.lookup(key),
      )
      if (ids.every((id) => id !== undefined)) for (const id of ids) rows.push(id)
    }
    if (action === 'insert') tally.count(await transaction.add(rows.view(), UPDATE_SOURCE), terms)
    else removed += await transaction.remove(rows.view())
  }
  return removed
}
