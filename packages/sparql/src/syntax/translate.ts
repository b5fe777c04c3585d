/** Translates graph patterns and expressions from Traqula's algebra to that of algebra/operations.ts. */
import type * as RdfJs from '@rdfjs/types'
import { algebraUtils, ExpressionTypes, Types, type Algebra } from '@traqula/algebra-transformations-1-2'
import { keyOf, tripleKey } from '../../../common/src/index.js'
import {
  bgpOf,
  call,
  chained,
  isWhere,
  nodesOf,
  operandsOf,
  term,
  type Aggregate,
  type Expression,
  type Node,
  type Operation,
  type Pattern,
  type Shape,
  type Variable,
} from '../algebra/operations.js'
import { nodesBoundBy, uniqueVariables, variablesIn, variablesOf } from '../algebra/variables.js'
import { isKnownFunction } from '../expressions/expression.js'
import { isMovable } from '../expressions/inspect.js'
import { Refusal, SERVICE_MARK, type ServiceText } from './tree.js'

/** A term, with its blank nodes as keys or, in a pattern, as variables. A triple term with neither is one key. */
export function shapeOf(term: RdfJs.Term, blanks: 'keys' | 'variables'): Shape {
  if (term.termType === 'Variable') return `?${term.value}`
  if (term.termType === 'BlankNode' && blanks === 'variables') return `?_:${term.value}`
  if (term.termType !== 'Quad') return keyOf(term)
  const [subject, predicate, object] = [term.subject, term.predicate, term.object].map((part) => shapeOf(part, blanks))
  const isGround = (part: Shape): part is Node => typeof part === 'string' && !/^[?_]/.test(part)
  return isGround(subject) && isGround(predicate) && isGround(object)
    ? tripleKey([subject, predicate, object])
    : [subject, predicate, object]
}

const nameOf = (variable: RdfJs.Variable): Variable => `?${variable.value}`

export class Translator {
  readsNamedGraphs = false
  narrows = false
  monotone = true
  #fresh = 0
  #rangesOverGraphs = false
  /** The `urn:somerdfs:where` IRIs that occur as values. They could reach GRAPH only through a variable. */
  readonly #whereValues: string[] = []
  /** Every variable met so far, repeats included, so that a stretch of it gives those of one EXISTS. */
  readonly #mentioned: Variable[] = []
  /** Shared by all the patterns, and complete once the whole query has been read. */
  readonly #pinned = new Set<Variable>()

  constructor(readonly services: readonly ServiceText[]) {}

  /**
   * Refuses a `urn:somerdfs:where` IRI that is used as the name of a real graph, where it would match nothing. Call
   * this last, with the graphs of FROM and FROM NAMED.
   */
  refuseStrayOptions(graphs: readonly string[]): void {
    const stray = [...graphs, ...(this.#rangesOverGraphs ? this.#whereValues : [])].find(isWhere)
    if (stray !== undefined) throw new Refusal(`<${stray}> is no graph: write it out after GRAPH`, stray)
  }

  /** @param nodes Variables that the surroundings bind to nodes of the active graph. */
  operation(algebra: Algebra.Operation, nodes: readonly Variable[] = []): Operation {
    switch (algebra.type) {
      case Types.BGP: {
        const tripleTerms = new Map<Variable, Shape>()
        const patterns = algebra.patterns.map(({ subject, predicate, object }): Pattern => [
          this.#node(subject, tripleTerms),
          this.#node(predicate, tripleTerms),
          this.#node(object, tripleTerms),
        ])
        return { ...bgpOf(), patterns, tripleTerms, pinned: this.#pinned }
      }
      case Types.PATH:
        return this.#path(algebra.predicate, this.#node(algebra.subject), this.#node(algebra.object), nodes)
      case Types.VALUES: {
        const rows = algebra.bindings.map((row: Partial<Record<string, RdfJs.Term>>) =>
          algebra.variables.map(({ value }) => (Object.hasOwn(row, value) && row[value] ? keyOf(row[value]) : '')),
        )
        for (const row of rows) this.#whereValues.push(...row.filter(isWhere))
        return { type: 'values', variables: algebra.variables.map((variable) => this.#node(variable)), rows }
      }
      case Types.SERVICE: {
        const service = this.services[Number(algebra.name.value.slice(SERVICE_MARK.length))]
        const variables = algebraUtils.inScopeVariables(algebra.input).map((variable) => this.#node(variable))
        this.#mentioned.push(service.endpoint)
        return { type: 'service', ...service, silent: algebra.silent, variables, certain: certainIn(algebra.input) }
      }
      case Types.JOIN: {
        const plain = algebra.input.filter(({ type }) => type === Types.BGP).map((input) => this.operation(input))
        const known = [...nodes, ...plain.flatMap(nodesBoundBy)]
        const others = algebra.input.filter(({ type }) => type !== Types.BGP)
        return joined([...plain, ...others.map((input) => this.operation(input, known))])
      }
      case Types.UNION:
        return { type: 'union', inputs: algebra.input.map((input) => this.operation(input, nodes)) }
      case Types.LEFT_JOIN:
      case Types.MINUS: {
        this.monotone = false
        const input = this.operation(algebra.input[0], nodes)
        const right = this.operation(algebra.input[1], nodesBoundBy(input))
        if (algebra.type === Types.MINUS) return { type: 'minus', input, right }
        return { type: 'optional', input, right, condition: algebra.expression && this.#expression(algebra.expression) }
      }
      case Types.FILTER: {
        const input = this.operation(algebra.input, nodes)
        return operandsOf('&&', this.#expression(algebra.expression, nodesBoundBy(input))).reduce(filtered, input)
      }
      case Types.EXTEND: {
        const input = this.operation(algebra.input, nodes)
        const binding: [Variable, Expression] = [this.#node(algebra.variable), this.#expression(algebra.expression)]
        return input.type === 'extend'
          ? { ...input, bindings: [...input.bindings, binding] }
          : { type: 'extend', input, bindings: [binding] }
      }
      case Types.GRAPH:
        if (isWhere(algebra.name.value)) this.narrows = true
        else this.readsNamedGraphs = true
        this.#rangesOverGraphs ||= algebra.name.termType === 'Variable'
        return { type: 'graph', input: this.operation(algebra.input), name: this.#node(algebra.name) }
      case Types.GROUP: {
        this.monotone = false
        const aggregates = algebra.aggregates.map((aggregate) => this.#aggregate(aggregate))
        return { type: 'group', input: this.operation(algebra.input), keys: algebra.variables.map(nameOf), aggregates }
      }
      case Types.ORDER_BY: {
        const keys = algebra.expressions.map((key) => {
          const descending = key.subType === ExpressionTypes.OPERATOR && key.operator === 'desc'
          return { expression: this.#expression(descending ? key.args[0] : key), descending }
        })
        return { type: 'order', input: this.operation(algebra.input), keys }
      }
      case Types.PROJECT:
        return {
          type: 'project',
          input: this.operation(algebra.input),
          variables: algebra.variables.map((each) => this.#node(each)),
        }
      case Types.DISTINCT:
      case Types.REDUCED:
        return { type: 'distinct', input: this.operation(algebra.input) }
      case Types.SLICE:
        this.monotone = false
        return {
          type: 'slice',
          input: this.operation(algebra.input),
          offset: algebra.start,
          limit: algebra.length ?? Infinity,
        }
      default:
        throw new Refusal(`${algebra.type.toUpperCase()} cannot stand here`, algebra.type)
    }
  }

  #variable(): Variable {
    return `?#${this.#fresh++}`
  }

  #node(given: RdfJs.Term, tripleTerms?: Map<Variable, Shape>): Node {
    const shape = shapeOf(given, 'variables')
    this.#mentioned.push(...nodesOf(shape))
    if (typeof shape === 'string') return shape
    if (tripleTerms === undefined) throw new Refusal('a triple term with variables cannot be the end of a path', '<<')
    const variable = this.#variable()
    tripleTerms.set(variable, shape)
    return variable
  }

  /** A path as joins and unions of patterns (section 18.2.2.4), with closures for what those cannot say. */
  #path(path: Algebra.PropertyPathSymbol, from: Node, to: Node, nodes: readonly Variable[]): Operation {
    const pinned = this.#pinned
    if (![Types.LINK, Types.INV, Types.SEQ].includes(path.type)) pinned.add(from).add(to)
    switch (path.type) {
      case Types.LINK:
        return { ...bgpOf([from, path.iri.value, to]), pinned }
      case Types.INV:
        return this.#path(path.path, to, from, nodes)
      case Types.ALT:
        return { type: 'union', inputs: path.input.map((choice) => this.#path(choice, from, to, nodes)) }
      case Types.SEQ: {
        const between = path.input.slice(1).map(() => this.#variable())
        const stops = [from, ...between, to]
        return joined(path.input.map((part, at) => this.#path(part, stops[at], stops[at + 1], [...nodes, ...between])))
      }
      case Types.NPS: {
        const predicate = this.#variable()
        const outside = call('notin', term(predicate), ...path.iris.map(({ value }) => term(value)))
        const input = { ...bgpOf([from, predicate, to]), filters: [outside], pinned }
        // The set gives each pair once, however many other predicates link it.
        return { type: 'distinct', input: { type: 'project', input, variables: uniqueVariables([from, to]) } }
      }
      default: {
        const ends = [this.#variable(), this.#variable()] as const
        const [zero, many] = [path.type !== Types.ONE_OR_MORE_PATH, path.type !== Types.ZERO_OR_ONE_PATH]
        const trusted = uniqueVariables([from, to]).filter((end) => nodes.includes(end))
        return { type: 'closure', from, to, step: this.#path(path.path, ...ends, ends), ends, zero, many, trusted }
      }
    }
  }

  #aggregate({ variable, aggregator, expression, distinct, separator = ' ' }: Algebra.BoundAggregate): Aggregate {
    const argument = expression.subType === ExpressionTypes.WILDCARD ? undefined : this.#expression(expression)
    return {
      variable: nameOf(variable),
      name: aggregator.toLowerCase() as Aggregate['name'],
      argument,
      distinct,
      separator,
    }
  }

  #expression(algebra: Algebra.Expression, nodes: readonly Variable[] = []): Expression {
    switch (algebra.subType) {
      case ExpressionTypes.TERM: {
        const built = (shape: Shape): Expression =>
          typeof shape === 'string' ? term(shape) : call('triple', ...shape.map(built))
        const expression = built(shapeOf(algebra.term, 'variables'))
        this.#mentioned.push(...variablesIn(expression))
        if (expression.type === 'term' && isWhere(expression.node)) this.#whereValues.push(expression.node)
        return expression
      }
      case ExpressionTypes.EXISTENCE: {
        this.monotone = false
        const start = this.#mentioned.length
        const pattern = this.operation(algebra.input, nodes)
        const exists: Expression = { type: 'exists', pattern, mentions: uniqueVariables(this.#mentioned.slice(start)) }
        return algebra.not ? call('!', exists) : exists
      }
      case ExpressionTypes.OPERATOR:
      case ExpressionTypes.NAMED: {
        const name = algebra.subType === ExpressionTypes.NAMED ? algebra.name.value : algebra.operator.toLowerCase()
        if (name === '||' || name === '&&')
          return chained(
            name,
            linksOf(algebra, name).map((operand) => this.#expression(operand, nodes)),
          )
        if (!isKnownFunction(name)) throw new Refusal(`unknown function <${name}>`, /[^/#:]*$/.exec(name)?.[0] ?? name)
        return { type: 'call', name, args: algebra.args.map((argument) => this.#expression(argument, nodes)) }
      }
      default:
        throw new Refusal('an aggregate cannot stand here', 'SELECT')
    }
  }
}

/** The operands of a chain such as `a || b || c`. A generated query can have thousands, so this does not recurse. */
function linksOf(chain: Algebra.Expression, operator: string): Algebra.Expression[] {
  const [operands, agenda]: Algebra.Expression[][] = [[], [chain]]
  for (let next; (next = agenda.pop()) !== undefined;) {
    if (next.subType === ExpressionTypes.OPERATOR && next.operator === operator) agenda.push(...next.args.toReversed())
    else operands.push(next)
  }
  return operands
}

/** A join, with its basic graph patterns merged so that they are planned as one. */
function joined(operations: Operation[]): Operation {
  const flat = operations.flatMap((operation) => (operation.type === 'join' ? operation.inputs : operation))
  const bgps = flat.filter((operation) => operation.type === 'bgp')
  const merged: Operation = {
    type: 'bgp',
    patterns: bgps.flatMap(({ patterns }) => patterns),
    tripleTerms: new Map(bgps.flatMap(({ tripleTerms }) => [...tripleTerms])),
    filters: bgps.flatMap(({ filters }) => filters),
    pinned: bgps.at(0)?.pinned ?? new Set(),
  }
  const inputs = [...(bgps.length > 0 ? [merged] : []), ...flat.filter(({ type }) => type !== 'bgp')]
  return inputs.length === 1 ? inputs[0] : { type: 'join', inputs }
}

/** A basic graph pattern keeps the conditions that read only its own variables, all of which it binds. */
function filtered(input: Operation, condition: Expression): Operation {
  const isOwn = (bgp: Operation): boolean => variablesIn(condition).every((each) => variablesOf(bgp).includes(each))
  return input.type === 'bgp' && isMovable(condition) && isOwn(input)
    ? { ...input, filters: [...input.filters, condition] }
    : { type: 'filter', input, condition }
}

/** Variables that every row of another endpoint's pattern binds. It may leave some out. */
function certainIn(algebra: Algebra.Operation): Variable[] {
  switch (algebra.type) {
    case Types.BGP:
    case Types.PATH:
      return algebraUtils.inScopeVariables(algebra).map(nameOf)
    case Types.JOIN:
      return algebra.input.flatMap(certainIn)
    case Types.UNION:
      return algebra.input.map(certainIn).reduce((all, some) => all.filter((variable) => some.includes(variable)))
    case Types.LEFT_JOIN:
    case Types.MINUS:
      return certainIn(algebra.input[0])
    case Types.FILTER:
    case Types.EXTEND:
    case Types.GRAPH:
      return certainIn(algebra.input)
    default:
      return []
  }
}
