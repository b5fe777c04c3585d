/** Translates whole queries and updates from Traqula's syntax tree to the algebra. */
import { toAlgebra } from '@traqula/algebra-sparql-1-2'
import { Types, type Algebra } from '@traqula/algebra-transformations-1-2'
import type * as Tree from '@traqula/rules-sparql-1-2'
import { DEFAULT_GRAPH, keyOf } from '../../../common/src/index.js'
import {
  nodesOf,
  type Graphs,
  type Operation,
  type Query,
  type Template,
  type UpdateStep,
} from '../algebra/operations.js'
import { operationsIn } from '../algebra/traversal.js'
import { uniqueVariables, variablesOf } from '../algebra/variables.js'
import { shapeOf, Translator } from './translate.js'
import { Refusal, type Resolver } from './tree.js'

function templateOf(patterns: readonly Algebra.Pattern[] = []): Template {
  return patterns.map(({ subject, predicate, object, graph }) => [
    shapeOf(subject, 'keys'),
    shapeOf(predicate, 'keys'),
    shapeOf(object, 'keys'),
    graph.termType === 'Variable' ? `?${graph.value}` : keyOf(graph),
  ])
}

const variablesUsedBy = (template: Template): string[] =>
  uniqueVariables(template.flatMap((quad) => quad.flatMap(nodesOf)))

const isOrdered = (operation: Operation): boolean =>
  operation.type === 'order' ||
  ((operation.type === 'project' || operation.type === 'distinct') && isOrdered(operation.input))

/** Ordering joins takes quadratic time without yielding to the event loop, and each join deepens the stack. */
const MAX_JOINED = 512
const MAX_PATTERNS = 10_000

function refuseIfTooLarge(where: Operation): void {
  let [patterns, optionals] = [0, 0]
  for (const operation of operationsIn(where)) {
    const joined =
      operation.type === 'bgp' ? operation.patterns.length : operation.type === 'join' ? operation.inputs.length : 0
    if (operation.type === 'bgp') patterns += Math.max(1, joined)
    if (operation.type === 'optional' && operation.input.type === 'optional') optionals++
    if (Math.max(joined, optionals) > MAX_JOINED)
      throw new Refusal(
        `more than the limit of ${MAX_JOINED} patterns or OPTIONALs are joined: use VALUES, or ask in parts`,
        0,
      )
  }
  if (patterns > MAX_PATTERNS)
    throw new Refusal(`the query has more than the limit of ${MAX_PATTERNS} triple patterns: use VALUES`, 0)
}

export function translateQuery(tree: Tree.Query, { services, base }: Resolver): Query {
  let algebra = toAlgebra(tree)
  let graphs: Graphs | undefined
  if (algebra.type === Types.FROM) {
    graphs = { default: algebra.default.map(keyOf), named: algebra.named.map(keyOf) }
    algebra = algebra.input
  }
  // Traqula puts LIMIT outside the query's form, though it counts solutions and not triples.
  const { start: offset = 0, length: limit = Infinity } = algebra.type === Types.SLICE ? algebra : {}
  if (algebra.type === Types.SLICE) algebra = algebra.input

  const translator = new Translator(services)
  const isForm = algebra.type === Types.ASK || algebra.type === Types.CONSTRUCT || algebra.type === Types.DESCRIBE
  const input = translator.operation(isForm ? (algebra as Algebra.Single).input : algebra)
  refuseIfTooLarge(input)
  translator.refuseStrayOptions([...(graphs?.default ?? []), ...(graphs?.named ?? [])])
  const sliced = offset > 0 || limit < Infinity
  const template = algebra.type === Types.CONSTRUCT ? templateOf(algebra.template) : []
  const described =
    algebra.type === Types.DESCRIBE ? algebra.terms.flatMap((each) => shapeOf(each, 'keys')).flatMap(nodesOf) : []
  const form = tree.subType
  return {
    type: 'query',
    form,
    where: sliced ? { type: 'slice', input, offset, limit } : input,
    variables: form === 'select' ? variablesOf(input) : uniqueVariables(variablesUsedBy(template), described),
    template,
    described,
    graphs,
    readsNamedGraphs: translator.readsNamedGraphs || graphs !== undefined,
    narrows: translator.narrows,
    callsServices: services.length > 0,
    monotone: translator.monotone && !(sliced && isOrdered(input)),
    limit: form === 'ask' ? 1 : form === 'select' ? limit : Infinity,
    baseIRI: base,
  }
}

const graphOf = (graph: 'DEFAULT' | 'NAMED' | 'ALL' | { value: string } | undefined): string =>
  graph === undefined || graph === 'DEFAULT' ? DEFAULT_GRAPH : typeof graph === 'string' ? graph : graph.value

export function translateStep(operation: Tree.UpdateOperation, resolver: Resolver): UpdateStep {
  const { loc } = operation
  const nothing: Tree.PatternGroup = { type: 'pattern', subType: 'group', patterns: [], loc }
  // WHERE is translated apart, as a query: in an update Traqula pushes GRAPH down to the patterns, which changes
  // the meaning of MINUS and of subqueries.
  const bare = operation.subType === 'modify' ? { ...operation, where: nothing } : operation
  const algebra = toAlgebra({ type: 'update', updates: [{ context: [], operation: bare }], loc }, { quads: true })

  switch (algebra.type) {
    case Types.LOAD:
      return {
        action: 'load',
        source: algebra.source.value,
        into: graphOf(algebra.destination),
        silent: algebra.silent ?? false,
      }
    case Types.CLEAR:
    case Types.DROP:
      return { action: 'clear', graphs: graphOf(algebra.source) }
    case Types.CREATE:
      return { action: 'create', graph: algebra.source.value, silent: algebra.silent ?? false }
    case Types.ADD:
    case Types.COPY:
    case Types.MOVE:
      return {
        action: algebra.type,
        from: graphOf(algebra.source),
        to: graphOf(algebra.destination),
        silent: algebra.silent ?? false,
      }
    case Types.DELETE_INSERT:
      break
    default:
      throw new Refusal(`${algebra.type} is not an update`, 0)
  }

  const [remove, insert] = [templateOf(algebra.delete), templateOf(algebra.insert)]
  if (operation.subType !== 'modify' && operation.subType !== 'deletewhere') {
    const [subject] = insert.find(([first]) => typeof first !== 'string' || /^["[]/.test(first)) ?? []
    if (subject !== undefined)
      throw new Refusal('only an IRI or a blank node can be a subject', String(subject).replace(/^"(.*)".*/s, '$1'))
    return { action: 'modify', remove, insert }
  }

  const where =
    operation.subType === 'modify' ? operation.where : { ...nothing, patterns: operation.data.map(asPattern) }
  const datasets =
    operation.subType === 'modify' ? operation.from : { type: 'datasetClauses' as const, clauses: [], loc }
  const query = translateQuery(
    { type: 'query', subType: 'ask', context: [], datasets, where, solutionModifiers: {}, loc },
    resolver,
  )
  const within = operation.subType === 'modify' ? operation.graph?.value : undefined
  const graphs = query.graphs ?? (within === undefined ? undefined : { default: [within] })
  const variables = variablesUsedBy([...remove, ...insert])
  const readsNamedGraphs = query.readsNamedGraphs || graphs !== undefined
  return {
    action: 'modify',
    remove,
    insert,
    where: { ...query, form: 'select', variables, graphs, readsNamedGraphs, limit: Infinity },
  }
}

function asPattern(quads: Tree.Quads): Tree.Pattern {
  if (quads.type !== 'graph') return quads
  return { type: 'pattern', subType: 'graph', name: quads.graph, patterns: [quads.triples], loc: quads.loc }
}

/** A query with the graphs that the protocol's parameters choose, in place of those of its own text. */
export const withGraphs = (query: Query, graphs: Graphs): Query => ({ ...query, graphs, readsNamedGraphs: true })
