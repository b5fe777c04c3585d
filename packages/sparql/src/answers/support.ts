/**
 * Why-provenance: finds the triples that one row of an answer was derived from. Each operation is evaluated again, with
 * the row's values as hints.
 */
import { Relation, tripleKey, type IdSet, type TermKey, type TripleKeys } from '../../../common/src/index.js'
import {
  isVariable,
  isWhere,
  nodesOf,
  type Node,
  type Operation,
  type OperationOf,
  type Query,
  type Shape,
  type Variable,
} from '../algebra/operations.js'
import { variablesOf } from '../algebra/variables.js'
import { columnOf } from '../execution/batch.js'
import type { Dataset } from '../execution/dataset.js'
import { narrowed } from '../execution/graphs.js'
import type { Row } from '../operators/rows.js'
import type { Scope } from '../operators/scope.js'
import { existentialsOf, rewritten } from '../reformulate/tree-witnesses.js'
import { ViewGraph } from '../views/view-graph.js'

export interface Support {
  /** `graph` is the named graph of a triple that is not in the shared one. */
  triples: { triple: TripleKeys; graph?: TermKey; dataset: Dataset }[]
  /** Sentences about what the triples do not show, such as an endpoint or a view. */
  notes: string[]
}

/** 0 stands for a variable that must be unbound. */
type Solution = ReadonlyMap<Variable, number>

/** How many of the solutions behind an aggregate are explained. */
const MOST_GROUPED = 5
/** The most rows that a loose match collects. The row that binds the most variables is followed. */
const CANDIDATES = 64

class SupportFinder {
  readonly support: Support = { triples: [], notes: [] }

  constructor(
    readonly scope: Scope,
    readonly graph?: TermKey,
  ) {}

  /**
   * Finds the operation's rows that agree with `given`, adds the support of up to `most`, and returns how many it
   * found. With `loosely`, a row may leave some variables of `given` unbound.
   */
  async follow(operation: Operation, given: Solution, loosely = false, most = 1): Promise<number> {
    if (operation.type === 'slice') return this.follow(operation.input, given, loosely, most)
    const variables = variablesOf(operation)
    const fixed = [...given].filter(([variable]) => variables.includes(variable))
    const hints = new Map(
      fixed.flatMap(([variable, id]) => (id === 0 ? [] : [[variable, Uint32Array.of(id)] as const])),
    )
    const wanted = loosely ? CANDIDATES : most + 1
    const rows: Solution[] = []
    for await (const batch of this.scope.evaluate(operation, this.scope, hints)) {
      const columns = new Map(variables.map((variable) => [variable, columnOf(batch, variable)]))
      for (let row = 0; row < batch.size && rows.length < wanted; row++) {
        const cell = (variable: Variable): number => columns.get(variable)?.[row] ?? 0
        if (fixed.every(([variable, id]) => cell(variable) === id || (loosely && cell(variable) === 0)))
          rows.push(new Map(variables.map((variable) => [variable, cell(variable)])))
      }
      if (rows.length >= (most === 1 ? 1 : wanted)) break
    }
    const bound = (row: Solution): number => [...row.values()].filter(Boolean).length
    if (loosely) rows.sort((a, b) => bound(b) - bound(a))
    for (const row of rows.slice(0, most)) await this.#descend(operation, row)
    return rows.length
  }

  async #descend(operation: Operation, row: Solution): Promise<unknown> {
    const { notes } = this.support
    switch (operation.type) {
      case 'bgp':
        return this.#match(operation, row)
      case 'closure':
        return this.#walk(operation, row)
      case 'values':
        return undefined
      case 'service':
        return notes.push(`Some values come from the endpoint ${this.#key(operation.endpoint, row)}.`)
      case 'join':
        for (const input of operation.inputs) await this.follow(input, row, true)
        return undefined
      case 'union':
        for (const input of operation.inputs) if (await this.follow(input, row)) break
        return undefined
      case 'optional':
        await this.follow(operation.input, row, true)
        return this.follow(operation.right, row, true)
      case 'graph': {
        const name = this.#key(operation.name, row)
        const graphName = this.scope.dataset.terms.id(name)
        const graph = this.scope.dataset.namedGraph(graphName) ?? this.scope.graph
        const inner = isWhere(name)
          ? new SupportFinder(await narrowed(this.scope, name), this.graph)
          : new SupportFinder({ ...this.scope, graph, graphName }, name)
        await inner.follow(operation.input, row)
        this.support.triples.push(...inner.support.triples)
        return notes.push(...inner.support.notes)
      }
      case 'group': {
        const keys = new Map([...row].filter(([variable]) => operation.keys.includes(variable)))
        const found = await this.follow(operation.input, keys, false, MOST_GROUPED)
        return found > MOST_GROUPED && notes.push(`It sums up more solutions than the ${MOST_GROUPED} that are shown.`)
      }
      case 'filter':
        await this.follow(operation.input, row)
        return operation.condition.type === 'exists' && this.follow(operation.condition.pattern, row, true)
      default:
        return this.follow(operation.input, row)
    }
  }

  async #match(bgp: OperationOf<'bgp'>, row: Solution): Promise<void> {
    const { patterns, tripleTerms } = bgp
    const shapes = patterns.map((pattern) => pattern.map((node) => tripleTerms.get(node) ?? node))
    if (
      shapes
        .flat()
        .flatMap(nodesOf)
        .every((node) => !isVariable(node) || row.get(node))
    ) {
      const keyOf = (shape: Shape): TermKey =>
        typeof shape === 'string'
          ? this.#key(shape, row)
          : tripleKey([keyOf(shape[0]), keyOf(shape[1]), keyOf(shape[2])])
      const { graph } = this.scope
      if (graph instanceof ViewGraph) {
        for (const shape of shapes) {
          const { triples = [], notes = [] } = (await supportOf(graph.query, graph.scope, shape.map(keyOf))) ?? {}
          this.support.triples.push(...triples)
          this.support.notes.push(`It comes through the view <${graph.name}>.`, ...notes)
        }
        return
      }
      for (const [s, p, o] of shapes)
        this.support.triples.push({
          triple: [keyOf(s), keyOf(p), keyOf(o)],
          graph: this.graph,
          dataset: this.scope.dataset,
        })
      return
    }
    const witnesses = (await this.scope.graph.treeWitnesses?.(patterns, existentialsOf(bgp))) ?? []
    await this.follow(rewritten(bgp, witnesses), new Map([...row].filter(([, id]) => id !== 0)))
  }

  /** Adds the support of each step of a shortest path between the two ends. */
  async #walk({ step, ends, zero, ...path }: OperationOf<'closure'>, row: Solution): Promise<void> {
    const { scope } = this
    const [from, to] = [path.from, path.to].map((end) => scope.dataset.terms.id(this.#key(end, row)))
    if (zero && from === to) return
    async function* steps(frontier: IdSet | undefined): AsyncGenerator<[Uint32Array, Uint32Array]> {
      for await (const batch of scope.evaluate(step, scope, new Map(frontier && [[ends[0], frontier]])))
        yield [columnOf(batch, ends[0]), columnOf(batch, ends[1])]
    }
    const stops = await new Relation(steps, scope.graph.remote, scope.pace).path(from, to)
    for (let at = 1; at < stops.length; at++)
      await this.follow(step, new Map(ends.map((end, side) => [end, stops[at - 1 + side]])))
  }

  #key(node: Node, row: Solution): TermKey {
    return isVariable(node) ? this.scope.dataset.terms.key(row.get(node) ?? 0) : node
  }
}

/** The bindings under which each triple of a CONSTRUCT template gives `triple`. A blank node matches any term. */
function unify({ template }: Query, triple: Row): Map<Variable, TermKey>[] {
  return template.flatMap((quad) => {
    const values = new Map<Variable, TermKey>()
    const fits = triple.every((key, at) => {
      const node = quad[at]
      if (typeof node !== 'string' || node.startsWith('_:')) return true
      if (isVariable(node) && !values.has(node)) values.set(node, key)
      return (values.get(node) ?? node) === key
    })
    return fits ? [values] : []
  })
}

/** The support of a row, or undefined if the answer has no such row. For CONSTRUCT and DESCRIBE a row is a triple. */
export async function supportOf(query: Query, scope: Scope, row: Row): Promise<Support | undefined> {
  const graph = query.graphs?.default.join(', ')
  if (query.form === 'describe')
    return { triples: [{ triple: [row[0], row[1], row[2]], graph, dataset: scope.dataset }], notes: [] }
  const choices =
    query.form === 'construct'
      ? unify(query, row)
      : [new Map(query.variables.map((variable, at) => [variable, row[at]]))]
  for (const values of choices) {
    const finder = new SupportFinder(scope, graph)
    const given = new Map(Array.from(values, ([variable, key]) => [variable, scope.dataset.terms.id(key)]))
    if (await finder.follow(query.where, given)) return finder.support
  }
  return undefined
}
