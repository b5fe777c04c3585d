/**
 * Evaluates a SELECT under `annotate`, which adds each row's confidence, periods and trust (its grade). A row's grade
 * is the meet over the triples that it matched. DISTINCT takes the join over the rows that it merges.
 */
import { entry, InputError, NO_TERM } from '../../../common/src/index.js'
import {
  existsIn,
  isVariable,
  isWhere,
  variablesOf,
  type Expression,
  type Operation,
  type OperationOf,
  type Pattern,
  type Query,
  type Variable,
} from '../algebra/operations.js'
import { coalesce, columnOf, NO_HINTS, transform, withColumn, type Batch, type Batches } from '../execution/batch.js'
import type { Grading } from '../execution/dataset.js'
import { filter } from '../operators/filter-and-bind.js'
import { orderBy } from '../operators/order.js'
import { charactersIn, rowsOf, type Row } from '../operators/rows.js'
import type { Scope } from '../operators/scope.js'
import { existentialsOf } from '../operators/tree-witnesses.js'

const COLUMNS = ['?confidence', '?periods', '?trust']
/** A hidden column that holds the index of each row's grade, plus one. */
const GRADE = '?#grade'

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

interface Matched {
  pattern: Pattern
  scope: Scope
  graph: number
}

async function patternsIn(operation: Operation, scope: Scope, graph: number): Promise<Matched[]> {
  const { dataset } = scope
  if (operation.type === 'values') return []
  if (operation.type === 'join')
    return (await Promise.all(operation.inputs.map((input) => patternsIn(input, scope, graph)))).flat()
  if (operation.type === 'filter' && existsIn(operation.condition).length === 0)
    return patternsIn(operation.input, scope, graph)
  if (operation.type === 'graph' && !isVariable(operation.name)) {
    const inner = isWhere(operation.name) ? await dataset.within?.(operation.name) : undefined
    if (inner !== undefined) return patternsIn(operation.input, { ...scope, dataset: inner }, graph)
    return patternsIn(operation.input, scope, dataset.terms.id(operation.name))
  }
  if (operation.type !== 'bgp') throw refusal(NAMES[operation.type] ?? operation.type.toUpperCase())
  if (operation.tripleTerms.size > 0) throw refusal('a triple term with variables')
  const blanks = graph === NO_TERM ? existentialsOf(operation) : []
  if (blanks.length > 0 && (await dataset.defaultGraph.treeWitnesses?.(operation.patterns, blanks))?.length)
    throw refusal('blank nodes that can match unnamed things: use variables for them')
  return operation.patterns.map((pattern) => ({ pattern, scope, graph }))
}

export async function* annotated<Grade>(query: Query, scope: Scope, grading: Grading<Grade>): AsyncGenerator<Row[]> {
  if (query.views?.size) throw refusal('a view')
  if (query.form !== 'select' || query.graphs) throw refusal(query.graphs ? 'FROM' : query.form.toUpperCase())
  const { offset, limit } = query.where.type === 'slice' ? query.where : { offset: 0, limit: Infinity }
  const { isDistinct, order, solutions } = splitModifiers(query)
  const [own, added] = columnsFor(query)
  const patterns = await patternsIn(solutions, scope, NO_TERM)
  const { terms } = scope.dataset

  /** The distinct grades, and the cells of each, keyed by its written form. */
  const [grades, places] = [[] as Grade[], new Map<string, number[]>()]
  async function graded(batch: Batch): Promise<Batch> {
    let found = Array<Grade>(batch.size).fill(grading.top)
    for (const { pattern, graph, scope: inner } of patterns) {
      const [s, p, o] = pattern.map((node) =>
        isVariable(node) ? columnOf(batch, node) : new Uint32Array(batch.size).fill(terms.id(node)),
      )
      const more = await (inner.dataset.grading as Grading<Grade>).of(graph, [s, p, o])
      found = found.map((grade, row) => grading.meet(grade, more[row]))
    }
    const cells = found.map((grade) => {
      const keys = grading.columns(grade)
      return entry(places, JSON.stringify(keys), () => [grades.push(grade), ...keys.map((key) => terms.id(key))])
    })
    return [GRADE, ...added].reduce(
      (all, variable, at) =>
        withColumn(
          all,
          variable,
          Uint32Array.from(cells, (row) => row[at]),
        ),
      batch,
    )
  }

  // The outermost filters, and ORDER BY, can read the added columns.
  const conditions: Expression[] = []
  let matched = solutions
  for (; matched.type === 'filter'; matched = matched.input) conditions.push(matched.condition)
  const filtered = conditions.reduce<Batches>(
    (rows, condition) => filter(rows, condition, scope),
    transform(coalesce(scope.evaluate(matched, scope, NO_HINTS)), graded),
  )

  let seen = 0
  const written = (rows: [Row, Grade][]): Row[] =>
    rows
      .slice(Math.max(0, offset - seen), offset + limit - ((seen += rows.length) - rows.length))
      .map(([row, grade]) => [...row, ...grading.columns(grade)])
  const distinct = new Map<string, [Row, Grade]>()
  for await (const batch of order ? orderBy(filtered, order, scope) : filtered) {
    const places = columnOf(batch, GRADE)
    let next = 0
    for (const keys of rowsOf(batch, own, scope)) {
      const rows = keys.map((row): [Row, Grade] => [row, grades[places[next++] - 1]])
      if (!isDistinct) yield written(rows)
      else {
        for (const [row, grade] of rows) {
          const known = entry(distinct, row.map((key) => terms.id(key)).join(), (): [Row, Grade] => {
            scope.pace.allowance.take(512 + 2 * charactersIn(row))
            return [row, grade]
          })
          known[1] = grading.join(known[1], grade)
        }
        await scope.pace.breathe()
      }
    }
    if (seen >= offset + limit) return
  }
  yield written([...distinct.values()])
}
