/**
 * Detects two copies of one peer. A copy of a folder has the same key, so it is the same peer with other data. Each
 * folder therefore also has a copy id, which its neighbours remember. A new id means that the peer was restored or
 * moved. There are two copies if an earlier id comes back, or if a second one dials while the first is connected.
 */
import { randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import type { Copies } from '../../../federation/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { FILES } from './layout.js'

const MAX_FORMER = 32
const MAX_ID_LENGTH = 64

/** The copy id of a folder. It is stored with the key file's inode and birth time, which a copy does not share. */
export async function copyIdOf(dir: string, records: Records): Promise<string> {
  const { ino, birthtimeNs } = statSync(join(dir, FILES.key), { bigint: true })
  const file = `${ino}:${birthtimeNs}`
  const kept = (await records.list<{ id: string; file: string }>('copy')).get('')
  if (kept?.file === file) return kept.id
  const id = randomUUID()
  // A peer whose disk is full must still start. It then has another id each time, which is taken for a move.
  await records.write([['copy', { id, file }]]).catch(() => undefined)
  return id
}

export const withSecondCopySeen = (copies: Copies): Copies =>
  copies.twoSince === undefined ? { ...copies, twoSince: new Date().toISOString() } : copies

/** Updates the record after a connection to the copy `id`. A peer in memory or of the first release has an empty id. */
export function afterConnectionTo(copies: Copies, id: string): Copies {
  if (id === '' || id.length > MAX_ID_LENGTH || id === copies.current) return copies
  const former = [...copies.former.filter((each) => each !== id), ...(copies.current ? [copies.current] : [])]
  const next = { ...copies, current: id, former: former.slice(-MAX_FORMER) }
  return copies.former.includes(id) ? withSecondCopySeen(next) : next
}
