/** Names, namespaces, and who owns them. */
import { entry, Kind, kindOfKey, printable, type PrefixTable } from '../../../common/src/index.js'
import type { Literal, PeerName } from '../../../deca/src/index.js'
import { blankPrefix, decode, isOfProperty, isStructural } from '../../../somerdfs/src/index.js'
import { STANDARD } from './claim-checks.js'

export interface Claim extends PeerName {
  namespaces: readonly string[]
}

export const nameOf = ({ id, name }: PeerName): PeerName => ({ id, name })

export const sameNamespaces = (a: readonly string[], b: readonly string[]): boolean =>
  a.every((each) => b.includes(each)) && b.every((each) => a.includes(each))

export interface Clash {
  rival: Claim
  /** The wider of the two overlapping namespaces. */
  namespace: string
  message: string
}

/** The namespaces that two different peers claim, one from each list. */
function* clashes(held: readonly Claim[], wanted: readonly Claim[]): Generator<Clash & { owner: Claim }> {
  const entries = [held, wanted].map((claims) => {
    const index = new PrefixIndex<{ claim: Claim; namespace: string }>()
    for (const claim of claims) for (const namespace of claim.namespaces) index.add(namespace, { claim, namespace })
    return index
  })
  for (const [side, claims] of [wanted, held].entries()) {
    for (const claim of claims) {
      for (const namespace of claim.namespaces) {
        const other = entries[side].matches(namespace).find((each) => each.claim.id !== claim.id)
        if (other === undefined) continue
        const [owner, rival] = side === 0 ? [other, { claim, namespace }] : [{ claim, namespace }, other]
        const part = owner.namespace === rival.namespace ? 'it' : `${owner.namespace}, which overlaps it`
        const hint =
          owner.claim.name === rival.claim.name
            ? '. If that is an earlier peer of the same name, its neighbours must leave it first'
            : ''
        const message = `${rival.claim.name} claims the namespace ${rival.namespace}, but ${owner.claim.name} already owns ${part}${hint}`
        yield { owner: owner.claim, rival: rival.claim, namespace: other.namespace, message: printable(message) }
      }
    }
  }
}

export function findClash(held: readonly Claim[], wanted: readonly Claim[]): Clash | undefined {
  const [first] = clashes(held, wanted)
  return first
}

/** The clashes among some claims. Each is reported once, and not once for each of its two peers. */
export function clashesIn(claims: readonly Claim[]): Clash[] {
  const all = [...clashes(claims, claims)].filter(({ owner, rival }) => owner.id < rival.id)
  return [...new Map(all.map((clash) => [clash.message, clash])).values()]
}

/** All that a peer owns: its namespaces and its blank nodes. */
export const prefixesOf = ({ id, namespaces }: Claim): string[] => [blankPrefix(id), ...namespaces]

/**
 * The string by whose prefixes a literal is routed. For most terms it is the term itself. A structural property is
 * marked with "!", so that a peer which merely uses rdfs:label is not asked about rdfs:subClassOf.
 */
export function addressOf(literal: Literal): string {
  const { term, role } = decode(literal)
  if (kindOfKey(term) > Kind.blank) return '"'
  return isOfProperty(role) && isStructural(term) ? `!${term}` : term
}

export const canBeOwned = (address: string): boolean =>
  !/^[!"]/.test(address) && !STANDARD.some((namespace) => address.startsWith(namespace))

/** Values filed under prefixes, found by a text that starts with them. */
export class PrefixIndex<T> {
  readonly #values = new Map<string, T[]>()
  readonly #lengths = new Set<number>()

  add(prefix: string, value: T): void {
    entry(this.#values, prefix, () => []).push(value)
    this.#lengths.add(prefix.length)
  }

  matches(text: string): T[] {
    const found: T[] = []
    for (const length of this.#lengths)
      for (const value of (length <= text.length && this.#values.get(text.slice(0, length))) || []) found.push(value)
    return found
  }
}

/** Each peer's name as a prefix for its first namespace, unless that has one already. */
export function prefixesByName(peers: readonly Claim[], declared: PrefixTable): PrefixTable {
  const spoken = new Set(Object.values(declared))
  const usable = peers.filter(
    ({ name, namespaces }) => /^[a-z](?:[\w-]*\w)?$/i.test(name) && namespaces.length > 0 && !spoken.has(namespaces[0]),
  )
  return Object.fromEntries(usable.map(({ name, namespaces }) => [name, namespaces[0]]))
}
