/**
 * Rewrites a SELECT for `annotate` and `sources`, which show each row's grade: its confidence, periods and trust, or the
 * peers whose facts support it. The grade is one more column: the meet over the triples that the row matched. DISTINCT
 * takes the join over the rows that it merges.
 */
import {
  call,
  filterOf,
  term,
  type Expression,
  type Operation,
  type OperationOf,
  type Query,
  type Variable,
} from '../algebra/operations.js'
import { existsIn, variablesOf } from '../algebra/variables.js'
import type { Dataset, GradeOptions } from '../execution/dataset.js'
import { unfiltered } from '../normalise/semijoins.js'
import { GradeColumns } from './grade-columns.js'

/** Each added column, the option that adds it, and the function that gives it. */
const COLUMNS = [
  ['?confidence', 'annotate', 'grade_confidence'],
  ['?periods', 'annotate', 'grade_periods'],
  ['?trust', 'annotate', 'grade_trust'],
  ['?sources', 'sources', 'grade_sources'],
] as const

/** Takes the solution modifiers off a query, from the outside in. */
function splitModifiers({ where }: Query): { isDistinct: boolean; order?: OperationOf<'order'>; solutions: Operation } {
  const inside = (operation: Operation, type: Operation['type']): Operation =>
    operation.type === type && 'input' in operation ? operation.input : operation
  const unsliced = inside(where, 'slice')
  const ordered = inside(inside(unsliced, 'distinct'), 'project')
  const order = ordered.type === 'order' ? ordered : undefined
  return { isDistinct: unsliced.type === 'distinct', order, solutions: inside(ordered, 'order') }
}

/**
 * The query's own columns, and the grade's with their functions. A grade column whose name the patterns already bind
 * gets a trailing `_`.
 */
function columnsFor(query: Query, options: GradeOptions): [own: Variable[], added: Map<Variable, string>] {
  const bound = variablesOf(splitModifiers(query).solutions)
  const free = (name: Variable): Variable => (bound.includes(name) ? free(`${name}_`) : name)
  const added = new Map(COLUMNS.filter(([, option]) => options[option]).map(([name, , part]) => [free(name), part]))
  return [query.variables.filter((variable) => !added.has(variable)), added]
}

export function gradedHead(query: Query, options: GradeOptions): string[] {
  const [own, added] = columnsFor(query, options)
  return [...own, ...added.keys()].map((variable) => variable.slice(1))
}

export async function annotated(query: Query, dataset: Dataset, options: GradeOptions): Promise<Query> {
  const columns = new GradeColumns(options)
  if (query.views?.size) throw columns.refusal('a view')
  if (query.form !== 'select' || query.graphs) throw columns.refusal(query.graphs ? 'FROM' : query.form.toUpperCase())
  const { isDistinct, order, solutions } = splitModifiers(query)
  const [own, added] = columnsFor(query, options)
  const shown = ([input, grade]: [Operation, Variable]): Operation => ({
    type: 'extend',
    input,
    bindings: Array.from(added, ([name, part]) => [name, call(part, term(grade))]),
  })

  // The outermost filters, and ORDER BY, can read the added columns.
  const [matched, conditions] = unfiltered(solutions)
  const hasExists = (condition: Expression): boolean => existsIn(condition).length > 0
  const graded = await columns.graded(filterOf(matched, conditions.filter(hasExists)), dataset)
  let where = filterOf(
    shown(graded),
    conditions.filter((condition) => !hasExists(condition)),
  )
  if (order) where = { ...order, input: where }
  if (isDistinct) where = shown(columns.merged([where, graded[1]], own))
  const variables = [...own, ...added.keys()]
  where = { type: 'project', input: where, variables }
  return { ...query, variables, where: query.where.type === 'slice' ? { ...query.where, input: where } : where }
}
