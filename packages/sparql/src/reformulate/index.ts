/**
 * Reformulating: asks each graph about all of a query's patterns at once. On the network that runs DECA, in one search
 * for the whole query. What comes back is all that the planner knows of the data.
 */
import type { Line, Selection } from '../../../common/src/index.js'
import {
  filterOf,
  isVariable,
  isWhere,
  variableOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Pattern,
} from '../algebra/operations.js'
import { bottomUp, expressionsOf, mapExists } from '../algebra/traversal.js'
import { existsIn, variablesIn, variablesOf } from '../algebra/variables.js'
import type { Distribution, FilterSupport, Graph, Index, Statistics, Terms } from '../execution/dataset.js'
import { merged, narrowed, type ActiveGraph } from '../execution/graphs.js'
import { spansWithin } from '../expressions/restrictions.js'
import { existentialsOf, rewritten } from './tree-witnesses.js'

/** What the planner knows of one pattern. */
export interface PatternFacts extends Statistics {
  /** Whether the values of other patterns must not be sent for it, since they may be private. */
  withholdsHints: boolean
  /** Its graph's, if that has one. */
  distribution?: Distribution
  /** What its graph does with each filter that reads only this pattern. */
  support: ReadonlyMap<Expression, FilterSupport>
  /** Present if a join can look its rows up. The counts are of its whole property. */
  index?: {
    rows: number
    subjects: number
    objects: number
    /** The filters that allow only some spans, and how many of its triples are in those. */
    counted: Expression[]
    inSpans?: number
    /** The line on which all its objects lie. It is looked for only if the query orders by the object. */
    line?: Line
  }
}

export interface Reformulated {
  /** With the ways in which unnamed things match its patterns. */
  operation: Operation
  facts: ReadonlyMap<Pattern, PatternFacts>
  /** The variables that name the endpoint of a SERVICE. */
  endpoints: string[]
  /** Whether the query reads private graphs. */
  hasPrivateValues: boolean
}

type Bgp = OperationOf<'bgp'>

/** How many of the named graphs stand for all of them under `GRAPH ?g`. */
const SAMPLED_GRAPHS = 3

export function selectionOf([subject, predicate, object]: Pattern, terms: Terms): Selection {
  const setOf = (node: string): Uint32Array | undefined =>
    isVariable(node) ? undefined : Uint32Array.of(terms.id(node))
  return { subjects: setOf(subject), predicates: setOf(predicate), objects: setOf(object) }
}

class Reformulation {
  readonly facts = new Map<Pattern, PatternFacts>()
  /** What takes the place of each basic graph pattern that unnamed things can match. */
  readonly replacements = new Map<Operation, Operation>()
  readonly endpoints: string[] = []
  /** The variables whose least or greatest values are wanted. */
  readonly #ordered = new Set<string | undefined>()

  constructor(readonly hasPrivateValues: () => boolean) {}

  async add(operation: Operation, active: ActiveGraph): Promise<void> {
    const [bgps, graphs]: [Bgp[], OperationOf<'graph'>[]] = [[], []]
    this.#collect(operation, bgps, graphs)
    if (bgps.length > 0) await this.#estimate(bgps, active)
    for (const bgp of bgps) {
      const blanks = active.graph.treeWitnesses ? existentialsOf(bgp) : []
      if (blanks.length > 0) await this.#addUnnamed(bgp, blanks, active)
    }
    for (const { name, input } of graphs) await this.add(input, await graphNamed(name, active))
  }

  /** Finds the patterns that are matched in the active graph, and the parts that name another. */
  #collect(operation: Operation, bgps: Bgp[], graphs: OperationOf<'graph'>[]): void {
    if (operation.type === 'bgp') bgps.push(operation)
    else if (operation.type === 'graph') graphs.push(operation)
    else if (operation.type === 'service' && isVariable(operation.endpoint)) this.endpoints.push(operation.endpoint)
    else {
      const isExtreme = operation.type === 'group' || (operation.type === 'order' && operation.limit !== undefined)
      if ('inputs' in operation) for (const input of operation.inputs) this.#collect(input, bgps, graphs)
      else if ('step' in operation) this.#collect(operation.step, bgps, graphs)
      else if ('input' in operation) this.#collect(operation.input, bgps, graphs)
      if ('right' in operation) this.#collect(operation.right, bgps, graphs)
      for (const expression of expressionsOf(operation)) {
        if (isExtreme) this.#ordered.add(variableOf(expression))
        for (const { pattern } of existsIn(expression)) this.#collect(pattern, bgps, graphs)
      }
    }
  }

  async #estimate(bgps: readonly Bgp[], { graph, dataset }: ActiveGraph): Promise<void> {
    const patterns = bgps.flatMap((bgp) => bgp.patterns)
    const selections = patterns.map((pattern) => selectionOf(pattern, dataset.terms))
    const statistics = await graph.estimate(selections, patterns)
    let at = 0
    for (const bgp of bgps) {
      const read = bgp.filters.map((filter) => variablesIn(filter))
      for (const pattern of bgp.patterns) {
        const own = bgp.filters.filter((_, place) => read[place].every((variable) => pattern.includes(variable)))
        this.facts.set(pattern, this.#factsOf(pattern, own, statistics[at++], graph))
      }
    }
  }

  #factsOf(pattern: Pattern, filters: Expression[], statistics: Statistics, graph: Graph): PatternFacts {
    const { rows, mostRows, peers, isRemote, isOpen, ends } = statistics
    const support = new Map<Expression, FilterSupport>()
    // A basic graph pattern's own filters have no EXISTS.
    for (const filter of filters) support.set(filter, graph.supports?.(filter as Expression<never>, pattern) ?? 'none')
    const index = graph.indexFor?.(pattern)
    const withholdsHints = this.hasPrivateValues() && graph.remote && index === undefined
    return {
      rows,
      mostRows,
      peers,
      isRemote,
      isOpen,
      ends,
      withholdsHints,
      distribution: graph.distribution,
      support,
      index: index && this.#describe(index, pattern[2], filters),
    }
  }

  #describe(index: Index, object: string, filters: Expression[]): PatternFacts['index'] {
    const { rows, subjects, objects } = index.shape()
    const counted = filters.filter((filter) => spansWithin([filter], object) !== undefined)
    const spans = spansWithin(counted, object)
    const line = this.#ordered.has(object) ? index.line() : undefined
    return { rows, subjects, objects, counted, inSpans: spans && index.countWithin(spans), line }
  }

  async #addUnnamed(bgp: Bgp, blanks: string[], active: ActiveGraph): Promise<void> {
    const witnesses = (await active.graph.treeWitnesses?.(bgp.patterns, blanks)) ?? []
    if (witnesses.length === 0) return
    const right = filterOf(rewritten(bgp, witnesses), bgp.filters)
    const parts: Bgp[] = []
    this.#collect(right, parts, [])
    const own = bgp.patterns.map((pattern) => [pattern, this.facts.get(pattern)] as const)
    await this.#estimate(parts, active)
    for (const [pattern, facts] of own) if (facts) this.facts.set(pattern, facts)
    const variables = variablesOf(bgp).filter((variable) => !variable.startsWith('?_:'))
    this.replacements.set(bgp, { type: 'unnamed', input: bgp, right, variables })
  }
}

/** The graph that GRAPH names. For a variable it is one that stands for any of them, and serves only to estimate. */
async function graphNamed(name: string, active: ActiveGraph): Promise<ActiveGraph> {
  if (isWhere(name)) return narrowed(active, name)
  const { dataset } = active
  const all = isVariable(name) ? dataset.graphNames() : [dataset.terms.id(name)]
  const graphs = all.slice(0, SAMPLED_GRAPHS).flatMap((id) => dataset.namedGraph(id) ?? [])
  if (!isVariable(name)) return { dataset, graph: merged(graphs), graphName: all[0] }
  const graph: Graph = {
    ...merged([]),
    remote: graphs.some(({ remote }) => remote),
    async estimate(selections, patterns) {
      const sampled = await merged(graphs).estimate(selections, patterns)
      return sampled.map(({ rows }) => ({ rows: ((rows + 1) * all.length) / Math.max(1, graphs.length) }))
    },
    // The graphs may differ in what they take, and each is free to ignore a rough filter.
    supports: () => 'rough',
  }
  return { dataset, graph, graphName: all.at(0) }
}

/** @param hasPrivateValues It may become true as the patterns are reformulated. */
export async function reformulate(
  operation: Operation,
  active: ActiveGraph,
  hasPrivateValues: () => boolean,
): Promise<Reformulated> {
  const reformulation = new Reformulation(hasPrivateValues)
  await reformulation.add(operation, active)
  const { facts, endpoints, replacements } = reformulation
  const replaced = (whole: Operation): Operation =>
    bottomUp(whole, (each) => replacements.get(each) ?? mapExists(each, replaced))
  return {
    operation: replacements.size === 0 ? operation : replaced(operation),
    facts,
    endpoints,
    hasPrivateValues: hasPrivateValues(),
  }
}
