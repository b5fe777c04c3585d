/** Who matters for a term, as far as one peer knows: what it must announce, and where it puts a literal. */
import { entry, type TermKey } from '../../common/src/index.js'
import { negate, type Literal, type PeerName, type Site } from '../../deca/src/index.js'
import { below, encode, isStructural, type Axiom, type Logic, type Schema } from '../../somerdfs/src/index.js'
import type { Cards } from './cards.js'
import { MAX_CARD_PREFIXES } from './limits.js'
import type { Link, Links } from './links.js'
import { addressOf, canBeOwned, nameOf, prefixesOf, type Claim } from './namespaces.js'

export interface Holdings {
  mappings: Axiom[]
  literals: Set<Literal>
}

/** Ever coarser prefixes of an IRI: its namespace, its host, its first letter. A coarse one only means being asked more. */
const COARSENINGS = [/^[^:]*:(?:\/\/[^/#]{0,200})?(?:.{0,200}[/#:])?/su, /^[^:]*:(?:\/\/[^/#]{0,200})?/u, /^./u]

export class Directory {
  readonly #own: string[]

  constructor(
    readonly self: Claim,
    readonly schema: Schema,
    readonly links: Links,
    readonly cards: Cards,
  ) {
    this.#own = prefixesOf(self)
  }

  owns(address: string): boolean {
    return this.#own.some((prefix) => address.startsWith(prefix))
  }

  /** The neighbour that keeps a copy of this axiom: the one whose term it joins to one of ours. */
  partnerOf([subject, , object]: Axiom): Link | undefined {
    return this.owns(subject) ? this.links.ownerOf(object) : this.owns(object) ? this.links.ownerOf(subject) : undefined
  }

  /** The other peer that owns a term, if it is a neighbour or has a card. */
  ownerOf(term: TermKey): PeerName | undefined {
    const carded = this.cards
      .concerning(term)
      .find(({ id, owns }) => id !== this.self.id && owns.some((each) => term.startsWith(each)))
    return this.links.ownerOf(term) ?? carded
  }

  /** Whether the cards account for everyone who matters for a literal, its owner included. */
  isCarded(literal: Literal): boolean {
    const address = addressOf(literal)
    return !canBeOwned(address) || this.cards.concerning(address).length > 0
  }

  site(logic: Logic): Site<Axiom> {
    return {
      find: (literal) => {
        const address = addressOf(literal)
        const [ours, owner] = [this.owns(address), this.links.ownerOf(address)]
        const referrals = ours ? this.links.all().filter(({ holds }) => holds.has(literal)) : owner ? [owner] : []
        return {
          literal,
          steps: logic === 'none' ? [] : this.schema.theory.resolve(literal),
          facts: this.schema.facts(literal),
          referrals: referrals.map(nameOf),
          owned: ours || owner !== undefined,
        }
      },
      towards: (literal) =>
        this.cards
          .concerning(addressOf(literal))
          .flatMap(({ id, via }) => (this.links.get(id)?.channel ? id : (via ?? []))),
    }
  }

  /** What this peer holds in each neighbour's terms, and the prefixes of all the terms that are no neighbour's. */
  holdings(): { byLink: Map<Link, Holdings>; uses: string[] } {
    const byLink = new Map<Link, Holdings>()
    const forLink = (link: Link): Holdings => entry(byLink, link, () => ({ mappings: [], literals: new Set() }))
    const strays = new Set<string>()
    const hold = (literal: Literal): void => {
      const address = addressOf(literal)
      if (this.owns(address)) return
      const owner = this.links.ownerOf(address)
      if (owner === undefined) strays.add(address)
      else forLink(owner).literals.add(literal)
    }

    for (const term of this.schema.classes.keys()) hold(below(term, 'd'))
    for (const term of this.schema.properties.keys()) if (!isStructural(term)) hold(below(term, 'p'))
    for (const axiom of this.schema.axioms()) {
      const partner = this.partnerOf(axiom)
      if (partner !== undefined) forLink(partner).mappings.push(axiom)
      // A clause has something to say to the complement of each of its literals.
      else for (const literal of encode(axiom).flat()) hold(negate(literal))
    }
    return { byLink, uses: summarise([...strays]) }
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
