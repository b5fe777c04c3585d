/**
 * A virtual view, or named query graph (Trindade, section 3.3): the result of a CONSTRUCT, which is never stored. A
 * pattern on the view is unfolded into each triple of the template that it matches. That pushes the pattern's
 * constants, bindings and filters down into the view's WHERE.
 */
import {
  admits,
  DistinctTriples,
  entry,
  idSet,
  isResource,
  Kind,
  kindOf,
  relabel,
  selects,
  TripleBuffer,
  type IdSet,
  type Selection,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import {
  isVariable,
  term,
  type Expression,
  type Node,
  type Operation,
  type Pattern,
  type Query,
  type Template,
  type Variable,
} from '../algebra/operations.js'
import { mapParts } from '../algebra/traversal.js'
import { variablesOf } from '../algebra/variables.js'
import { columnOf, NO_HINTS, withColumn, type Batch, type Hints } from '../execution/batch.js'
import type { FilterSupport, Graph, Statistics } from '../execution/dataset.js'
import { instantiate } from '../execution/template.js'
import { isRepeatable } from '../expressions/inspect.js'
import type { Scope } from '../operators/scope.js'
import { selectionOf } from '../reformulate/index.js'

/** For each blank node that a template has made, the values of the solution that made it. */
export type Births = Map<number, readonly number[]>

type TemplateQuad = Template[number]

const isPlain = (quad: TemplateQuad): boolean =>
  quad.every((node) => typeof node === 'string' && !node.startsWith('_:'))

const substitute = (expression: Expression, nodes: ReadonlyMap<Node, Node>): Expression =>
  mapParts(expression, (part) => (part.type === 'term' ? term(nodes.get(part.node) ?? part.node) : part))

/** One specialised form of the view's WHERE, and the triples of the template that its solutions instantiate. */
interface Unfolding {
  where: Operation
  hints: Hints
  /** The variables that were replaced by constants. */
  constants: Map<Variable, Node>
  quads: TemplateQuad[]
}

/** Caches the analysis of each view's WHERE, since one definition serves many queries. */
const SHAPES = new WeakMap<Operation, [variables: Variable[], isRepeatable: boolean]>()

export class ViewGraph implements Graph {
  readonly remote: boolean
  /** The variables that identify a solution of the WHERE: all but those that the translation added. */
  readonly #variables: Variable[]
  readonly #isRepeatable: boolean
  #whole: Promise<Triples[]> | undefined

  constructor(
    readonly name: TermKey,
    readonly query: Query,
    readonly scope: Scope,
    readonly births: Births = new Map(),
  ) {
    this.remote = scope.graph.remote
    const { where } = query
    const shape = SHAPES.get(where) ?? [
      variablesOf(where).filter((variable) => !variable.startsWith('?#')),
      isRepeatable(where),
    ]
    SHAPES.set(where, shape)
    ;[this.#variables, this.#isRepeatable] = shape
  }

  /**
   * Sums the size of the smallest pattern of each unfolding. A single selection needs no join order, so it gets a
   * guess.
   */
  async estimate(selections: readonly Selection[], patterns: readonly Pattern[]): Promise<Statistics[]> {
    if (selections.length === 1 || this.query.where.type !== 'bgp')
      return selections.map(({ subjects, objects }) => ({
        rows: subjects || objects ? 1e3 : 1e9,
        isRemote: this.remote,
      }))
    const { graph, dataset } = this.scope
    const bodies = selections.map((selection, at) =>
      this.#unfold(selection, patterns[at], []).flatMap(({ where }) => (where.type === 'bgp' ? [where.patterns] : [])),
    )
    const all = bodies.flat(2)
    const sizes = await graph.estimate(
      all.map((pattern) => selectionOf(pattern, dataset.terms)),
      all,
    )
    const smallest = (body: Pattern[]): number =>
      Math.min(1e9, ...body.map((pattern) => sizes[all.indexOf(pattern)].rows))
    return bodies.map((each) => ({
      rows: each.reduce((total, body) => total + smallest(body), 0),
      isRemote: this.remote,
    }))
  }

  supports(): FilterSupport {
    return 'rough'
  }

  /** @param pattern Only its constants are written into the WHERE. Other values may be private, and go as hints. */
  async *match(selection: Selection, pattern: Pattern, filters: readonly Expression[] = []): AsyncGenerator<Triples> {
    if (!this.#isRepeatable) {
      const found = new TripleBuffer()
      for (const [s, p, o] of await (this.#whole ??= this.#evaluateOnce())) {
        s.forEach((subject, row) => selects(selection, subject, p[row], o[row]) && found.push(subject, p[row], o[row]))
        yield found.take()
      }
      return
    }
    const found = new DistinctTriples()
    for (const { where, hints, constants, quads } of this.#unfold(selection, pattern, filters)) {
      for await (let batch of this.scope.evaluate(where, this.scope, hints)) {
        for (const [variable, key] of constants)
          batch = withColumn(batch, variable, new Uint32Array(batch.size).fill(this.scope.dataset.terms.id(key)))
        this.#instantiate(batch, quads, selection, found)
        yield found.take()
      }
    }
  }

  /** The triples from the solutions of the WHERE, or of a part of it. */
  async *derive(where: Operation, hints: Hints): AsyncGenerator<Triples> {
    const found = new DistinctTriples()
    for await (const batch of this.scope.evaluate(where, this.scope, hints)) {
      this.#instantiate(batch, this.query.template, {}, found)
      yield found.take()
    }
  }

  async #evaluateOnce(): Promise<Triples[]> {
    const all: Triples[] = []
    for await (const triples of this.derive(this.query.where, NO_HINTS)) all.push(triples)
    return all
  }

  #unfold({ subjects, predicates, objects }: Selection, pattern: Pattern, filters: readonly Expression[]): Unfolding[] {
    const { where, template } = this.query
    const { terms } = this.scope.dataset
    const sets = [subjects, predicates, objects]
    const isFlat = where.type === 'bgp' && where.tripleTerms.size === 0
    const unfoldings = new Map<string, Unfolding>()
    for (const quad of template) {
      const nodes = quad.slice(0, 3).map((shape) => (typeof shape === 'string' ? shape : undefined))
      const isOpen = (node: Node | undefined): boolean =>
        node === undefined || isVariable(node) || node.startsWith('_:')
      if (nodes.some((node, at) => !isOpen(node) && !admits(sets[at], terms.id(node ?? '')))) continue
      const name = JSON.stringify([
        isPlain(quad),
        filters.length > 0 ? quad : nodes.map((node, at) => (sets[at] && isOpen(node) ? node : '')),
      ])
      entry(unfoldings, name, (): Unfolding => {
        const [hints, constants] = [new Map<Variable, IdSet>(), new Map<Variable, Node>()]
        for (const [at, set] of sets.entries()) {
          const node = nodes[at]
          if (set === undefined || node === undefined) continue
          if (node.startsWith('_:')) this.#hintFromBlanks(set, hints)
          else if (
            isVariable(node) &&
            isFlat &&
            !isVariable(pattern[at]) &&
            set.length === 1 &&
            this.#variables.includes(node)
          )
            constants.set(node, terms.key(set[0]))
          else if (isVariable(node)) hints.set(node, set)
        }
        if (!isFlat) return { where, hints, constants, quads: [] }
        const isBound = nodes.every(
          (node) => node !== undefined && (isVariable(node) ? this.#variables.includes(node) : !isOpen(node)),
        )
        const renamed = new Map(
          pattern.flatMap((node, at) => (isVariable(node) ? [[node, nodes[at] ?? node] as const] : [])),
        )
        const conditions = [...where.filters, ...(isBound ? filters.map((filter) => substitute(filter, renamed)) : [])]
        const patterns = where.patterns.map(([s, p, o]): Pattern => [
          constants.get(s) ?? s,
          constants.get(p) ?? p,
          constants.get(o) ?? o,
        ])
        return {
          where: { ...where, patterns, filters: conditions.map((each) => substitute(each, constants)) },
          hints,
          constants,
          quads: [],
        }
      }).quads.push(quad)
    }
    return [...unfoldings.values()]
  }

  /** If the template made all of these blank nodes, restricts `hints` to the solutions that they were made from. */
  #hintFromBlanks(blanks: IdSet, hints: Map<Variable, IdSet>): void {
    const solutions = Array.from(
      blanks.filter((id) => kindOf(id) === Kind.blank),
      (id) => this.births.get(id),
    )
    if (!solutions.every((solution) => solution !== undefined)) return
    for (const [at, variable] of this.#variables.entries())
      if (solutions.every((solution) => solution[at] !== 0))
        hints.set(variable, idSet(solutions.map((solution) => solution[at])))
  }

  #instantiate(batch: Batch, quads: Template, selection: Selection, found: DistinctTriples): void {
    const { dataset, pace } = this.scope
    const { terms } = dataset
    const before = found.size
    const add = (s: number, p: number, o: number): unknown =>
      s !== 0 &&
      p !== 0 &&
      o !== 0 &&
      isResource(s) &&
      kindOf(p) === Kind.iri &&
      selects(selection, s, p, o) &&
      found.push(s, p, o)
    if (this.#isRepeatable && quads.every(isPlain)) {
      for (const quad of quads) {
        const [s, p, o] = (quad.slice(0, 3) as Node[]).map((node) =>
          isVariable(node) ? columnOf(batch, node) : new Uint32Array(batch.size).fill(terms.id(node)),
        )
        for (let row = 0; row < batch.size; row++) add(s[row], p[row], o[row])
      }
    } else {
      const columns = this.#variables.map((variable) => columnOf(batch, variable))
      for (let row = 0; row < batch.size; row++) {
        const ids = columns.map((column) => column[row])
        // BNODE() makes labels of its own, and a peer's blank nodes must all have its prefix.
        const keys = ids.map((id) =>
          relabel(terms.key(id), (label) => (/^b\w{22}_\d+$/.test(label) ? label : dataset.blankFor(label).slice(2))),
        )
        let made = 0
        const fresh = (): TermKey => {
          const blank = dataset.blankFor(JSON.stringify([this.name, made++, keys]))
          this.births.set(terms.id(blank), ids)
          return blank
        }
        for (const [s, p, o] of instantiate(this.query.template, this.#variables, keys, fresh))
          add(terms.id(s), terms.id(p), terms.id(o))
      }
    }
    pace.allowance.hold(found.size - before, 3)
  }
}
