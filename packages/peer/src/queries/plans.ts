/** A query's plan, without running it, and a plan as text for a terminal. */
import { planLines, printable, roughly, type PlanStep, type PrefixTable } from '../../../common/src/index.js'
import { Citer } from '../../../ontology/src/index.js'
import { planOf, scoped, stepsOf, type Plan, type Query } from '../../../sparql/src/index.js'
import type { PlanReport } from '../types/index.js'
import { QueryRun, type Evaluator, type QueryHost, type UncheckedOptions } from './query-run.js'

/** It reformulates the query, which may ask other peers for their axioms. It reads none of their facts. */
export async function reportPlan(
  query: Query,
  options: UncheckedOptions,
  host: QueryHost,
  prefixes: PrefixTable,
): Promise<PlanReport> {
  const found: { plan?: Plan } = {}
  const evaluator: Evaluator = async function* (...given) {
    found.plan = await planOf(...(await scoped(...given)))
    yield []
  }
  const run = new QueryRun(query, options, host, { evaluator })
  await run.batches.next()
  const plan = found.plan && stepsOf(found.plan, run.context.self.name, new Citer(prefixes).name)
  return { entailment: run.entailment, missing: [...(run.incomplete?.missing ?? [])], plan }
}

/** Of more peers than this, only the number is shown. */
const NAMED_PEERS = 3

const placeOf = ({ at }: PlanStep): string =>
  at.length > NAMED_PEERS ? `${at.length} peers` : printable(at.join(', '))

/** A table with the figures first, so that a long operator does not push them out of sight. */
export function describePlan(plan: PlanStep): string {
  const wasRun = plan.rows !== undefined
  const lines = planLines(plan).map(({ step, depth }) => {
    const { operator, detail, estimatedRows, runs = 1, rows = 0, bytes = 0, milliseconds = 0 } = step
    const actual = [rows.toLocaleString('en'), bytes.toLocaleString('en'), milliseconds.toFixed(1)]
    const figures = [roughly(estimatedRows * Math.max(1, runs)), ...(wasRun ? (runs > 0 ? actual : ['', '', '']) : [])]
    return { figures, at: placeOf(step), text: `${'  '.repeat(depth)}${operator} ${detail}`.trimEnd() }
  })
  const all = [
    { figures: ['Estimate', ...(wasRun ? ['Rows', 'Bytes', 'ms'] : [])], at: 'At', text: 'Operator' },
    ...lines,
  ]
  const widest = (cell: (line: (typeof all)[number]) => string): number =>
    all.reduce((most, line) => Math.max(most, cell(line).length), 0)
  const [widths, placeWidth] = [
    all[0].figures.map((_, at) => widest(({ figures }) => figures[at])),
    widest(({ at }) => at),
  ]
  return all
    .map(
      ({ figures, at, text }) =>
        `${[...figures.map((figure, column) => figure.padStart(widths[column])), at.padEnd(placeWidth), text].join('  ')}\n`,
    )
    .join('')
}
