/** The four forms of query. */
import {
  admits,
  BATCH_ROWS,
  idSet,
  isResource,
  Kind,
  kindOf,
  Pace,
  RowIndex,
  type Allowance,
  type TermKey,
} from '../../common/src/index.js'
import { annotated } from './annotated.js'
import { columnOf, keepRows, NO_HINTS, type Batch } from './batch.js'
import type { Dataset } from './dataset.js'
import { evaluate, slice } from './evaluate.js'
import { Environment } from './expression.js'
import { identifyConstants } from './identify.js'
import { bgpOf, isVariable, type Operation, type Query, type Variable } from './operations.js'
import type { Scope } from './scope.js'
import { instantiate } from './template.js'
import { scopeFor } from './views.js'

/** A key for each variable, empty where it is unbound. */
export type Row = readonly TermKey[]

/** The rows of a query. An ASK has no variables, and one row if it is true. A graph's rows are its triples. */
export interface Answer {
  form: Query['form']
  /** Without the question mark. */
  variables: string[]
  batches: AsyncIterable<Row[]>
}

export const givesGraph = (form: Query['form']): boolean => form === 'construct' || form === 'describe'

const TRIPLE = ['?subject', '?predicate', '?object'] as const

export const headOf = ({ form, variables }: Query): Omit<Answer, 'batches'> => ({
  form,
  variables: (givesGraph(form) ? TRIPLE : variables).map((variable) => variable.slice(1)),
})

/** The query as it is to be evaluated, and what to evaluate it in. */
export async function scoped(
  given: Query,
  whole: Dataset,
  signal: AbortSignal,
  allowance: Allowance,
): Promise<[Query, Scope]> {
  const query = whole.identity ? await identifyConstants(given, whole.terms, whole.identity) : given
  const environment = new Environment(whole.terms, query.baseIRI)
  return [
    query,
    scopeFor(query, whole, {
      discreet: query.readsNamedGraphs,
      environment,
      pace: new Pace(signal, allowance),
      evaluate,
    }),
  ]
}

/** Nothing is evaluated until the batches are read, and the work stops when the reading does. No batch is empty. */
export async function* answer(...given: Parameters<typeof scoped>): AsyncGenerator<Row[]> {
  yield* answerIn(...(await scoped(...given)))
}

export async function* answerIn(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  const rowsOfForm = query.form === 'describe' ? describe : query.form === 'construct' ? construct : select
  const { grading } = scope.dataset
  for await (const rows of grading ? annotated(query, scope, grading) : rowsOfForm(query, scope)) {
    await scope.pace.breathe()
    if (rows.length > 0) yield rows
  }
}

function rowsOf(batch: Batch, variables: readonly Variable[], { dataset: { terms } }: Scope): Row[] {
  const columns = variables.map((variable) => columnOf(batch, variable))
  const rows: Row[] = []
  for (let row = 0; row < batch.size; row++) rows.push(columns.map((column) => terms.key(column[row])))
  return rows
}

async function* select({ where, variables, limit }: Query, scope: Scope): AsyncGenerator<Row[]> {
  for await (const batch of slice(evaluate(where, scope, NO_HINTS), 0, limit)) yield rowsOf(batch, variables, scope)
}

async function* construct(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  const seen = new RowIndex(3)
  const freshBlank = (): TermKey => scope.environment.freshBlank().key
  for await (const rows of select(query, scope)) {
    const before = seen.size
    yield rows
      .flatMap((row) => instantiate(query.template, query.variables, row, freshBlank))
      .map((quad) => quad.slice(0, 3))
      .filter((triple) => seen.admit(Uint32Array.from(triple, (key) => scope.dataset.terms.id(key))))
    scope.pace.allowance.hold(seen.size - before, 3)
  }
}

/** Each resource's own triples, and those of the blank nodes that they lead to. */
async function* describe({ where, described, alsoIn }: Query, scope: Scope): AsyncGenerator<Row[]> {
  const wanted = new Set<number>(
    described.filter((node) => !isVariable(node)).map((key) => scope.dataset.terms.id(key)),
  )
  const variables = described.filter(isVariable)
  if (variables.length > 0) {
    for await (const batch of evaluate(where, scope, NO_HINTS)) {
      for (const variable of variables)
        for (const id of columnOf(batch, variable)) if (id !== 0 && isResource(id)) wanted.add(id)
    }
  }
  const [subject, , object] = TRIPLE
  for (const agenda = [...wanted]; agenda.length > 0;) {
    const subjects = idSet(agenda.splice(0, BATCH_ROWS))
    const inputs: Operation[] = [
      bgpOf(TRIPLE),
      ...(alsoIn ? [{ type: 'graph', name: alsoIn, input: bgpOf(TRIPLE) } as const] : []),
    ]
    for await (const batch of evaluate({ type: 'union', inputs }, scope, new Map([[subject, subjects]]))) {
      const ours = keepRows(batch, (row) => admits(subjects, columnOf(batch, subject)[row]))
      for (const id of columnOf(ours, object)) {
        if (kindOf(id) !== Kind.blank || wanted.has(id)) continue
        wanted.add(id)
        agenda.push(id)
      }
      yield rowsOf(ours, TRIPLE, scope)
    }
  }
}
