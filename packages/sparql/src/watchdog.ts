/**
 * A regular expression can backtrack for years on one short string, and nothing in the same thread could stop it.
 * So expressions that have one run under the time limit of node:vm, which can.
 */
import { createContext, Script, type Context } from 'node:vm'
import { InputError, type Pace } from '../../common/src/index.js'
import type { Evaluator } from './expression.js'
import type { Expression } from './operations.js'
import type { Outcome } from './values.js'

/** A run of rows ends by itself after a slice, so the limit is met only when one row has taken nearly all of it. */
const SLICE_MS = 10
const LIMIT_MS = 500

const RUN = new Script('job()')
let context: Context | undefined

export const usesRegex = (expression: Expression): boolean =>
  expression.type === 'call' && (['regex', 'replace'].includes(expression.name) || expression.args.some(usesRegex))

/** Evaluates every row now, and returns a way to look the values up. */
export async function watched(evaluate: Evaluator, rows: number, pace: Pace): Promise<Evaluator> {
  const values: Outcome[] = []
  const job = (): void => {
    const until = performance.now() + SLICE_MS
    while (values.length < rows && performance.now() < until) values.push(evaluate(values.length))
  }
  while (values.length < rows) {
    context ??= createContext()
    context.job = job
    try {
      RUN.runInContext(context, { timeout: LIMIT_MS })
    } catch (error) {
      // This error is made inside the context, so it is no instance of our Error.
      if ((error as { code?: unknown }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error
      throw new InputError(
        `a regular expression took over ${LIMIT_MS / 1000} s on one value: avoid repeating a group that itself repeats`,
      )
    } finally {
      context.job = undefined
    }
    await pace.breathe()
  }
  return (row) => values[row]
}
