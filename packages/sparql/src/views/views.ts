/** Resolves the views that a query names, and adds them to its dataset as named graphs. */
import { entry, InputError, printable, VIEW, type TermKey } from '../../../common/src/index.js'
import { isVariable, isWhere, type Node, type Query } from '../algebra/operations.js'
import { operationsIn } from '../algebra/traversal.js'
import type { Dataset, Graph } from '../execution/dataset.js'
import { choose } from '../execution/graphs.js'
import type { Scope } from '../operators/scope.js'
import { ViewGraph } from './view-graph.js'

/** The graphs that a query names in GRAPH or FROM. A variable in the result stands for any graph. */
export function graphsNamedBy({ where, graphs }: Query): Node[] {
  const inside = operationsIn(where).flatMap((each) => (each.type === 'graph' && !isWhere(each.name) ? each.name : []))
  const chosen = graphs?.named === undefined ? inside : graphs.named
  return [...new Set([...(graphs?.default ?? []), ...chosen])]
}

/**
 * Attaches to a query the views that it reads, and merges their flags, such as `callsServices`, into its own. A view
 * counts as private only if it reads a private graph.
 */
export function withViews(query: Query, known: ReadonlyMap<TermKey, Query>, rangesOverViews = true): Query {
  if (known.size === 0 || !query.readsNamedGraphs || query.views) return query
  const names = graphsNamedBy(query)
  const views = new Map(
    [...known].filter(([name]) => names.includes(name) || (rangesOverViews && names.some(isVariable))),
  )
  const all = [query, ...views.values()]
  return {
    ...query,
    views,
    readsNamedGraphs: names.some((name) => views.get(name)?.readsNamedGraphs ?? true),
    callsServices: all.some(({ callsServices }) => callsServices),
    narrows: all.some(({ narrows }) => narrows),
    monotone: all.every(({ monotone }) => monotone),
  }
}

/**
 * Attaches to each view the views that it reads, and refuses a cycle. Inside a view, `GRAPH ?g` does not range over
 * views, since the view would then read itself.
 */
export function linkViews(definitions: ReadonlyMap<TermKey, Query>): Map<TermKey, Query> {
  const linked = new Map<TermKey, Query>()
  const link = (name: TermKey, query: Query, path: readonly TermKey[]): void => {
    if (path.includes(name)) {
      const cycle = [...path.slice(path.indexOf(name)), name].map((each) => `<${printable(each)}>`)
      throw new InputError(`the views form a cycle: ${cycle.join(' uses ')}`)
    }
    entry(linked, name, () => {
      for (const used of graphsNamedBy(query)) {
        const other = definitions.get(used)
        if (other !== undefined) link(used, other, [...path, name])
      }
      return withViews(query, linked, false)
    })
  }
  for (const [name, query] of definitions) link(name, query, [])
  return linked
}

/**
 * The dataset of a view. `GRAPH ?g` skips the graph of view definitions, which a shared view would otherwise publish.
 */
export const forView = (base: Dataset): Dataset => ({
  ...base,
  graphNames: () => base.graphNames().filter((id) => base.terms.key(id) !== VIEW.graph),
  within: async (iri) => forView((await base.within?.(iri)) ?? base),
})

const isAnnotating = ({ template }: Query): boolean =>
  template.some(([, predicate]) => String(predicate).startsWith('urn:somerdfs:'))

/** It fails only when it is read, since the planner also looks at graphs that a query may never come to. */
const refusedView = (name: TermKey): Graph => ({
  remote: false,
  estimate: (selections) => Promise.resolve(selections.map(() => ({ rows: 0 }))),
  match() {
    throw new InputError(
      `the view <${printable(name)}> annotates its triples, and options can follow those only if it is shared`,
    )
  },
})

/**
 * Builds the scope of a query or a view: adds the views that it reads to `whole`, and then applies its FROM clauses.
 */
export function scopeFor({ views, graphs }: Query, whole: Dataset, outer: Omit<Scope, 'dataset' | 'graph'>): Scope {
  const extended = (base: Dataset): Dataset => {
    if (!views?.size) return base
    const made = new Map<TermKey, Graph>()
    return {
      ...base,
      graphNames: () => [...base.graphNames(), ...Array.from(views.keys(), (name) => base.terms.id(name))],
      namedGraph(id) {
        const name = base.terms.key(id)
        const view = views.get(name)
        if (view === undefined) return base.namedGraph(id)
        if (base.isRestricted && isAnnotating(view) && !base.sharedView?.(name)) return refusedView(name)
        const unfolded = (): Graph => {
          const graph = new ViewGraph(name, view, scopeFor(view, forView(base), outer))
          // Its WHERE gives canonical names, but its template may have any.
          return base.identity?.over(graph) ?? graph
        }
        return entry(made, name, () => base.sharedView?.(name) ?? unfolded())
      },
      within: async (iri) => extended((await base.within?.(iri)) ?? base),
    }
  }
  const dataset = graphs ? choose(extended(whole), graphs) : extended(whole)
  const { readsNamedGraphs, environment, pace, run, evaluate } = outer
  return { dataset, graph: dataset.defaultGraph, readsNamedGraphs, environment, pace, run, evaluate }
}
