/**
 * The members that a peer has met: those that it has asked, or been asked by, through other members.
 *
 * A meeting is remembered for two purposes. A peer that has once sealed a message is never again believed without a seal,
 * so a relay cannot pass it off as one of an earlier release. And either side may open a bypass to the other while a
 * peer between them is down. That right ends when a link on the way between them is dropped.
 */
import { LRUCache } from 'lru-cache'
import { BloomFilter, printable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { MARK_LENGTH, trailMark } from '../../../transport/src/index.js'
import { MAX_DIRECT_ADDRESSES, MAX_MEETINGS, MAX_ROUTE_LENGTH, MEETING_MS } from '../limits.js'
import type { Links } from './links.js'

export interface Meeting extends PeerName {
  addresses: readonly string[]
  /** A trail of the other peer and those between the two. Empty once it gives no right to a bypass. */
  way: string
  /** When they last met, to within a day. */
  time: number
  seals: boolean
  /** The `issued` of the latest profile that the peer is known to have made. */
  issued: number
}

/** What a peer has said of itself under its seal. */
export interface Proved {
  sender?: { name: string; addresses: readonly string[] } | null
  issued?: number
}

const FORGOTTEN = 'forgotten-seals'
const DAY_MS = 24 * 3_600_000
const MAX_WAY = MAX_ROUTE_LENGTH * MARK_LENGTH
const MAX_ADDRESS = 300

export class Meetings {
  readonly #met = new LRUCache<string, Meeting>({
    maxSize: MAX_MEETINGS,
    sizeCalculation: () => 1,
    dispose: ({ seals }, id, reason) => {
      this.#unsaved.add(id)
      if (!seals || reason !== 'evict') return
      ;(this.#forgotten ??= BloomFilter.withRoomFor(4 * MAX_MEETINGS)).add(id)
      this.#hasForgottenMore = true
    },
  })
  /** The peers that seal, among those for which there was no more room. So no flood of new ids makes one believable without. */
  #forgotten: BloomFilter | undefined
  #hasForgottenMore = false
  readonly #unsaved = new Set<string>()
  /** Is called when some meetings have stopped giving a right to a bypass. */
  onEnded: () => void = () => undefined

  private constructor(
    readonly selfId: string,
    readonly links: Links,
    readonly records: Records,
  ) {}

  static async open(selfId: string, links: Links, records: Records): Promise<Meetings> {
    const meetings = new Meetings(selfId, links, records)
    const stored = [...(await records.list<Meeting>('met/')).values()]
    for (const meeting of stored.sort((a, b) => a.time - b.time)) meetings.#met.set(meeting.id, meeting)
    const forgotten = (await records.list<string>(FORGOTTEN)).get('')
    if (forgotten !== undefined) meetings.#forgotten = new BloomFilter(Buffer.from(forgotten, 'base64'))
    return meetings
  }

  get(id: string): Meeting | undefined {
    return this.#met.peek(id)
  }

  /** Whether a peer is known to seal what it sends through others. */
  seals(id: string): boolean {
    const known = id === this.selfId || this.links.get(id)?.seals
    return known ?? (this.#met.peek(id)?.seals === true || (this.#forgotten?.mayHave(id) ?? false))
  }

  /** @param proved Left out if the peer's id was only named, and not proved by a seal. */
  note(id: string, way: string, proved?: Proved): void {
    if (id === this.selfId) return
    const [last, now] = [this.#met.get(id), Date.now()]
    const isRecent = last !== undefined && last.way !== '' && now - last.time < DAY_MS
    if (isRecent && proved === undefined) return
    const given = proved?.sender?.addresses.slice(0, MAX_DIRECT_ADDRESSES).filter(({ length }) => length <= MAX_ADDRESS)
    const meeting: Meeting = {
      id,
      name: proved?.sender ? printable(proved.sender.name.slice(0, 100)) : (last?.name ?? id),
      // A command that runs without the daemon has no address, and the daemon's still holds.
      addresses: given?.length ? given : (last?.addresses ?? []),
      // Any way shows that the peer is a member, so it is not worth a write to replace one.
      way: isRecent ? last.way : way.length <= MAX_WAY ? way : '',
      time: isRecent ? last.time : now,
      seals: proved !== undefined || (last?.seals ?? false),
      issued: Math.max(proved?.issued ?? 0, last?.issued ?? 0),
    }
    if (last !== undefined && isSame(last, meeting)) return
    this.#met.set(id, meeting)
    this.#unsaved.add(id)
  }

  /** The meeting by which a peer may be at the other end of a bypass, if there is one. */
  allowingBypass(id: string): Meeting | undefined {
    const meeting = this.#met.peek(id)
    const isGood = meeting?.way && Date.now() - meeting.time < MEETING_MS
    return isGood && this.links.get(id) === undefined && !this.links.blocked.has(id) ? meeting : undefined
  }

  allAllowingBypass(): Meeting[] {
    return [...this.#met.keys()].flatMap((id) => this.allowingBypass(id) ?? [])
  }

  /** Call this when the peer `by` has dropped its link to another. Those who are still members will meet again. */
  noteDropped(by: string, id: string): void {
    const isOnWay = (peer: string, { way }: Meeting): boolean => peer === this.selfId || way.includes(trailMark(peer))
    this.endWhere((meeting) => isOnWay(by, meeting) && isOnWay(id, meeting))
  }

  endWhere(isEnded: (meeting: Meeting) => boolean): void {
    for (const meeting of this.#met.values()) {
      if (meeting.way === '' || !isEnded(meeting)) continue
      meeting.way = ''
      this.#unsaved.add(meeting.id)
    }
    this.onEnded()
  }

  /** Writes what has changed. */
  async save(): Promise<void> {
    const changes = Array.from(this.#unsaved, (id): [string, unknown] => [`met/${id}`, this.#met.peek(id)])
    if (this.#hasForgottenMore) changes.push([FORGOTTEN, Buffer.from(this.#forgotten?.bytes ?? []).toString('base64')])
    this.#hasForgottenMore = false
    this.#unsaved.clear()
    if (changes.length > 0) await this.records.write(changes)
  }
}

const isSame = (a: Meeting, b: Meeting): boolean =>
  a.time === b.time &&
  a.name === b.name &&
  a.seals === b.seals &&
  a.issued === b.issued &&
  a.addresses.join() === b.addresses.join()
