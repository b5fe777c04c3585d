/** Records how a query was answered, for `--explain`. */
import { entry, THING, TYPE, type TermKey } from '../../common/src/index.js'
import { isNegative, stepsOf, type Derivation, type Holder, type PeerName, type Step } from '../../deca/src/index.js'
import type { Pattern } from '../../sparql/src/index.js'
import type { Axiom } from './encoding.js'
import type { Reading, Rewriting, Walk } from './rewriter.js'

export interface TracedRewriting {
  pattern: Pattern
  /** For a rewriting by cases, the patterns that must hold with it. */
  conjuncts?: Pattern[]
  /** The class or property that it gives instances of. */
  target: TermKey
  /** The axioms that lead from this rewriting to the query's pattern, in that order. */
  chain: Omit<Step<Axiom>, 'implicate'>[]
  /** `facts` is what the peer said it holds, where it was asked; `rows` is what it then gave. */
  peers: { peer: PeerName; facts?: number; rows: number }[]
}

export interface TracedPattern {
  pattern: Pattern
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

/** Reads that serve no one pattern of the query pass `undefined`, and are not recorded. */
export class Trace {
  readonly #entries = new Map<string, Entry>()

  rewritings(pattern: Pattern | undefined, rewritings: readonly Rewriting[]): void {
    if (pattern === undefined) return
    const known = this.#entry(pattern).rewritings
    for (const { reading, term, target, derivation, holders } of rewritings) {
      const source = `${reading} ${term}`
      const traced = { pattern: rewritten(pattern, reading, term), target, chain: chainOf(derivation), holders, source }
      known.set(`${source} ${target}`, traced)
    }
  }

  /** Records a walk along subclasses or subproperties. Its first entry is where it began. */
  hierarchy(pattern: Pattern | undefined, predicate: TermKey, reached: Walk['reached']): void {
    if (pattern === undefined) return
    for (const end of reached.slice(1)) {
      const [lower, upper] = isNegative(end.literal) ? [end.term, reached[0].term] : [reached[0].term, end.term]
      const traced = { pattern: [lower, predicate, upper] as const, target: predicate, chain: chainOf(end) }
      this.#entry(pattern).rewritings.set(traced.pattern.join(' '), { ...traced, holders: [], source: '' })
    }
  }

  /** Records that whatever is in all of `classes` is in `target`. */
  conjunction(pattern: Pattern, classes: readonly TermKey[], target: TermKey, chain: TracedRewriting['chain']): void {
    const [first = rewritten(pattern, 'class', THING), ...conjuncts] = classes.map((each) =>
      rewritten(pattern, 'class', each),
    )
    const traced = { pattern: first, conjuncts, target, chain, holders: [], source: '' }
    this.#entry(pattern).rewritings.set(`cases ${classes.join(' ')} ${target}`, traced)
  }

  row(pattern: Pattern | undefined, reading: Reading, term: TermKey, peer: PeerName): void {
    if (pattern === undefined) return
    const byPeer = entry(
      this.#entry(pattern).rows,
      `${reading} ${term}`,
      () => new Map<string, { peer: PeerName; rows: number }>(),
    )
    entry(byPeer, peer.id, () => ({ peer, rows: 0 })).rows++
  }

  patterns(): TracedPattern[] {
    return Array.from(this.#entries.values(), ({ pattern, rewritings, rows }) => ({
      pattern,
      rewritings: Array.from(rewritings.values(), ({ holders, source, ...rewriting }) => {
        const peers = new Map<string, TracedRewriting['peers'][number]>()
        for (const { peer, facts } of holders) peers.set(peer.id, { peer, facts, rows: 0 })
        for (const [id, given] of rows.get(source) ?? []) peers.set(id, { ...peers.get(id), ...given })
        return { ...rewriting, peers: [...peers.values()] }
      }),
    }))
  }

  #entry(pattern: Pattern): Entry {
    return entry(this.#entries, JSON.stringify(pattern), () => ({ pattern, rewritings: new Map(), rows: new Map() }))
  }
}

function chainOf(derivation: Derivation<Axiom>): Step<Axiom>[] {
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
  }
}
