/**
 * One peer's quads on LevelDB, or in memory through the same code.
 *
 * Terms are numbered by a dictionary. Quads are rows of those numbers, kept sorted in three orders, in blocks that
 * are never changed once written. A snapshot is thus a list of blocks, and a commit is one atomic batch. Every value
 * has a checksum. docs/storage.md describes the format.
 */
export { DamageError } from './damage.js'
export type { Entry } from './database.js'
export { flushDirectory } from './directory.js'
export { lock, LockedError } from './lock.js'
export { fillFormat1, migrate } from './migration.js'
export { Records } from './records.js'
export { salvage, type Salvaged } from './salvage.js'
export { Store, type Commit } from './store.js'
export { Extension, type TermTable } from './terms.js'
export { Transaction, UPDATE_SOURCE } from './transaction.js'
export { sortRows } from './sorting.js'
export type { Cursor } from './table.js'
export { Snapshot, View, WIDTHS } from './view.js'
export { FIRST_DERIVED, SourcedView } from './sourced.js'
