/** A query's plan as users see it, and the order in which a terminal or a page lists its operators. */

/** One operator of a query's plan. */
export interface PlanStep {
  /** Such as `scan`, `join`, `optional`, `filter` or `group`. */
  operator: string
  /** What it reads or computes, and how. */
  detail: string
  /** The peers that hold a scan's triples or run a subplan, an endpoint, or else the peer that was asked. Empty if that is not known. */
  at: string[]
  /** How many rows it was expected to give each time that it is run. */
  estimatedRows: number
  /** How many times it was run. This and the next three are there only if the query was run. */
  runs?: number
  /** Over all its runs. */
  rows?: number
  /** What it and its inputs received from other peers. */
  bytes?: number
  /** The time in it and in its inputs. */
  milliseconds?: number
  /** For a join, its left side and then its right. After those come the patterns of any EXISTS that it has. */
  inputs: PlanStep[]
}

/** These do not work on the rows of a first input: all their inputs are parts of them. */
const WITH_PARTS = ['union', 'path', 'graph', 'shared', 'subplan']

/** The operators in the order in which rows pass through them. The parts of one, such as a join's right side, are a level deeper. */
export function planLines(step: PlanStep, depth = 0): { step: PlanStep; depth: number }[] {
  const [before, parts] = WITH_PARTS.includes(step.operator)
    ? [[], step.inputs]
    : [step.inputs.slice(0, 1), step.inputs.slice(1)]
  return [
    ...before.flatMap((input) => planLines(input, depth)),
    { step, depth },
    ...parts.flatMap((part) => planLines(part, depth + 1)),
  ]
}

/** A count of rows to two significant digits, since it is a guess. */
export const roughly = (rows: number): string =>
  rows >= 1e9 ? 'unknown' : (rows > 0 && rows < 1 ? 1 : Math.round(Number(rows.toPrecision(2)))).toLocaleString('en')
