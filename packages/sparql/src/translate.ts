/** From Traqula's algebra to ours, refusing by name whatever the engine cannot do. */
import type * as RdfJs from '@rdfjs/types'
import { ExpressionTypes, Types, type Algebra } from '@traqula/algebra-transformations-1-2'
import { keyOf, type QuadKeys } from '../../common/src/index.js'
import { isKnownFunction, isVolatile } from './expression.js'
import {
  variablesIn,
  variablesOf,
  type Expression,
  type Node,
  type Operation,
  type Query,
  type Update,
} from './operations.js'

/** Valid SPARQL that is not run. `near` is a word by which to find it in the text. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly near: string,
  ) {
    super(message)
  }
}

const NAMES: Partial<Record<string, [name: string, near?: string]>> = {
  leftjoin: ['OPTIONAL'],
  extend: ['BIND, or an expression in SELECT,', 'AS'],
  group: ['GROUP BY, or an aggregate,', 'SELECT'],
  orderby: ['ORDER BY', 'ORDER'],
  path: ['a property path', 'WHERE'],
  existence: ['EXISTS'],
  deleteinsert: ['an update with WHERE', 'WHERE'],
}

function unsupported(type: string): Refusal {
  const [name, near = name] = NAMES[type] ?? [type.toUpperCase()]
  return new Refusal(`${name} is not supported yet`, near)
}

export function translateQuery(algebra: Algebra.Operation, baseIRI: string | undefined): Query {
  const translator = new Translator()
  const asking = algebra.type === Types.ASK
  const where = translator.operation(asking ? algebra.input : algebra)
  return {
    type: 'query',
    form: asking ? 'ask' : 'select',
    where,
    variables: asking ? [] : variablesOf(where),
    readsNamedGraphs: translator.readsNamedGraphs,
    monotone: true,
    limit: asking ? 1 : where.type === 'slice' ? where.limit : Infinity,
    baseIRI,
  }
}

export function translateUpdate(algebra: Algebra.Operation): Update {
  const quads = (patterns: Algebra.Pattern[]): QuadKeys[] =>
    patterns.map(({ subject, predicate, object, graph }) => {
      if (subject.termType === 'Literal' || subject.termType === 'Quad') {
        throw new Refusal('only an IRI or a blank node can be a subject', subject.value)
      }
      return [keyOf(subject), keyOf(predicate), keyOf(object), keyOf(graph)]
    })
  const steps = (algebra.type === Types.COMPOSITE_UPDATE ? algebra.updates : [algebra]).flatMap((step) => {
    if (step.type === Types.NOP) return []
    if (step.type !== Types.DELETE_INSERT || step.where !== undefined) throw unsupported(step.type)
    return [
      { action: 'delete' as const, quads: quads(step.delete ?? []) },
      { action: 'insert' as const, quads: quads(step.insert ?? []) },
    ]
  })
  return { type: 'update', steps }
}

class Translator {
  readsNamedGraphs = false

  operation(algebra: Algebra.Operation): Operation {
    switch (algebra.type) {
      case Types.BGP:
        return {
          type: 'bgp',
          patterns: algebra.patterns.map(({ subject, predicate, object }) => [
            node(subject),
            node(predicate),
            node(object),
          ]),
          filters: [],
        }
      case Types.JOIN:
        return { type: 'join', inputs: algebra.input.map((input) => this.operation(input)) }
      case Types.FILTER:
        return conjuncts(this.expression(algebra.expression)).reduce(filtered, this.operation(algebra.input))
      case Types.GRAPH:
        if (algebra.name.value.startsWith('urn:somerdfs:where')) {
          throw new Refusal('restricting by time, confidence or trust is not supported yet', 'GRAPH')
        }
        this.readsNamedGraphs = true
        return { type: 'graph', input: this.operation(algebra.input), name: node(algebra.name) }
      case Types.PROJECT:
        return { type: 'project', input: this.operation(algebra.input), variables: algebra.variables.map(node) }
      case Types.DISTINCT:
      case Types.REDUCED:
        return { type: 'distinct', input: this.operation(algebra.input) }
      case Types.SLICE: {
        const input = this.operation(algebra.input)
        return { type: 'slice', input, offset: algebra.start, limit: algebra.length ?? Infinity }
      }
      default:
        if ('input' in algebra && !Array.isArray(algebra.input)) this.operation(algebra.input)
        throw unsupported(algebra.type)
    }
  }

  expression(algebra: Algebra.Expression): Expression {
    if (algebra.subType === ExpressionTypes.TERM) return { type: 'term', node: node(algebra.term) }
    if (algebra.subType !== ExpressionTypes.OPERATOR && algebra.subType !== ExpressionTypes.NAMED) {
      throw unsupported(algebra.subType)
    }
    const name = algebra.subType === ExpressionTypes.NAMED ? algebra.name.value : algebra.operator.toLowerCase()
    if (!isKnownFunction(name)) throw new Refusal(`unknown function <${name}>`, /[^/#:]*$/.exec(name)?.[0] ?? name)
    return { type: 'call', name, args: algebra.args.map((argument) => this.expression(argument)) }
  }
}

function node(term: RdfJs.Term): Node {
  if (term.termType === 'Variable') return `?${term.value}`
  if (term.termType === 'Quad') throw new Refusal('a triple term in a query is not supported yet', '<<')
  return term.termType === 'BlankNode' ? `?_:${term.value}` : keyOf(term)
}

function conjuncts(condition: Expression): Expression[] {
  return condition.type === 'call' && condition.name === '&&' ? condition.args.flatMap(conjuncts) : [condition]
}

/** A pattern binds all of its variables, so a condition on those alone may be tested as soon as they are bound. */
function filtered(input: Operation, condition: Expression): Operation {
  const bound = variablesOf(input)
  return input.type === 'bgp' && !isVolatile(condition) && variablesIn(condition).every((each) => bound.includes(each))
    ? { ...input, filters: [...input.filters, condition] }
    : { type: 'filter', input, condition }
}
