/**
 * A copy of a peer's folder has the same key, so it is the same peer, but with other data. Each folder therefore has a
 * copy id too, which its neighbours remember. A new id is a peer that was restored or moved. An id that comes back
 * after another, or a second caller while the first is connected, means that there are two.
 */
import { randomUUID } from 'node:crypto'
import { statSync } from 'node:fs'
import { join } from 'node:path'
import type { Copies } from '../../../federation/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { FILES } from './layout.js'

const MAX_FORMER = 32
const MAX_ID_LENGTH = 64

/** The id of a folder. It is kept with the identity of the key's file, which a copy of the folder does not share. */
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

export const withTwo = (copies: Copies): Copies =>
  copies.twoSince === undefined ? { ...copies, twoSince: new Date().toISOString() } : copies

/** After a connection to the copy with this id. It is empty for a peer in memory, or of the first release. */
export function afterMeeting(copies: Copies, id: string): Copies {
  if (id === '' || id.length > MAX_ID_LENGTH || id === copies.current) return copies
  const former = [...copies.former.filter((each) => each !== id), ...(copies.current ? [copies.current] : [])]
  const next = { ...copies, current: id, former: former.slice(-MAX_FORMER) }
  return copies.former.includes(id) ? withTwo(next) : next
}
