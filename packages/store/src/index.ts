/**
 * One peer's quads on LevelDB, or in memory through the same code.
 *
 * Terms are numbered by a dictionary. Quads are rows of those numbers, kept sorted in three orders, in blocks that
 * are never changed once written. A snapshot is thus a list of blocks, and a commit is one atomic batch.
 * docs/storage.md describes the format.
 */
export { Extension, type TermTable } from './dictionary.js'
export { Records } from './records.js'
export { Store, type Commit } from './store.js'
export { Transaction, UPDATE_SOURCE } from './transaction.js'
export { sortRows } from './sorting.js'
export type { Cursor } from './table.js'
export { Snapshot, View, WIDTHS } from './view.js'
export { FIRST_DERIVED, SourcedView } from './sourced.js'
