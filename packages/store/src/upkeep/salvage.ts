/** The last resort for a damaged store with no backup: every quad that can still be read whole. */
import { readdir } from 'node:fs/promises'
import { OperationError, type Pace, type QuadKeys } from '../../../common/src/index.js'
import { DamageError } from '../disk/damage.js'
import { openDatabase, type Database } from '../disk/database.js'
import { StoreDirectory } from '../disk/directory.js'
import { Generation } from '../disk/generation.js'
import { FIRST_DERIVED } from '../tables/sourced-view.js'
import { Cursor, type ReadBlock } from '../tables/table.js'
import { ORDERS, type View } from '../tables/view.js'

export interface Salvaged {
  quads: number
  /** Quads that are known to have been there, and of which a term cannot be read. Others may be lost without a trace. */
  unreadable: number
}

/** Each quad is in all of these but perhaps the last, so a block that is lost from one is made good by the others. */
const TABLES = ['origin', 'spo', 'pos', 'osp', 'values'] as const
/** As positions in a quad. -1 is for a column that is no term. */
const COLUMNS = { origin: ORDERS.spo, ...ORDERS, values: [0, 2, -1, -1, 1, 3] }

function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch (error) {
    if (error instanceof DamageError) return undefined
    throw error
  }
}

/** A batch for each block: the stated quads that are in no earlier table. Undefined stands for one that cannot be read. */
function* quadsIn(view: View): Generator<(QuadKeys | undefined)[]> {
  const read: ReadBlock = (block) => unlessDamaged(() => view.read(block)) ?? new Uint32Array()
  const cursors = TABLES.map((name) => new Cursor(view.tables[name], read))
  const isIn = (table: number, quad: number[]): boolean => {
    const cursor = cursors[table].seek(COLUMNS[TABLES[table]].map((position) => quad[position]))
    while (cursor.advance()) if (cursor.from < cursor.to) return true
    return false
  }
  for (const [table, name] of TABLES.entries()) {
    const { width, blocks } = view.tables[name]
    const order: readonly number[] = COLUMNS[name]
    let last = ''
    for (const block of blocks) {
      const [rows, quads] = [read(block), [] as (QuadKeys | undefined)[]]
      for (let at = 0; at < rows.length; at += width) {
        const quad = [0, 1, 2, 3].map((position) => rows[at + order.indexOf(position)])
        const isLeftOut =
          name === 'origin'
            ? rows[at + 4] >= FIRST_DERIVED || last === (last = quad.join())
            : TABLES.some((_, earlier) => earlier < table && isIn(earlier, quad))
        if (isLeftOut) continue
        const keys = unlessDamaged(() => quad.map((id) => view.terms.key(id)))
        quads.push(keys && [keys[1], keys[2], keys[3], keys[0]])
      }
      yield quads
    }
  }
}

/** If LevelDB's list of its files is damaged, LevelDB can make another from the files. */
async function openOrRepair(path: string): Promise<Database> {
  try {
    return await openDatabase(path)
  } catch (error) {
    if (!(error instanceof DamageError)) throw error
    const { Level } = await import('level')
    // Under Node, Level is classic-level, whose type has this.
    await (Level as unknown as { repair(path: string): Promise<void> }).repair(path)
    return openDatabase(path)
  }
}

/** Works on a copy, so the store stays as it is. */
export function salvage(path: string, take: (quads: QuadKeys[]) => Promise<void>, pace: Pace): Promise<Salvaged> {
  return StoreDirectory.locked(path, async (directory) => {
    const numbers = (await readdir(directory.path)).filter((name) => /^\d+$/.test(name)).map(Number)
    // Of two generations, the later may be half written.
    const number = (await directory.head().catch(() => undefined))?.generation ?? Math.min(...numbers)
    if (!numbers.includes(number))
      throw new OperationError('the files of the store are gone, so nothing can be salvaged')
    return directory.withCopy(number, [], async (copy) => {
      const database = await openOrRepair(copy)
      try {
        const salvaged: Salvaged = { quads: 0, unreadable: 0 }
        for (const batch of quadsIn((await Generation.read(database)).generation.snapshot())) {
          const quads = batch.filter((quad) => quad !== undefined)
          salvaged.quads += quads.length
          salvaged.unreadable += batch.length - quads.length
          await take(quads)
          await pace.breathe()
        }
        return salvaged
      } finally {
        await database.close()
      }
    })
  })
}
