/** Under `annotate`, adds the column of each row's grade: the meet over the triples that the row matched. */
import { newIds, NO_TERM } from '../../../common/src/index.js'
import { isVariable } from '../algebra/operations.js'
import { coalesce, columnOf, transform, withColumn, type Batches } from '../execution/batch.js'
import { STEP } from '../execution/pace.js'
import type { PlanOf } from '../plan/plan.js'
import type { Scope } from './scope.js'

export function grade(batches: Batches, { patterns, variable }: PlanOf<'grade'>, scope: Scope): Batches {
  const { dataset, environment, graphName = NO_TERM, pace } = scope
  const { grading, terms } = dataset
  if (grading === undefined) throw new TypeError('only an annotated query has grades')
  return transform(coalesce(batches), async (batch) => {
    let grades = Array<unknown>(batch.size).fill(grading.top)
    for (const pattern of patterns) {
      const [s, p, o] = pattern.map((node) =>
        isVariable(node) ? columnOf(batch, node) : newIds(batch.size).fill(terms.id(node)),
      )
      const more = await grading.of(graphName, [s, p, o])
      grades = grades.map((each, row) => grading.meet(each, more[row]))
    }
    const column = newIds(batch.size)
    await pace.repeat(batch.size, (row) => {
      column[row] = terms.id(environment.grades.termFor(grades[row]).key)
      return 8 * STEP
    })
    return withColumn(batch, variable, column)
  })
}
