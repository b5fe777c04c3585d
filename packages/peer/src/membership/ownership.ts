/**
 * Changes the namespaces that a peer owns, and detects two owners of one namespace.
 *
 * A join refuses any clash that it can see. A clash can still arise, when a claim is hidden behind a peer that is down
 * or when two joins are concurrent. So both ends of a new link repeat the check until they have seen the whole network.
 * A peer that finds a clash lists the namespace on its card. Both owners then publish cards, and every literal in the
 * namespace is sent to both.
 */
import { InputError, messageOf, Mutex, OperationError, waitAtMost, type Logger } from '../../../common/src/index.js'
import {
  checkClaim,
  clashesIn,
  findClash,
  overlap,
  type Census,
  type Claim,
  type Clash,
  type Directory,
} from '../../../federation/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { CLASH_CHECK_TICKS, LINK_UP_MS } from '../limits.js'
import type { Announcer } from './announcer.js'
import type { Connector } from './connector.js'

export class Ownership {
  /** The clashes that the last check found. */
  clashes: Clash[] = []
  readonly #changing = new Mutex()
  #isDue = false
  #isChecking = false
  #ticksToWait = 0

  constructor(
    readonly directory: Directory,
    readonly connector: Connector,
    readonly announcer: Announcer,
    readonly records: Records,
    readonly census: () => Promise<Census>,
    readonly log: Logger,
  ) {}

  /** Resumes a check for clashes that was pending when the peer last stopped. */
  async resume(): Promise<void> {
    this.#isDue = (await this.records.list('audit')).size > 0
  }

  /** Every owner of a namespace in this peer's network. A card counts unless its peer is known to have left. */
  async claims(): Promise<Claim[]> {
    const census = await this.census()
    const { cards, links } = this.directory
    const hidden = cards.all().filter(({ id }) => !census.knows(id) && !census.hasLeft(id))
    const claims = [
      ...census.claims(),
      ...links.all(),
      ...hidden.map(({ id, name, owns }) => ({ id, name, namespaces: owns })),
    ]
    return claims.filter(({ namespaces }) => namespaces.length > 0)
  }

  /** Schedules a check for clashes. Call this when new claims have come into the network. */
  async scheduleClashCheck(): Promise<void> {
    this.#ticksToWait = 0
    this.#isDue = true
    await this.records.write([['audit', true]])
  }

  tick(): void {
    const { self, cards } = this.directory
    const isRival = ({ id, owns }: { id: string; owns: readonly string[] }): boolean =>
      id !== self.id && owns.some((theirs) => self.namespaces.some((ours) => overlap(ours, theirs)))
    if (this.#isChecking || this.#ticksToWait-- > 0 || !(this.#isDue || cards.all().some(isRival))) return
    this.#isChecking = true
    this.look()
      .catch((error: unknown) => this.log.debug({ cause: messageOf(error) }, 'could not look for clashing namespaces'))
      .finally(() => (this.#isChecking = false))
  }

  async look(): Promise<void> {
    this.#ticksToWait = CLASH_CHECK_TICKS
    const census = await this.census()
    const clashes = clashesIn(census.claims())
    const fresh = clashes.filter(({ message }) => !this.clashes.some((known) => known.message === message))
    for (const { message } of fresh) this.log.warn({ cause: message }, 'two peers own one namespace')
    const differs = fresh.length > 0 || clashes.length !== this.clashes.length
    this.clashes = clashes
    if (differs) await waitAtMost(LINK_UP_MS, this.announcer.publishClashes(clashes.map(({ namespace }) => namespace)))
    const isDue = clashes.length + census.absentCutPeers().length > 0
    if (isDue !== this.#isDue) await this.records.write([['audit', (this.#isDue = isDue) || undefined]])
  }

  /** Claims a namespace, or releases it. `keep` is to store the new list. Returns that list. */
  change(namespace: string, owns: boolean, keep: (namespaces: string[]) => Promise<void>): Promise<string[]> {
    return this.#changing.run(async () => {
      const { self, links } = this.directory
      checkClaim({ name: self.name, namespaces: [namespace] })
      if (self.namespaces.includes(namespace) === owns) {
        if (owns) return [...self.namespaces]
        throw new InputError(
          `${self.name} does not own ${namespace}: it owns ${self.namespaces.join(' and ') || 'nothing'}`,
        )
      }
      const down = links.all().filter(({ channel }) => channel === undefined)
      if (down.length > 0) {
        const names = down.map(({ name }) => name).join(', ')
        throw new OperationError(
          `every neighbour must hear of this at once, and the link to ${names} is down: wait for it, or leave it`,
        )
      }
      const clash = owns ? findClash(await this.claims(), [{ ...self, namespaces: [namespace] }]) : undefined
      if (clash !== undefined) throw new InputError(`${clash.message}: run "somerdfs release" there first`)

      const namespaces = owns ? [...self.namespaces, namespace] : self.namespaces.filter((each) => each !== namespace)
      await keep(namespaces)
      this.directory.own(namespaces)
      // Namespaces are sent only in a Hello, so every link reconnects.
      for (const link of links.all()) link.channel?.close('this peer has changed its namespaces')
      const news = this.announcer.changed()
      const reconnections = Promise.all(links.all().map((link) => this.connector.connect(link)))
      await waitAtMost(
        LINK_UP_MS,
        Promise.all([news, reconnections]).then(() => this.announcer.settled()),
      )
      await this.scheduleClashCheck()
      return namespaces
    })
  }
}
