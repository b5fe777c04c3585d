/** Records how a query was answered, for `--explain`. */
import { entry, Kind, kindOfKey, THING, TYPE, type TermKey } from '../../../common/src/index.js'
import {
  isNegative,
  stepsOf,
  type Derivation,
  type Holder,
  type Literal,
  type PeerName,
  type Step,
} from '../../../deca/src/index.js'
import type { Pattern } from '../../../sparql/src/index.js'
import { decode, type Axiom } from '../encoding/encoding.js'
import type { Reading, Remark, Rewriting, Walk } from './rewriter.js'

export interface TracedRewriting {
  pattern: Pattern
  /** For a rewriting by cases or by a chain, the patterns that must hold with it. */
  conjuncts?: Pattern[]
  /** Set if the axioms alone give it, as they do a subclass. */
  inHierarchy?: true
  /** The class or property that it gives instances of. */
  target: TermKey
  /** The axioms that lead from this rewriting to the query's pattern, in that order. */
  chain: Omit<Step<Axiom>, 'implicate'>[]
  /** `facts` is what the peer said it holds, where it was asked; `rows` is what it then gave. */
  peers: { peer: PeerName; facts?: number; rows: number; views?: readonly string[] }[]
}

export interface TracedPattern {
  pattern: Pattern
  /** Present if this is a way to match through unnamed things: the other patterns that are matched with it. */
  throughUnnamed?: Pattern[]
  rewritings: TracedRewriting[]
}

interface Entry {
  pattern: Pattern
  rewritings: Map<string, Omit<TracedRewriting, 'peers'> & { holders: Holder[]; source: string }>
  /** By source, which is a reading and a term, and then by peer id. */
  rows: Map<string, Map<string, { peer: PeerName; rows: number }>>
}

/** Stands for the end of a rewriting that the pattern does not care about. */
const ANYTHING = '?_'
const BETWEEN = '?_:between'
/** Stands for the classes of conjunctions, which are read together and shown one by one. */
export const CONJUNCT = '?_:conjunct'

/** Reads that serve no one pattern of the query pass `undefined`, and are not recorded. */
export class Trace {
  readonly #entries = new Map<string, Entry>()
  /** The tree witnesses, keyed by the class of their roots. */
  readonly #witnesses = new Map<TermKey, { covered: Pattern[]; axioms: Map<TermKey, Remark> }>()

  rewritings(pattern: Pattern | undefined, rewritings: readonly Rewriting[]): void {
    if (pattern === undefined) return
    const known = this.#entry(pattern).rewritings
    for (const { reading, term, target, derivation, holders } of rewritings) {
      // An anonymous class or property that no fact uses is only a step on the way.
      if (kindOfKey(term) === Kind.blank && holders.length === 0 && isNegative(derivation.literal)) continue
      const source = `${reading} ${term}`
      const chain: TracedRewriting['chain'] = chainOf(derivation)
      const restriction = this.#witnesses.get(target)?.axioms.get(decode(originOf(derivation)).term)
      if (restriction !== undefined && chain.at(-1)?.why.join() !== restriction.why.join()) chain.push(restriction)
      const traced = { pattern: rewritten(pattern, reading, term), target, chain, holders, source }
      known.set(`${source} ${target}`, traced)
    }
  }

  /** Records that the members of `type` have unnamed things that match some patterns, by one of the restrictions. */
  witness(type: TermKey, covered: Pattern[], restrictions: readonly Remark[]): void {
    this.#witnesses.set(type, { covered, axioms: new Map(restrictions.map((each) => [each.why[0], each])) })
  }

  /** Records that chains of a transitive property are instances of `target`. */
  chain(pattern: Pattern | undefined, target: TermKey, remark: Remark): void {
    if (pattern === undefined) return
    const { term, role } = remark.at
    const [from, , to] = role === 'i' ? pattern.toReversed() : pattern
    const links = { pattern: [from, term, BETWEEN] as const, conjuncts: [[BETWEEN, term, to] as const] }
    const traced = { ...links, target, chain: [remark, ...chainOf(remark.at)], holders: [], source: '' }
    this.#entry(pattern).rewritings.set(`chain ${term} ${role} ${target}`, traced)
  }

  /** Records a walk along subclasses or subproperties. Its first entry is where it began. */
  hierarchy(pattern: Pattern | undefined, predicate: TermKey, reached: Walk['reached']): void {
    if (pattern === undefined) return
    for (const end of reached.slice(1)) {
      const [lower, upper] = isNegative(end.literal) ? [end.term, reached[0].term] : [reached[0].term, end.term]
      const traced = { pattern: [lower, predicate, upper] as const, target: predicate, chain: chainOf(end) }
      this.#entry(pattern).rewritings.set(traced.pattern.join(' '), {
        ...traced,
        inHierarchy: true,
        holders: [],
        source: '',
      })
    }
  }

  /** Records that whatever is in all of `classes` is in `target`. */
  conjunction(pattern: Pattern, classes: readonly TermKey[], target: TermKey, chain: TracedRewriting['chain']): void {
    const inOrder = classes.toSorted().sort((a, b) => kindOfKey(a) - kindOfKey(b))
    const [first = rewritten(pattern, 'class', THING), ...conjuncts] = inOrder.map((each) =>
      rewritten(pattern, 'class', each),
    )
    const traced = { pattern: first, conjuncts, target, chain, holders: [], source: '' }
    this.#entry(pattern).rewritings.set(`cases ${classes.join(' ')} ${target}`, traced)
  }

  row(pattern: Pattern | undefined, reading: Reading, term: TermKey, peer: PeerName, count = 1): void {
    if (pattern === undefined) return
    const byPeer = entry(
      this.#entry(pattern).rows,
      `${reading} ${term}`,
      () => new Map<string, { peer: PeerName; rows: number }>(),
    )
    entry(byPeer, peer.id, () => ({ peer, rows: 0 })).rows += count
  }

  /** How many rows have been recorded for a rewriting since the last call. */
  takeRows(pattern: Pattern, reading: Reading, term: TermKey): number {
    const { rows } = this.#entry(pattern)
    const byPeer = rows.get(`${reading} ${term}`)
    rows.delete(`${reading} ${term}`)
    return [...(byPeer?.values() ?? [])].reduce((total, each) => total + each.rows, 0)
  }

  patterns(): TracedPattern[] {
    const traced = Array.from(this.#entries.values(), ({ pattern, rewritings, rows }) => ({
      ...this.#heading(pattern),
      rewritings: Array.from(rewritings.values(), ({ holders, source, ...rewriting }) => {
        const peers = new Map<string, TracedRewriting['peers'][number]>()
        for (const { peer, facts, views } of holders) peers.set(peer.id, { peer, facts, views, rows: 0 })
        for (const [id, given] of rows.get(source) ?? []) peers.set(id, { ...peers.get(id), ...given })
        return { ...rewriting, peers: [...peers.values()] }
      }),
    }))
    return traced.flatMap((each) => (each.pattern[2] === CONJUNCT ? byClass(each) : each))
  }

  #heading(pattern: Pattern): Omit<TracedPattern, 'rewritings'> {
    const covered = this.#witnesses.get(pattern[2])?.covered
    return covered ? { pattern: covered[0], throughUnnamed: covered.slice(1) } : { pattern }
  }

  #entry(pattern: Pattern): Entry {
    return entry(this.#entries, JSON.stringify(pattern), () => ({ pattern, rewritings: new Map(), rows: new Map() }))
  }
}

const byClass = ({ pattern, rewritings }: TracedPattern): TracedPattern[] =>
  Array.from(new Set(rewritings.map(({ target }) => target)), (type) => ({
    pattern: rewritten(pattern, 'class', type),
    rewritings: rewritings.filter(({ target }) => target === type),
  }))

/** The literal that a derivation began with. */
export function originOf(derivation: Derivation<Axiom>): Literal {
  let first = derivation
  while (first.last !== undefined) first = first.last.from
  return first.literal
}

export function chainOf(derivation: Derivation<Axiom>): Step<Axiom>[] {
  const steps = stepsOf(derivation)
  return isNegative(derivation.literal) ? steps : steps.reverse()
}

function rewritten([subject, , object]: Pattern, reading: Reading, term: TermKey): Pattern {
  switch (reading) {
    case 'class':
      return [subject, TYPE, term]
    case 'subject':
      return [subject, term, ANYTHING]
    case 'object':
      return [ANYTHING, term, subject]
    case 'property':
      return [subject, term, object]
    case 'inverse':
      return [object, term, subject]
  }
}
