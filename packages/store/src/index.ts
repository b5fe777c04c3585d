/**
 * One peer's quads on LevelDB, or in memory through the same code.
 *
 * Terms are numbered by a dictionary. Quads are rows of those numbers, kept sorted in three orders, in blocks that
 * are never changed once written. A snapshot is thus a list of blocks, and a commit is one atomic batch. Every value
 * has a checksum. docs/reference/storage.md describes the format.
 */
export { DamageError } from './disk/damage.js'
export type { Entry } from './disk/database.js'
export { flushDirectory } from './disk/directory.js'
export { lock, LockedError } from './disk/lock.js'
export { Records } from './disk/records.js'
export { changesGraph, Store, type Commit } from './store.js'
export { AddedTerms } from './tables/added-terms.js'
export { ExternalSort } from './tables/external-sort.js'
export { GraphView } from './tables/graph-view.js'
export { Lookup } from './tables/lookups.js'
export type { Kept, Scratch } from './tables/scratch.js'
export { sortRows } from './tables/sorting.js'
export { FIRST_DERIVED, SourcedView } from './tables/sourced-view.js'
export { shapeOf, type PredicateShape } from './tables/statistics.js'
export { Cursor } from './tables/table.js'
export { Extension, type TermTable } from './tables/terms.js'
export { Transaction, UPDATE_SOURCE, type SourcedQuads } from './tables/transaction.js'
export { ValueIndex } from './tables/values.js'
export { Snapshot, View, WIDTHS } from './tables/view.js'
export { fillFormat1, migrate } from './upkeep/migration.js'
export { salvage, type Salvaged } from './upkeep/salvage.js'
