/** How a block is stored: its rows under one key, and its head, which says where it belongs, under another. */
import { endianness } from 'node:os'
import { compareRows } from '../tables/sorting.js'
import { Table, type Block } from '../tables/table.js'
import { TABLE_NAMES, WIDTHS, type Tables } from '../tables/view.js'
import { checksumOf, Space, withChecksum, type Entry } from './database.js'

const BIG_ENDIAN = endianness() === 'BE'

export const blockKey = ({ serial }: Block): string => `${Space.block}${serial}`
export const headKey = (table: string, { serial }: Block): string => `${Space.head}${table}/${serial}`
export const headOf = ({ size, checksum, first }: Block): string => JSON.stringify([size, checksum, ...first])

/** Gives a block its serial and its checksum, and returns what is to be written. */
export function storeBlock(block: Block, serial: number, rows: Uint32Array): Entry {
  const bytes = Buffer.from(rows.buffer, rows.byteOffset, rows.byteLength)
  block.serial = serial
  const entry = withChecksum(blockKey(block), BIG_ENDIAN ? Buffer.from(bytes).swap32() : bytes)
  block.checksum = checksumOf(entry[1])
  return entry
}

export function rowsFrom(bytes: Uint8Array): Uint32Array {
  // A copy, since LevelDB's buffer need not be aligned.
  const { buffer } = new Uint8Array(bytes)
  if (BIG_ENDIAN) Buffer.from(buffer).swap32()
  return new Uint32Array(buffer)
}

/** @param heads Each head's key, and the numbers in it. */
export function tablesFrom(heads: Iterable<readonly [string, readonly number[]]>): Tables {
  const blocks = new Map<string, Block[]>(TABLE_NAMES.map((name) => [name, []]))
  for (const [key, [size, checksum, ...first]] of heads) {
    const [table, serial] = key.slice(Space.head.length).split('/')
    blocks.get(table)?.push({ serial: Number(serial), size, checksum, first: Uint32Array.from(first) })
  }
  const tableOf = (name: keyof Tables): Table =>
    new Table(
      WIDTHS[name],
      (blocks.get(name) ?? []).sort((a, b) => compareRows(a.first, 0, b.first, 0, WIDTHS[name])),
    )
  return Object.fromEntries(TABLE_NAMES.map((name) => [name, tableOf(name)])) as Tables
}
