/**
 * An outline is all that any search could learn from a graph: its axioms, the terms in which it has facts, and which
 * neighbours to ask next. With it, an asker answers for that graph itself. It does so for a mirror, for a graph that is
 * shared with it, and for any peer that must not see what is being searched for.
 */
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import type { Cut } from '../../../annotations/src/index.js'
import { entry, type TermKey } from '../../../common/src/index.js'
import { resolve, type Finding, type Literal, type PeerName } from '../../../deca/src/index.js'
import { Malformed, MAX_MESSAGE_BYTES, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { CLASS, decode, PROPERTY, Schema, termsOf, type Axiom, type Logic } from '../../../somerdfs/src/index.js'
import type { Directory } from '../directory/directory.js'
import { nameOf } from '../directory/namespaces.js'
import { peerFrom } from '../messages/echo.js'
import { receiveAxiom, sendAxiom } from '../messages/statements.js'

export type OutlineMessage = Required<Outgoing<'outline'>>

export const compress = (bytes: Uint8Array): Uint8Array => deflateRawSync(bytes, { level: 3 })

/** Throws if it is corrupt, or longer than a message may be. */
export function decompress(bytes: Uint8Array): Uint8Array {
  try {
    return inflateRawSync(bytes, { maxOutputLength: MAX_MESSAGE_BYTES })
  } catch (error) {
    throw new Malformed('a compressed part is malformed', { cause: error })
  }
}

/** By name, so that the order tells nothing of how the store has numbered them. */
export const termCountsOf = ({ classes, properties }: Schema): { name: string; count: number }[] =>
  [
    ...Array.from(classes, ([term, count]) => ({ name: CLASS + term, count })),
    ...Array.from(properties, ([term, count]) => ({ name: PROPERTY + term, count })),
  ].sort((a, b) => (a.name < b.name ? -1 : 1))

export const axiomsOf = (axioms: Iterable<Axiom>): OutlineMessage['axioms'] => [...axioms].sort().map(sendAxiom)

/** For each neighbour, this peer's terms on which it holds anything. */
export function referralsOf(directory: Directory): OutlineMessage['referrals'] {
  return directory.links.all().map((link) => {
    const { mappings, literals, resolves } = link.profile
    const terms = [...mappings.flatMap(termsOf), ...[...literals, ...resolves].map((each) => decode(each).term)]
    return { peer: nameOf(link), terms: [...new Set(terms)].filter((term) => directory.owns(term)).sort() }
  })
}

export class Outline {
  readonly schema: Schema
  readonly #referrals = new Map<TermKey, PeerName[]>()

  constructor(
    readonly peer: PeerName,
    { axioms, terms, referrals }: Incoming<'outline'>,
  ) {
    const schema = (this.schema = new Schema(nameOf(peer)))
    schema.copy(schema.self, axioms.map(receiveAxiom))
    for (const { name, count } of terms)
      (name.startsWith(CLASS) ? schema.classes : schema.properties).set(name.slice(1), count)
    for (const { peer: neighbour, terms: held } of referrals) {
      const named = neighbour && peerFrom(neighbour)
      if (named) for (const term of held) entry(this.#referrals, term, () => []).push(named)
    }
  }

  get triples(): number {
    return [...this.schema.properties.values()].reduce((total, count) => total + count, 0)
  }

  mentions(term: TermKey): boolean {
    const { schema } = this
    return (
      schema.classes.has(term) ||
      schema.properties.has(term) ||
      [...schema.axioms()].some((axiom) => axiom.includes(term))
    )
  }

  /** What the peer would report. Whether it owns the literal is left for the asker to tell. */
  find(literal: Literal, logic: Logic, cut: Cut | undefined): Finding<Axiom> {
    return {
      literal,
      ...resolve(literal, this.schema.against(literal, logic, cut)),
      facts: this.schema.facts(literal),
      referrals: this.#referrals.get(decode(literal).term) ?? [],
      owned: false,
    }
  }
}
