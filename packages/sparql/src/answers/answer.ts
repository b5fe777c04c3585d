/** Evaluates the four query forms: SELECT, ASK, CONSTRUCT and DESCRIBE. */
import {
  admits,
  BATCH_ROWS,
  idSet,
  isResource,
  Kind,
  kindOf,
  RowIndex,
  type Allowance,
  type TermKey,
} from '../../../common/src/index.js'
import { bgpOf, isVariable, type Operation, type Query } from '../algebra/operations.js'
import { columnOf, keepRows, NO_HINTS } from '../execution/batch.js'
import type { Dataset } from '../execution/dataset.js'
import { QueryPace, STEP } from '../execution/pace.js'
import { instantiate } from '../execution/template.js'
import { Environment } from '../expressions/environment.js'
import { evaluate, prepare } from '../operators/evaluate.js'
import type { Profile } from '../operators/profile.js'
import { BATCH_CHARACTERS, charactersIn, rowsOf, type Row } from '../operators/rows.js'
import { run } from '../operators/run.js'
import { identifyConstants } from '../operators/same-as.js'
import type { Scope } from '../operators/scope.js'
import type { Plan } from '../plan/plan.js'
import { scopeFor } from '../views/views.js'
import { annotated } from './annotated.js'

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

/** Prepares a query: replaces its constants by their canonical owl:sameAs names and adds its grades, if need be, and builds its scope. */
export async function scoped(
  given: Query,
  whole: Dataset,
  signal: AbortSignal,
  allowance: Allowance,
  profile?: Profile,
): Promise<[Query, Scope]> {
  const named = whole.identity ? await identifyConstants(given, whole.terms, whole.identity) : given
  const query = whole.grading ? await annotated(named, whole, whole.grading.shown) : named
  const pace = new QueryPace(signal, allowance)
  const environment = new Environment(whole.terms, query.baseIRI, pace.allowance, whole.grading)
  const { readsNamedGraphs } = query
  return [query, { ...scopeFor(query, whole, { readsNamedGraphs, environment, pace, run, evaluate }), profile }]
}

/** The plan of a query that `scoped` has prepared. */
export async function planOf({ where, variables, form }: Query, scope: Scope): Promise<Plan> {
  const plan = await prepare(form === 'ask' ? { type: 'slice', input: where, offset: 0, limit: 1 } : where, scope, {
    variables,
  })
  if (scope.profile) scope.profile.plan = plan
  return plan
}

/** Nothing is evaluated until the batches are read, and the work stops when the reading does. No batch is empty. */
export async function* answer(...given: Parameters<typeof scoped>): AsyncGenerator<Row[]> {
  for await (const rows of answerIn(...(await scoped(...given)))) yield rows
}

export async function* answerIn(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  const rowsOfForm = query.form === 'describe' ? describe : query.form === 'construct' ? construct : select
  for await (const rows of rowsOfForm(query, scope)) {
    if (scope.pace.isDue) await scope.pace.breathe()
    if (rows.length > 0) yield rows
  }
}

async function* select(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  for await (const batch of run(await planOf(query, scope), scope, NO_HINTS))
    for (const rows of rowsOf(batch, query.variables, scope)) yield rows
}

async function* construct(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  const seen = new RowIndex(3)
  const freshBlank = (): TermKey => scope.environment.freshBlank().key
  for await (const rows of select(query, scope)) {
    let [triples, characters] = [[] as Row[], 0]
    for (const row of rows) {
      for (const quad of instantiate(query.template, query.variables, row, freshBlank)) {
        const triple = quad.slice(0, 3)
        const length = charactersIn(triple)
        if (seen.admit(Uint32Array.from(triple, (key) => scope.dataset.terms.id(key)))) {
          scope.pace.allowance.hold(1, 3)
          triples.push(triple)
          characters += length
        }
        if (scope.pace.spend(STEP + length)) await scope.pace.breathe()
        if (characters < BATCH_CHARACTERS) continue
        yield triples
        ;[triples, characters] = [[], 0]
      }
    }
    yield triples
  }
}

/** Each resource's own triples, and those of the blank nodes that they lead to. */
async function* describe(query: Query, scope: Scope): AsyncGenerator<Row[]> {
  const { described, alsoIn } = query
  const wanted = new Set<number>(
    described.filter((node) => !isVariable(node)).map((key) => scope.dataset.terms.id(key)),
  )
  const variables = described.filter(isVariable)
  if (variables.length > 0) {
    for await (const batch of run(await planOf(query, scope), scope, NO_HINTS)) {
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
      yield* rowsOf(ours, TRIPLE, scope)
    }
  }
}
