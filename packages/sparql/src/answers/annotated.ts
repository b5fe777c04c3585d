/**
 * Rewrites a SELECT for `annotate`, which adds each row's confidence, periods and trust (its grade). The grade is one
 * more column: the meet over the triples that the row matched. DISTINCT takes the join over the rows that it merges.
 */
import { InputError } from '../../../common/src/index.js'
import {
  call,
  filterOf,
  isVariable,
  isWhere,
  term,
  type Expression,
  type Operation,
  type OperationOf,
  type Query,
  type Variable,
} from '../algebra/operations.js'
import { existsIn, variablesOf } from '../algebra/variables.js'
import type { Dataset } from '../execution/dataset.js'
import { unfiltered } from '../normalise/semijoins.js'
import { existentialsOf } from '../reformulate/tree-witnesses.js'

const COLUMNS = ['?confidence', '?periods', '?trust']
/** The functions that give those columns. */
const PARTS = ['grade_confidence', 'grade_periods', 'grade_trust']
const [GRADE, BEST_GRADE] = ['?#grade', '?#best']

const NAMES: Partial<Record<Operation['type'], string>> = {
  ...{ closure: 'a property path', extend: 'BIND or AS', group: 'an aggregate', filter: 'EXISTS' },
  ...{
    project: 'a subquery or a path',
    distinct: 'a subquery or a path',
    slice: 'a subquery',
    graph: 'GRAPH with a variable',
  },
}

const refusal = (what: string): InputError =>
  new InputError(`annotate is for a SELECT of patterns, joins and filters, and this query has ${what}`)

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
 * The query's own columns, and the grade's. A grade column whose name the patterns already bind gets a trailing `_`.
 */
function columnsFor(query: Query): [own: Variable[], added: Variable[]] {
  const bound = variablesOf(splitModifiers(query).solutions)
  const free = (name: Variable): Variable => (bound.includes(name) ? free(`${name}_`) : name)
  const added = COLUMNS.map(free)
  return [query.variables.filter((variable) => !added.includes(variable)), added]
}

export const gradedHead = (query: Query): string[] =>
  columnsFor(query)
    .flat()
    .map((variable) => variable.slice(1))

/**
 * Has each basic graph pattern bind its grade, to a variable that is added to `grades`.
 * @param dataset Undefined inside a named graph, where nothing unnamed is matched.
 */
async function withGrades(operation: Operation, dataset: Dataset | undefined, grades: Variable[]): Promise<Operation> {
  if (operation.type === 'values') return operation
  if (operation.type === 'join') {
    const inputs: Operation[] = []
    for (const input of operation.inputs) inputs.push(await withGrades(input, dataset, grades))
    return { ...operation, inputs }
  }
  if (operation.type === 'filter' && existsIn(operation.condition).length === 0)
    return { ...operation, input: await withGrades(operation.input, dataset, grades) }
  if (operation.type === 'graph' && !isVariable(operation.name)) {
    const inner = isWhere(operation.name) ? await dataset?.within?.(operation.name) : undefined
    return { ...operation, input: await withGrades(operation.input, inner, grades) }
  }
  if (operation.type !== 'bgp') throw refusal(NAMES[operation.type] ?? operation.type.toUpperCase())
  if (operation.tripleTerms.size > 0) throw refusal('a triple term with variables')
  const blanks = existentialsOf(operation)
  if (blanks.length > 0 && (await dataset?.defaultGraph.treeWitnesses?.(operation.patterns, blanks))?.length)
    throw refusal('blank nodes that can match unnamed things: use variables for them')
  grades.push(`${GRADE}${grades.length}`)
  return { type: 'grade', input: operation, patterns: operation.patterns, variable: grades[grades.length - 1] }
}

export async function annotated(query: Query, dataset: Dataset): Promise<Query> {
  if (query.views?.size) throw refusal('a view')
  if (query.form !== 'select' || query.graphs) throw refusal(query.graphs ? 'FROM' : query.form.toUpperCase())
  const { isDistinct, order, solutions } = splitModifiers(query)
  const [own, added] = columnsFor(query)
  const shown = (grade: Variable): [Variable, Expression][] =>
    added.map((name, at) => [name, call(PARTS[at], term(grade))])

  // The outermost filters, and ORDER BY, can read the added columns.
  const [matched, conditions] = unfiltered(solutions)
  if (conditions.some((condition) => existsIn(condition).length > 0)) throw refusal('EXISTS')
  const grades: Variable[] = []
  const input = await withGrades(matched, dataset, grades)
  const bindings: [Variable, Expression][] = [[GRADE, call('grade_meet', ...grades.map(term))], ...shown(GRADE)]
  let where = filterOf({ type: 'extend', input, bindings }, conditions)
  if (order) where = { ...order, input: where }
  if (isDistinct) {
    // A key that no row binds makes no group of no rows.
    const keys = own.length > 0 ? own : ['?#none']
    const best = {
      variable: BEST_GRADE,
      name: 'best_grade',
      argument: term(GRADE),
      distinct: false,
      separator: '',
    } as const
    where = {
      type: 'extend',
      input: { type: 'group', input: where, keys, aggregates: [best] },
      bindings: shown(BEST_GRADE),
    }
  }
  const variables = [...own, ...added]
  where = { type: 'project', input: where, variables }
  return { ...query, variables, where: query.where.type === 'slice' ? { ...query.where, input: where } : where }
}
