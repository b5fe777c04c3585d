/** Sends each neighbour this peer's profile, signed, whenever it changes, and keeps the profiles that they send. */
import { afterIo, Deadline, entry, waitAtMost } from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  countUncopied,
  digestOf,
  nameOf,
  PUSH_MS,
  receiveAxiom,
  sendAxiom,
  signMappings,
  signState,
  writeGraphSummary,
  type Directory,
  type Holdings,
  type Link,
  type Messenger,
} from '../../../federation/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import type { Axiom } from '../../../somerdfs/src/index.js'

/** What has passed over a link since it last came up. */
interface Session {
  /** A digest of the profile last sent. */
  sent?: string
  /** The count of uncopied mappings that it was last told. */
  uncopied: number
  /** Settles when that profile has been acknowledged, or has failed. */
  acknowledged?: Promise<void>
  /** The signature over the mappings that were last sent, and the digest of the holdings that they were part of. */
  signed?: { told: string; signature: Uint8Array | undefined }
}

const NOTHING: Holdings = { mappings: [], literals: new Set(), resolves: new Set() }
const MANY_AXIOMS = 1_000
/** How long a peer that starts or joins waits for its summary to reach its neighbours. */
const SUMMARY_GRACE_MS = 1_000

const base64 = (bytes: Uint8Array): string | undefined =>
  bytes.length > 0 ? Buffer.from(bytes).toString('base64') : undefined

/** Gives a way to make axioms share their equal strings, which each arrive as a copy. */
function interning(): (axiom: Axiom) => Axiom {
  const texts = new Map<string, string>()
  const shared = (text: string): string => entry(texts, text, () => text)
  return ([subject, predicate, object, notes]) =>
    notes === undefined
      ? [shared(subject), shared(predicate), shared(object)]
      : [shared(subject), shared(predicate), shared(object), shared(notes)]
}

export class Profiles {
  readonly #sessions = new Map<Link, Session>()
  #holdings: ReturnType<Directory['holdings']> | undefined
  /** The revision of the links that the holdings were worked out for. */
  #owners = 0
  readonly #digests = new Map<Link, string>()
  readonly #received = new WeakMap<Link, number>()
  #isAwaitingSummary = false
  /** The signature over the part that is the same for every neighbour, and that part's digest. */
  #signed: { digest: string; issued: number; signature: Uint8Array } | undefined

  /** @param track Has the announcer wait for some work before it counts as settled. */
  constructor(
    readonly directory: Directory,
    readonly messenger: Messenger,
    readonly track: (work: Promise<unknown>) => Promise<void>,
  ) {
    messenger.serve('uncopied', ({ mappings }, { link }) => {
      directory.uncopiedAt.set(link, mappings)
      return Promise.resolve({})
    })
  }

  /** Call this when the peer's axioms or terms have changed. With many axioms, it works out the new profiles in steps. */
  async revise(): Promise<void> {
    const { directory } = this
    this.#holdings = undefined
    if (directory.schema.size < MANY_AXIOMS) return
    for (const step of [
      () => directory.holdings(),
      () => directory.uncopiedMappings(),
      () => this.holdings(),
      () => this.#sessions.size > 0 && directory.ownSummary.filters(),
    ]) {
      await afterIo()
      step()
    }
    await afterIo()
  }

  up(link: Link): void {
    this.directory.uncopiedAt.delete(link)
    this.#sessions.set(link, { uncopied: 0 })
    // A link that is new, or whose namespaces are, changes which terms are a neighbour's.
    if (!this.#digests.has(link) || this.#owners !== this.directory.links.revision) this.#holdings = undefined
  }

  down(link: Link): void {
    this.#sessions.delete(link)
  }

  forget(link: Link): void {
    this.#digests.delete(link)
  }

  /** Resolves when a link has acknowledged the latest profile, or has gone down. */
  async acknowledged(link: Link): Promise<void> {
    const session = this.#sessions.get(link)
    // A later profile may go out meanwhile, and only the last one's acknowledgement counts.
    for (let awaited; awaited !== session?.acknowledged;) await (awaited = session?.acknowledged)
  }

  /** Whether a neighbour holds the mappings and literals that we have for it now. */
  isInSyncWith(link: Link): boolean {
    this.holdings()
    return link.told === this.#digests.get(link)
  }

  holdings(): ReturnType<Directory['holdings']> {
    if (this.#holdings === undefined) {
      this.#holdings = this.directory.holdings()
      this.#owners = this.directory.links.revision
      for (const link of this.directory.links.all()) {
        const { mappings, literals, resolves } = this.#holdings.byLink.get(link) ?? NOTHING
        const sorted = [mappings.map(String).sort(), [...literals].sort(), [...resolves].sort()]
        this.#digests.set(link, digestOf(JSON.stringify(sorted)))
      }
    }
    return this.#holdings
  }

  /** Takes a profile into use. Returns whether it did: a later one may have overtaken it. It has yet to be saved. */
  async receive(link: Link, given: Incoming<'profile'>): Promise<boolean> {
    const { mappings, literals, resolves, links, empty, usage, summary, issued } = given
    const turn = (this.#received.get(link) ?? 0) + 1
    this.#received.set(link, turn)
    const isLong = mappings.length >= MANY_AXIOMS
    if (isLong) await afterIo()
    const all = mappings.map(receiveAxiom).map(interning())
    const copies = all.filter((axiom) => this.directory.partnerOf(axiom) === link)
    if (isLong) await afterIo()
    if (this.#received.get(link) !== turn || this.directory.links.get(link.id) !== link) return false
    link.setProfile({
      ...{ mappings: copies, literals: literals as Literal[], resolves: resolves as Literal[], links, empty },
      usage: { uses: usage?.uses ?? [], reasons: usage?.reasons ?? [] },
      summary: base64(summary) ?? '',
      issued,
      signature: base64(given.signature),
      mappingsSignature: base64(given.mappingsSignature),
      signedMappings: copies.length < all.length ? all : undefined,
    })
    this.directory.schema.copy(nameOf(link), copies)
    return true
  }

  /** Resolves when each link that is up has acknowledged its profile. */
  async send(): Promise<void> {
    if (this.#sessions.size === 0) return
    const [{ byLink }, { digest, ...common }] = [this.holdings(), this.#commonPart()]
    const counts = Array.from(this.#sessions, ([link, session]) => this.#sendUncopiedCount(link, session))
    for (const [link, session] of this.#sessions) {
      const told = this.#digests.get(link) ?? ''
      if (session.sent === told + digest) continue
      session.sent = told + digest
      const { mappings, literals, resolves } = byLink.get(link) ?? NOTHING
      // Equal holdings may list their mappings in another order.
      const sorted = mappings.toSorted()
      if (session.signed?.told !== told) {
        const signature = sorted.length > 0 ? signMappings(this.messenger.sealer.keys, link.id, sorted) : undefined
        session.signed = { told, signature }
      }
      const own = { mappings: sorted.map(sendAxiom), literals: [...literals], resolves: [...resolves] }
      session.acknowledged = this.#sendOne(
        link,
        { ...common, ...own, mappingsSignature: session.signed.signature },
        told,
      )
    }
    const acknowledgements = Array.from(
      this.#sessions.values(),
      ({ acknowledged }) => acknowledged ?? Promise.resolve(),
    )
    await Promise.all([...acknowledgements, ...counts])
  }

  #commonPart(): Outgoing<'profile'> & { digest: string } {
    const [{ links, schema, self }, { sealer }, { uses, reasons }] = [this.directory, this.messenger, this.holdings()]
    const state = {
      links: links.all().map(({ id }) => id),
      empty: schema.properties.size === 0,
      usage: { uses, reasons },
    }
    const summary = this.#summary() ?? new Uint8Array()
    const digest = digestOf(wire.profile.encode({ ...state, summary })) + self.namespaces.join(' ')
    if (this.#signed?.digest !== digest) {
      const issued = (sealer.issued = Math.max(Date.now(), sealer.issued + 1))
      const signed = { ...state, namespaces: self.namespaces, summaryDigest: digestOf(summary), issued }
      this.#signed = { digest, issued, signature: signState(sealer.keys, signed) }
    }
    return { ...state, summary, ...this.#signed }
  }

  /** Undefined while it is being made. The profiles then go without it, and again once it is there. */
  #summary(): Uint8Array | undefined {
    const latest = this.directory.ownSummary.latest()
    if (!(latest instanceof Promise)) return writeGraphSummary(latest, true)
    const sent = latest.then(
      () => {
        if (!this.#isAwaitingSummary) return undefined
        this.#isAwaitingSummary = false
        return this.track(this.send())
      },
      // Without a summary, the peer is only taken to have more than it does.
      () => undefined,
    )
    this.#isAwaitingSummary = true
    void this.track(waitAtMost(SUMMARY_GRACE_MS, sent))
    return undefined
  }

  /** The count is only shown to people, so nothing is lost if a neighbour's release does not take it. */
  async #sendUncopiedCount(link: Link, session: Session): Promise<void> {
    const mappings = countUncopied(this.directory, link)
    if (mappings === session.uncopied) return
    session.uncopied = mappings
    await this.messenger
      .request([link.id], 'uncopied', { mappings }, { deadline: new Deadline(PUSH_MS) })
      .catch(() => undefined)
  }

  async #sendOne(link: Link, profile: Outgoing<'profile'>, told: string): Promise<void> {
    const turn = ++link.profilesSent
    const delivered = await this.messenger.push(link, 'announce', { profile })
    if (turn !== link.profilesSent || link.told === told) return
    // The profile may or may not have arrived, so the neighbour's copy counts as out of date.
    link.told = delivered ? told : 'unknown'
    await this.directory.links.save(link)
  }
}
