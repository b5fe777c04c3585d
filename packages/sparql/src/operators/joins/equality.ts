/**
 * Joins on `=`, which compares values and not terms. Each side gets hidden columns in which equal values have equal
 * cells, so that they can be hashed. The condition is still checked on each pair.
 */
import { entry, idSet, isResource, Kind, newIds, uniteSpans, type Span } from '../../../../common/src/index.js'
import { variableOf, type Variable } from '../../algebra/operations.js'
import { withColumn, type Batch, type Hint } from '../../execution/batch.js'
import { STEP } from '../../execution/pace.js'
import { spanAround } from '../../expressions/restrictions.js'
import type { Condition } from '../../plan/plan.js'
import { bucketsOf, hasOneSpelling, lengthOf } from '../../values/values.js'
import { computeColumn } from '../filter-and-bind.js'
import type { Scope } from '../scope.js'

/** The first is unbound for a float, which is compared with other numbers at its own precision. */
const [EXACT, NEAR] = ['?#exact', '?#near']
export const EQUALITY_COLUMNS = [EXACT, NEAR]

/** Roughly what a bucket keeps in memory. */
const BUCKET_BYTES = 96

export class Equality {
  /** A value with several spellings gets a number that looks like a triple term's id. No triple term keeps its own. */
  readonly #buckets = new Map<number | string, number>()

  constructor(
    readonly sides: readonly [Condition, Condition],
    readonly scope: Scope,
  ) {}

  /** The right side's variable, if a hint can be given for it. */
  get variable(): Variable | undefined {
    return variableOf(this.sides[1])
  }

  /** Adds the hidden columns. For the left side, it also tells what the right side's values must be, if it can. */
  async keyed(batch: Batch, side: 0 | 1): Promise<{ batch: Batch; hint?: Hint }> {
    const { environment, pace } = this.scope
    const ids = await computeColumn(this.sides[side], batch, this.scope)
    const [exact, near] = [newIds(ids.length), newIds(ids.length)]
    const spans: (Span | undefined)[] = []
    let terms = 0
    await pace.repeat(ids.length, (row) => {
      const id = ids[row]
      const value = isResource(id) ? undefined : environment.value(id)
      if (value === undefined || hasOneSpelling(value)) {
        // An error is equal to nothing, not even to an error on the other side.
        exact[row] = near[row] = id === 0 ? this.#bucket(`error ${side}`) : id
        terms += Number(id !== 0)
        return 1 + lengthOf(value)
      }
      const buckets = bucketsOf(value)
      near[row] = this.#bucket(buckets.near)
      exact[row] = buckets.exact === undefined ? 0 : this.#bucket(buckets.exact)
      if (side === 0) spans.push(spanAround(value.key))
      return STEP + lengthOf(value)
    })
    const keyed = withColumn(withColumn(batch, EXACT, exact), NEAR, near)
    if (side === 1) return { batch: keyed }
    if (spans.length === 0) return { batch: keyed, hint: idSet(ids.filter((id) => id !== 0)) }
    return {
      batch: keyed,
      hint: terms === 0 && spans.every((span) => span !== undefined) ? uniteSpans(spans) : undefined,
    }
  }

  #bucket(key: number | string): number {
    return entry(this.#buckets, key, () => {
      this.scope.pace.allowance.take(BUCKET_BYTES + 2 * String(key).length)
      return (this.#buckets.size << 2) | Kind.triple
    })
  }
}
