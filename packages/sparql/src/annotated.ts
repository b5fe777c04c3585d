/** A query's rows with their grades: the meet over the triples that a row matched, and under DISTINCT the join over its solutions. */
import { entry, InputError, NO_TERM, type TermKey } from '../../common/src/index.js'
import type { Row } from './answer.js'
import { coalesce, columnOf, NO_HINTS, type Batch } from './batch.js'
import type { Grading } from './dataset.js'
import { existsIn, isVariable, isWhere, type Operation, type Pattern, type Query } from './operations.js'
import type { Scope } from './scope.js'
import { existentialsOf } from './witnessed.js'

const COLUMNS = ['confidence', 'periods', 'trust']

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

/** The names of the columns that are added. One that the query has already is given an underscore. */
export function gradeColumns(taken: readonly string[]): string[] {
  const free = (name: string): string => (taken.includes(name) ? free(`${name}_`) : name)
  return COLUMNS.map(free)
}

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
  const inside = (operation: Operation, type: Operation['type']): Operation =>
    operation.type === type && 'input' in operation ? operation.input : operation
  const { offset, limit } = query.where.type === 'slice' ? query.where : { offset: 0, limit: Infinity }
  const unsliced = inside(query.where, 'slice')
  const solutions = inside(inside(unsliced, 'distinct'), 'project')
  const patterns = await patternsIn(inside(solutions, 'order'), scope, NO_TERM)
  const { terms } = scope.dataset

  async function graded(batch: Batch): Promise<[TermKey[], Grade][]> {
    let grades = Array<Grade>(batch.size).fill(grading.top)
    for (const { pattern, graph, scope: own } of patterns) {
      const [s, p, o] = pattern.map((node) =>
        isVariable(node) ? columnOf(batch, node) : new Uint32Array(batch.size).fill(terms.id(node)),
      )
      const more = await (own.dataset.grading as Grading<Grade>).of(graph, [s, p, o])
      grades = grades.map((grade, row) => grading.meet(grade, more[row]))
    }
    const columns = query.variables.map((variable) => columnOf(batch, variable))
    return grades.map((grade, row) => [columns.map((column) => terms.key(column[row])), grade])
  }

  let seen = 0
  const written = (rows: [TermKey[], Grade][]): Row[] =>
    rows
      .slice(Math.max(0, offset - seen), offset + limit - ((seen += rows.length) - rows.length))
      .map(([row, grade]) => [...row, ...grading.columns(grade)])
  const distinct = new Map<string, [TermKey[], Grade]>()
  for await (const batch of coalesce(scope.evaluate(solutions, scope, NO_HINTS))) {
    const rows = await graded(batch)
    if (unsliced.type !== 'distinct') yield written(rows)
    else {
      scope.pace.allowance.hold(rows.length, 64)
      for (const [row, grade] of rows) {
        const known = entry(distinct, JSON.stringify(row), (): [TermKey[], Grade] => [row, grade])
        known[1] = grading.join(known[1], grade)
      }
    }
    if (seen >= offset + limit) return
  }
  yield written([...distinct.values()])
}
