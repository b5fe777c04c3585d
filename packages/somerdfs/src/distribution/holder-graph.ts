/** What one peer's own facts give under some rewritings that were found beforehand. A holder runs a subplan on this. */
import { admits, isResource, TYPE, type Selection, type Triples } from '../../../common/src/index.js'
import {
  isVariable,
  restricted,
  restrictsObjects,
  type Expression,
  type FilterSupport,
  type Graph,
  type Index,
  type Pattern,
  type Statistics,
} from '../../../sparql/src/index.js'
import { localIndex } from '../graph/local-patterns.js'
import { estimateRows } from '../rewriting/estimates.js'
import type { Instances } from '../rewriting/instances.js'
import type { Rewriting } from '../rewriting/rewriter.js'
import { countStated } from './holdings.js'

/** The triples of a pattern that some rewritings give at some peers. */
export function readRewritings(
  instances: Instances,
  rewritings: readonly Rewriting[],
  selection: Selection,
  pattern: Pattern,
  isRead: (peerId: string) => boolean,
): AsyncIterable<Triples> {
  const { terms } = instances.facts
  const wanted =
    pattern[1] === TYPE ? rewritings.filter(({ target }) => admits(selection.objects, terms.id(target))) : rewritings
  return instances.read(wanted, { ...selection, subjects: selection.subjects?.filter(isResource) }, pattern, isRead)
}

export class HolderGraph implements Graph {
  readonly remote = false
  readonly #indexes = new Map<Pattern, Index>()

  constructor(
    readonly instances: Instances,
    readonly rewritingsOf: (pattern: Pattern) => readonly Rewriting[],
  ) {}

  estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<Statistics[]> {
    return Promise.resolve(patterns.map((pattern, at) => this.#statisticsOf(selections[at], pattern)))
  }

  #statisticsOf(selection: Selection, pattern: Pattern): Statistics {
    const { instances } = this
    const { facts } = instances
    const [, predicate, object] = pattern
    const rewritings = this.rewritingsOf(pattern).map((each) => ({ ...each, holders: [] }))
    const reformulation = { rewritings, remarks: [], missing: [] }
    const isAtom = predicate !== TYPE || !isVariable(object)
    const index =
      isAtom &&
      rewritings.length > 0 &&
      localIndex(instances, predicate === TYPE ? 'class' : 'property', reformulation, pattern)
    if (index) {
      this.#indexes.set(pattern, index)
      return { rows: index.count(selection) }
    }
    const counted = rewritings.map((each) => ({
      ...each,
      holders: [{ peer: facts.network.self, facts: countStated(facts, each) }],
    }))
    return { rows: estimateRows(facts, { rewritings: counted }, selection) }
  }

  supports(filter: Expression<never>, pattern: Pattern): FilterSupport {
    return restrictsObjects(filter, pattern) ? 'rough' : 'none'
  }

  indexFor(pattern: Pattern): Index | undefined {
    return this.#indexes.get(pattern)
  }

  match(selection: Selection, pattern: Pattern, filters?: readonly Expression<never>[]): AsyncIterable<Triples> {
    const { instances } = this
    const isSelf = (id: string): boolean => id === instances.facts.network.self.id
    return readRewritings(
      instances,
      this.rewritingsOf(pattern),
      restricted(selection, pattern, filters),
      pattern,
      isSelf,
    )
  }
}
