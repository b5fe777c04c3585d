/**
 * Checks that each axiom which one peer reports as another's is that peer's. A neighbour keeps copies of a peer's mappings,
 * and reports them as steps. Their author is asked about the implicate in the same wave, and there confirms them under its
 * seal. If it has not, it is asked about the copy's own literal, and its answer replaces the copy. If it is down, the
 * neighbour must show the author's signature.
 */
import { admitsNotes, type Cut } from '../../../annotations/src/index.js'
import { entry } from '../../../common/src/index.js'
import { negate, type Consequences, type Finding, type Literal, type PeerName } from '../../../deca/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import { encode, encodeLite, type Axiom, type Logic, type Stated } from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { SEARCH_SHARE } from '../limits.js'
import type { Messenger } from '../messages/messenger.js'
import { receiveAxiom, sendAxiom } from '../messages/statements.js'
import { areMappingsOf, confirmationOf } from '../sealing/signed-profiles.js'
import type { Census } from './census.js'
import type { NetworkContext } from './network-context.js'

export function serveCopies(messenger: Messenger): void {
  messenger.serve('copies', ({ author }) => {
    const {
      mappings = [],
      signedMappings = mappings,
      mappingsSignature = '',
    } = messenger.links.get(author)?.profile ?? {}
    return Promise.resolve({
      mappings: signedMappings.map(sendAxiom),
      signature: Buffer.from(mappingsSignature, 'base64'),
    })
  })
}

export class CopiedMappings {
  /** The findings that have copies, and have not been checked. */
  #unchecked: { keeper: PeerName; finding: Finding<Axiom> }[] = []
  /** Each is an author's id and a confirmation. */
  readonly #confirmed = new Set<string>()
  readonly #signed = new Map<string, Promise<ReadonlySet<string> | 'unsigned'>>()

  constructor(
    readonly context: NetworkContext,
    readonly consequences: Consequences<Axiom>,
    readonly logic: Logic,
    readonly cut: Cut | undefined,
  ) {}

  /** Call this with each finding that is recorded. */
  note(reporter: PeerName, finding: Finding<Axiom>): void {
    for (const each of finding.confirmed ?? []) this.#confirmed.add(reporter.id + each)
    finding.confirmed = undefined
    const isCopy = ({ author }: Stated): boolean => author.id !== reporter.id
    // This peer had its own copies from their authors, over links.
    if (reporter.id !== this.context.self.id && (finding.steps.some(isCopy) || finding.splits.some(isCopy)))
      this.#unchecked.push({ keeper: reporter, finding })
  }

  /** Takes out each copy that is not shown to be its author's, and expects the author's own answer in its place. */
  async check(): Promise<void> {
    const { context, consequences } = this
    const { sealer } = context.searchServer.messenger
    for (const { keeper, finding } of this.#unchecked.splice(0)) {
      const isSettled = ({ author }: Stated): boolean =>
        author.id === keeper.id ||
        // This peer answers for every literal itself.
        author.id === context.self.id ||
        consequences.hasHeard(finding.literal, author) ||
        sealer.isUnsealed(author.id)
      const unproved = new Set<Stated>()
      for (const copy of [...finding.steps, ...finding.splits]) {
        if (isSettled(copy)) continue
        const clause = 'implicate' in copy ? [negate(finding.literal), copy.implicate] : copy.literals
        if (this.#gives(copy.why, clause)) {
          if (this.#confirmed.has(copy.author.id + confirmationOf(copy.why))) continue
          if (!context.isOutOfTime && (await this.#isSigned(copy, keeper))) continue
        }
        unproved.add(copy)
        consequences.expect(finding.literal, copy.author)
      }
      if (unproved.size === 0) continue
      const [steps, splits] = [
        finding.steps.filter((each) => !unproved.has(each)),
        finding.splits.filter((each) => !unproved.has(each)),
      ]
      consequences.record(keeper, { ...finding, steps, splits })
    }
  }

  /** A true axiom must not be cited for a clause that it does not give, or where its annotations keep it from counting. */
  #gives(axiom: Axiom, clause: readonly Literal[]): boolean {
    const isIt = (given: readonly Literal[]): boolean =>
      given.every((each) => clause.includes(each)) && clause.every((each) => given.includes(each))
    const encoded = this.logic.hasQlAxioms ? [encodeLite, encode] : [encode]
    return (this.cut === undefined || admitsNotes(this.cut, axiom[3])) && encoded.some((each) => each(axiom).some(isIt))
  }

  async #isSigned({ why, author }: Stated, keeper: PeerName): Promise<boolean> {
    const { sealer } = this.context.searchServer.messenger
    const census = await this.context.census()
    // A signature could be from before the author withdrew the mapping, so an author that is up is asked.
    if (!census.absent.has(author.id)) return false
    if (sealer.isUnsealed(keeper.id)) return sealer.takesUnsigned(keeper.id, author.id)
    const signed = await entry(this.#signed, `${keeper.id} ${author.id}`, () =>
      this.#readSigned(author, keeper, census),
    )
    return signed === 'unsigned' ? sealer.takesUnsigned(keeper.id, author.id) : signed.has(confirmationOf(why))
  }

  async #readSigned(author: PeerName, keeper: PeerName, census: Census): Promise<ReadonlySet<string> | 'unsigned'> {
    const { context } = this
    const route = census.present.get(keeper.id)?.route
    if (route === undefined) return new Set()
    try {
      const { messenger } = context.searchServer
      const reply = await messenger.request(route, 'copies', { author: author.id }, context.callOptions(SEARCH_SHARE))
      context.messages.reformulation += 2 * route.length
      const { mappings: sent, signature } = wire.signedMappings.decode(reply)
      const mappings = sent.map(receiveAxiom)
      if (signature.length === 0) return 'unsigned'
      return new Set(areMappingsOf(author.id, keeper.id, mappings, signature) ? mappings.map(confirmationOf) : [])
    } catch (error) {
      if (error instanceof Failure || error instanceof Malformed) return new Set()
      throw error
    }
  }
}
