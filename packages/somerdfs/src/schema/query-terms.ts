/** A query's terms: the store's, and on top of them those that it meets elsewhere. */
import { entry, type Allowance, type TermId, type TermKey } from '../../../common/src/index.js'
import type { Terms } from '../../../sparql/src/index.js'
import { Extension, type TermTable, type View } from '../../../store/src/index.js'

/**
 * The first terms that a query looks up are its constants and the built-in vocabulary. Those come again in the same
 * query and in the next, so they are remembered for each state of the store. Later ones mostly come once.
 */
const REMEMBERED_PER_QUERY = 256
const MOST_REMEMBERED = 8_192
const LONGEST_REMEMBERED = 256

/** Null for a term that the store lacks. */
const REMEMBERED = new WeakMap<TermTable, Map<TermKey, TermId | null>>()

function remembering(terms: TermTable): TermTable {
  const known = entry(REMEMBERED, terms, () => new Map<TermKey, TermId | null>())
  let left = REMEMBERED_PER_QUERY
  function lookup(key: TermKey): TermId | undefined {
    const remembered = known.get(key)
    if (remembered !== undefined) return remembered ?? undefined
    const id = terms.lookup(key)
    if (left-- <= 0 || key.length > LONGEST_REMEMBERED) return id
    if (known.size >= MOST_REMEMBERED) known.clear()
    // A key may be a slice of a long text, all of which it would keep in memory.
    known.set(id === undefined ? Buffer.from(key, 'utf16le').toString('utf16le') : terms.key(id), id ?? null)
    return id
  }
  return { size: terms.size, lookup, key: (id) => terms.key(id) }
}

export const termsFor = (view: View, allowance: Allowance): Terms =>
  new Extension(remembering(view.terms), (key) => allowance.take(2 * key.length + 96))
