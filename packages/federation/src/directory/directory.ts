/**
 * Which peers hold axioms or facts for a term, as far as this peer knows. That decides what this peer announces to its
 * neighbours, and where it sends each literal of a search.
 */
import { randomInt } from 'node:crypto'
import type { Cut } from '../../../annotations/src/index.js'
import { entry, NO_TERM, type TermKey } from '../../../common/src/index.js'
import { negate, resolve, type Clause, type Literal, type PeerName, type Site } from '../../../deca/src/index.js'
import {
  announcedAs,
  below,
  encode,
  encodeLite,
  isStructural,
  isVocabularyTerm,
  levelOf,
  namedTermsUnder,
  PROPOSITIONAL_LOGIC,
  spanVocabularies,
  Summaries,
  termsOf,
  type Axiom,
  type Logic,
  type Schema,
} from '../../../somerdfs/src/index.js'
import { changesGraph, type Commit, type Store } from '../../../store/src/index.js'
import { MAX_CARD_PREFIXES } from '../limits.js'
import type { Card, Cards } from './cards.js'
import type { Link, Links } from './links.js'
import type { Meetings } from './meetings.js'
import { addressOf, canBeOwned, nameOf, prefixesOf, type Claim } from './namespaces.js'
import { OwnSummary } from './own-summary.js'

export interface Holdings {
  mappings: Axiom[]
  literals: Set<Literal>
  resolves: Set<Literal>
}

export interface AllHoldings {
  byLink: Map<Link, Holdings>
  uses: string[]
  reasons: string[]
}

/** A peer's mappings of which no neighbour keeps a copy. */
export interface UncopiedMappings {
  /** Those that name a neighbour's term beside a third party's. */
  byLink: Map<Link, Axiom[]>
  /** Those that name no neighbour's term. They bear on the data of every neighbour alike. */
  general: Axiom[]
}

/**
 * Ever shorter prefixes of an IRI: its namespace, its host, its first letter. A shorter prefix on a card is safe: the
 * peer is only asked more often.
 */
const COARSENINGS = [/^[^:]*:(?:\/\/[^/#]{0,200})?(?:.{0,200}[/#:])?/su, /^[^:]*:(?:\/\/[^/#]{0,200})?/u, /^./u]

const newVersion = (): number => randomInt(2 ** 40, 2 ** 48)

export class Directory {
  /** How many uncopied mappings that bear on this peer each neighbour has said that it has. */
  readonly uncopiedAt = new WeakMap<Link, number>()
  readonly summaries: Summaries
  readonly ownSummary: OwnSummary
  /** Names the state of the default graph. It is random, since a count of commits would tell of private writes. */
  version = newVersion()
  #own: string[]
  #derived: { basis: string; holdings?: AllHoldings; uncopied?: UncopiedMappings } = { basis: '' }

  constructor(
    readonly self: Claim,
    readonly schema: Schema,
    readonly links: Links,
    readonly cards: Cards,
    readonly meetings: Meetings,
    store: Store,
  ) {
    this.summaries = new Summaries(store, (prefix) => this.owns(prefix))
    this.ownSummary = new OwnSummary(schema, this.summaries)
    this.#own = prefixesOf(self)
  }

  /** Takes in a commit. Tells whether a search could now give another result. */
  follow(commit: Commit): boolean {
    if (changesGraph(commit, (graph) => graph === NO_TERM)) this.version = newVersion()
    return [this.schema.follow(commit), this.summaries.follow(commit)].includes(true)
  }

  /** The peers of which two copies have been seen, each with a neighbour that saw them. */
  copied(): { peer: PeerName; seenBy: PeerName }[] {
    const { self, links, cards } = this
    const reports = [...cards.reportingCopies.values()].filter(({ id }) => id !== self.id && !links.blocked.has(id))
    return [
      ...links.copied().map((peer) => ({ peer, seenBy: self })),
      ...reports.flatMap((seenBy) => seenBy.copied.map((peer) => ({ peer, seenBy }))),
    ]
  }

  own(namespaces: readonly string[]): void {
    this.self.namespaces = namespaces
    this.#own = prefixesOf(this.self)
  }

  owns(address: string): boolean {
    return this.#own.some((prefix) => address.startsWith(prefix))
  }

  /**
   * The neighbour that keeps a copy of this axiom. There is one if the axiom names only our terms and that neighbour's.
   */
  partnerOf(axiom: Axiom): Link | undefined {
    // Only the author has the definitions that show one anonymous class to repeat another, so no copy is made.
    if (this.schema.isRepetitive(axiom)) return undefined
    const terms = termsOf(axiom)
    const others = terms.filter((term) => !this.owns(term)).map((term) => this.links.ownerOf(term))
    return others.length < terms.length && others.every((link) => link === others[0]) ? others[0] : undefined
  }

  /** The other peer that owns a term, if it is a neighbour or has a card. */
  ownerOf(term: TermKey): PeerName | undefined {
    const cardsFor = this.cards
      .concerning(term)
      .find(({ id, owns }) => id !== this.self.id && owns.some((each) => term.startsWith(each)))
    return this.links.ownerOf(term) ?? cardsFor
  }

  /** Gives a test of whether one of this peer's axioms names another peer's term, or joins two vocabularies. */
  mappingTest(): (axiom: Axiom) => boolean {
    const namedTermsOf = namedTermsUnder(this.schema.axioms())
    const ownerOf = (term: TermKey): string | undefined => (this.owns(term) ? this.self.id : undefined)
    return (axiom) =>
      spanVocabularies(namedTermsOf(axiom), ownerOf) ||
      termsOf(axiom).some((term) => !this.owns(term) && this.ownerOf(term) !== undefined)
  }

  uncopiedMappings(): UncopiedMappings {
    return (this.#current().uncopied ??= this.#findUncopied())
  }

  uncopiedFor(link: Link): Axiom[] {
    const { byLink, general } = this.uncopiedMappings()
    return [...(byLink.get(link) ?? []), ...general]
  }

  #findUncopied(): UncopiedMappings {
    const found: UncopiedMappings = { byLink: new Map(), general: [] }
    const isMapping = this.mappingTest()
    for (const axiom of this.schema.axioms()) {
      if (this.partnerOf(axiom) !== undefined || !isMapping(axiom)) continue
      const links = new Set(termsOf(axiom).flatMap((term) => this.links.ownerOf(term) ?? []))
      for (const link of links) entry(found.byLink, link, () => []).push(axiom)
      if (links.size === 0) found.general.push(axiom)
    }
    return found
  }

  /** The cached results, which are dropped when the schema, the links or the namespaces change. */
  #current(): { holdings?: AllHoldings; uncopied?: UncopiedMappings } {
    const { schema, links } = this
    // Adding a link does not change the revision, so the number of links is part of the key.
    const basis = [schema.revision, links.revision, links.all().length, ...this.#own].join(' ')
    if (this.#derived.basis !== basis) this.#derived = { basis }
    return this.#derived
  }

  /** The cards of the peers that must be asked about a literal. */
  cardsFor(literal: Literal, logic: Logic): Card[] {
    return this.cards.concerning(addressOf(literal), logic.hasDisjunctions)
  }

  /** Whether the cards name every peer that must be asked about a literal, its owner included. */
  isCoveredByCards(literal: Literal): boolean {
    const address = addressOf(literal)
    return (
      !canBeOwned(address) || this.cards.isCrowded(address) || this.cardsFor(literal, PROPOSITIONAL_LOGIC).length > 0
    )
  }

  site(logic: Logic, cut?: Cut): Site<Axiom> {
    return {
      find: (literal) => {
        const referrals = this.#referrals(literal, logic)
        const { steps, splits } = resolve(literal, this.schema.against(literal, logic, cut))
        const asked = (referrals ?? []).map(nameOf)
        // The author of a copied step confirms it when it is asked about the implicate. A split has none to ask about.
        for (const { author } of splits)
          if (this.links.get(author.id)?.channel && !asked.some(({ id }) => id === author.id)) asked.push(author)
        return {
          literal,
          steps,
          splits,
          facts: this.schema.facts(literal),
          views: this.schema.viewsFor(literal),
          referrals: asked,
          owned: referrals !== undefined,
          doubted:
            referrals === undefined &&
            this.cards.unconfirmed.covers(addressOf(literal)) &&
            canBeOwned(addressOf(literal)),
        }
      },
      towards: (literal) =>
        this.cardsFor(literal, logic).flatMap(({ id, via }) => (this.links.get(id)?.channel ? id : (via ?? []))),
    }
  }

  /** This peer's axioms that lead from another peer's literal to one of its own. That peer may report copies of them. */
  mappingsInto(literal: Literal, logic: Logic, cut: Cut | undefined): Axiom[] {
    if (!this.owns(addressOf(literal))) return []
    return this.schema
      .against(negate(literal), logic, cut)
      .filter(
        ({ author, literals }) => author.id === this.self.id && literals.some((each) => !this.owns(addressOf(each))),
      )
      .map(({ why }) => why)
  }

  /**
   * For a search by cases: the clauses with which this peer must resolve a literal. Both peers that keep a mapping
   * receive the literal. The literal's owner resolves it, unless the owner's copy of the mapping may be out of date.
   */
  share(literal: Literal, logic: Logic, cut: Cut | undefined, isInSyncWith: (link: Link) => boolean): Clause<Axiom>[] {
    const isOurs = this.owns(addressOf(literal))
    return this.schema.against(literal, logic, cut).filter(({ why, author }) => {
      if (author.id !== this.self.id) return isOurs && this.links.get(author.id)?.channel !== undefined
      const partner = isOurs ? undefined : this.partnerOf(why)
      return partner?.channel === undefined || !isInSyncWith(partner)
    })
  }

  /** For a search by cases: the peers to send a literal to. Undefined if its owner is not known. */
  others(literal: Literal, logic: Logic, without: readonly string[]): PeerName[] | undefined {
    const referrals = this.#referrals(literal, logic)
    if (referrals === undefined && !this.isCoveredByCards(literal)) return undefined
    const isUp = (id: string): boolean => this.links.get(id)?.channel !== undefined
    const cutOff = this.schema
      .against(literal, logic)
      .flatMap(({ author }) => (author.id === this.self.id || isUp(author.id) ? [] : author))
    const owner = this.ownerOf(addressOf(literal))
    const matters = ({ id }: PeerName): boolean => id === owner?.id || !without.includes(id)
    const cardsFor = this.cardsFor(literal, logic)
      .filter((card) => card.id !== this.self.id && matters(card))
      .map((card) => (!isUp(card.id) && card.via !== undefined && isUp(card.via) && this.links.get(card.via)) || card)
    // Only the querying peer knows who uses a crowded prefix, so such a literal is sent along every link.
    const crowd = this.cards.isCrowded(addressOf(literal)) ? this.links.all() : []
    return [...[...(referrals ?? []), ...cutOff].filter(matters), ...cardsFor, ...crowd].map(nameOf)
  }

  /** What this peer holds in each neighbour's terms, and the prefixes of all the terms that are no neighbour's. */
  holdings(): AllHoldings {
    return (this.#current().holdings ??= this.#findHoldings())
  }

  #findHoldings(): AllHoldings {
    const byLink = new Map<Link, Holdings>()
    const forLink = (link: Link): Holdings =>
      entry(byLink, link, () => ({ mappings: [], literals: new Set(), resolves: new Set() }))
    const nonNeighbours = { literals: new Set<string>(), resolves: new Set<string>() }
    const hold = (literal: Literal, list: keyof typeof nonNeighbours): void => {
      const address = addressOf(literal)
      if (this.owns(address)) return
      const owner = this.links.ownerOf(address)
      if (owner === undefined) nonNeighbours[list].add(address)
      else forLink(owner)[list].add(literal)
    }

    for (const term of this.schema.classes.keys()) hold(below(term, 'd'), 'literals')
    for (const term of this.schema.properties.keys()) if (!isStructural(term)) hold(below(term, 'p'), 'literals')
    for (const axiom of this.schema.axioms()) {
      const partner = this.partnerOf(axiom)
      if (partner !== undefined) forLink(partner).mappings.push(axiom)
      if (partner !== undefined) continue
      // Only a neighbour's terms and the structural ones are announced literal by literal.
      const terms = levelOf(axiom) === 'rdfs' ? [axiom[0], axiom[2]] : undefined
      if (terms?.every((term) => isVocabularyTerm(term) && this.links.ownerOf(term) === undefined)) {
        for (const term of terms) if (!this.owns(term)) nonNeighbours.literals.add(term)
        continue
      }
      // A clause resolves with the complement of each of its literals.
      for (const literal of encode(axiom).flat().map(negate)) {
        hold(literal, 'resolves')
        if (levelOf(axiom) === 'rdfs') hold(literal, 'literals')
      }
      for (const literal of encodeLite(axiom).flat()) hold(announcedAs(negate(literal)), 'literals')
    }
    const uses = summarise([...nonNeighbours.literals])
    const reasons = [...nonNeighbours.resolves].filter((address) => !uses.some((prefix) => address.startsWith(prefix)))
    return { byLink, uses, reasons: summarise(reasons) }
  }

  /**
   * The neighbour that owns the literal or, if this peer owns it, the neighbours that hold something for it. Undefined
   * if neither this peer nor a neighbour owns it.
   */
  #referrals(literal: Literal, logic: Logic): Link[] | undefined {
    const address = addressOf(literal)
    if (this.owns(address)) {
      const announced = announcedAs(literal)
      return this.links.all().filter((link) => link[logic.hasDisjunctions ? 'resolves' : 'holds'].has(announced))
    }
    const owner = this.links.ownerOf(address)
    return owner && [owner]
  }
}

function summarise(addresses: string[]): string[] {
  let prefixes: string[] = []
  for (const coarsening of COARSENINGS) {
    const shorten = (address: string): string =>
      address.startsWith('!') ? address : (coarsening.exec(address)?.[0] ?? address)
    prefixes = [...new Set(addresses.map(shorten))]
    if (prefixes.length <= MAX_CARD_PREFIXES) break
  }
  return prefixes.sort()
}
