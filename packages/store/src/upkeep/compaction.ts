/**
 * One state of a store as the entries of a new one: full blocks, and only the terms that a quad still uses. Compaction,
 * backups and migration all write these, so none of them carries over the text of anything that was deleted.
 * Ids do not change.
 */
import { randomInt } from 'node:crypto'
import {
  DEFAULT_GRAPH,
  hashOf,
  IdList,
  Kind,
  NO_TERM,
  serialOf,
  termId,
  tripleParts,
  type Pace,
  type TermKey,
} from '../../../common/src/index.js'
import { headKey, headOf, storeBlock, tablesFrom } from '../disk/blocks.js'
import { Catalog } from '../disk/catalog.js'
import { Space, type Entry } from '../disk/database.js'
import { jsonOf, PAGE_TERMS, pageEntries } from '../disk/dictionary.js'
import type { State } from '../disk/generation.js'
import { sorting } from '../tables/sorting.js'
import { BLOCK_ROWS, Table, type Block } from '../tables/table.js'
import { valueRows } from '../tables/values.js'
import { TABLE_NAMES, View, WIDTHS, type Tables } from '../tables/view.js'

export interface Contents {
  view: View
  version: number
  /** Each record's key and text. */
  records: readonly (readonly [string, string])[]
}

export const NO_CONTENTS: Contents = {
  view: new View(
    { size: 1, lookup: () => undefined, key: () => DEFAULT_GRAPH },
    tablesFrom([]),
    () => new Uint32Array(),
  ),
  version: 1,
  records: [],
}

export async function* compacted({ view, version, records }: Contents, pace: Pace): AsyncGenerator<Entry> {
  const state: State = { version, terms: view.terms.size, blocks: 0, seed: randomInt(2 ** 31), hasValues: true }
  const used = await usedTerms(view, pace)
  const index = new IdList()
  function* keysOn(page: number): Generator<Buffer> {
    for (let serial = page * PAGE_TERMS; serial < Math.min(state.terms, (page + 1) * PAGE_TERMS); serial++) {
      const key = used[serial] ? view.terms.key(serial << 2) : null
      if (key !== null && serial > 0) {
        index.push(hashOf(key, state.seed))
        index.push(termId(serial, key))
      }
      yield jsonOf(key)
    }
  }
  for (let page = 0; page * PAGE_TERMS < state.terms; page++) {
    yield* pageEntries(page, keysOn(page))
    await pace.breathe()
  }

  const sortedIndex = await pace.finish(sorting(index.view(), 2, 1))
  function* rowsOf(name: keyof Tables): Generator<Uint32Array> {
    if (name === 'terms') yield sortedIndex
    else
      for (const block of view.tables[name].blocks)
        yield name === 'notes' ? stillNoted(view.read(block), used) : view.read(block)
  }
  const heads: [string, string][] = []
  for (const name of TABLE_NAMES) {
    const width = WIDTHS[name]
    for (const rows of inBlocks(rowsOf(name), width)) {
      const block: Block = { serial: 0, checksum: 0, size: rows.length / width, first: rows.slice(0, width) }
      yield storeBlock(block, ++state.blocks, rows)
      heads.push([headKey(name, block), headOf(block)])
      await pace.breathe()
    }
  }
  yield* Catalog.entriesOf([...heads, ...records, [Space.state, JSON.stringify(state)]])
}

/** For a store that was written without the table `values`: the same state with it. */
export async function withValues({ terms, tables, read }: View, pace: Pace): Promise<View> {
  const rows = new IdList()
  for (const block of tables.osp.blocks) {
    for (const cell of await pace.finish(valueRows(read(block), terms))) rows.push(cell)
    await pace.breathe()
  }
  const sorted = await pace.finish(sorting(rows.view(), WIDTHS.values))
  const { table } = await pace.finish(new Table(WIDTHS.values, []).edit('add', sorted, read))
  return new View(terms, { ...tables, values: table }, (block) => block.rows ?? read(block))
}

/** By serial, 1 for each term that must be kept. */
async function usedTerms(view: View, pace: Pace): Promise<Uint8Array> {
  const used = new Uint8Array(view.terms.size)
  used[NO_TERM] = 1
  const tripleTerms = new IdList()
  for (const block of view.tables.spo.blocks) {
    for (const id of view.read(block)) {
      if ((id & 3) === Kind.triple && !used[serialOf(id)]) tripleTerms.push(id)
      used[serialOf(id)] = 1
    }
    await pace.breathe()
  }

  // `notes` marks each property that an annotation names. One that has no triple yet must keep its mark, and so its id.
  const marked = new Map<TermKey, number>()
  for (const block of view.tables.notes.blocks) {
    const rows = view.read(block)
    for (let at = 1; at < rows.length; at += WIDTHS.notes)
      if (!used[serialOf(rows[at])]) marked.set(view.terms.key(rows[at]), rows[at])
    await pace.breathe()
  }
  for (const id of marked.size > 0 ? tripleTerms.view() : []) {
    const property = marked.get(tripleParts(view.terms.key(id))[1])
    if (property !== undefined) used[serialOf(property)] = 1
    await pace.breathe()
  }
  return used
}

/** The rows of `notes` but the marks of graphs and properties that are gone. */
const stillNoted = (rows: Uint32Array, used: Uint8Array): Uint32Array =>
  rows.filter((_, cell) => {
    const at = cell - (cell % WIDTHS.notes)
    return used[serialOf(rows[at])] && used[serialOf(rows[at + 1])]
  })

/** The same rows, in pieces of a full block each. */
function* inBlocks(parts: Iterable<Uint32Array>, width: number): Generator<Uint32Array> {
  let [block, length] = [new Uint32Array(BLOCK_ROWS * width), 0]
  for (let rest of parts) {
    while (rest.length > 0) {
      const taken = rest.subarray(0, block.length - length)
      block.set(taken, length)
      ;[rest, length] = [rest.subarray(taken.length), length + taken.length]
      if (length < block.length) continue
      yield block
      ;[block, length] = [new Uint32Array(block.length), 0]
    }
  }
  if (length > 0) yield block.subarray(0, length)
}
