/** Under `annotate`, a row's grade is a term in one more column, so that every operator carries it as it does any other. */
import { entry, literalKey, literalParts, type Allowance } from '../../../common/src/index.js'
import type { Grading } from '../execution/dataset.js'
import { valueOf, type Outcome, type Value } from '../values/values.js'

const GRADE_TYPE = 'urn:somerdfs:grade'
/** Roughly what a grade keeps in memory, beside its text. */
const GRADE_BYTES = 512

/** Gives each distinct grade of one query a term. An unbound grade is the top one. */
export class GradeTerms<Grade> {
  readonly #grades: { grade: Grade; columns: Outcome[] }[] = []
  readonly #terms = new Map<string, Value>()

  constructor(
    readonly grading: Grading<Grade>,
    readonly allowance: Allowance,
  ) {}

  termFor(grade: Grade): Value {
    const columns = this.grading.columns(grade)
    const text = JSON.stringify(columns)
    return entry(this.#terms, text, () => {
      this.allowance.take(GRADE_BYTES + 4 * text.length)
      const values = columns.map((key) => (key === '' ? undefined : valueOf(key)))
      return valueOf(literalKey(String(this.#grades.push({ grade, columns: values }) - 1), GRADE_TYPE))
    })
  }

  meet(terms: readonly Outcome[]): Value {
    return this.termFor(terms.reduce((all, term) => this.grading.meet(all, this.#of(term).grade), this.grading.top))
  }

  join(a: Outcome, b: Outcome): Value {
    return this.termFor(this.grading.join(this.#of(a).grade, this.#of(b).grade))
  }

  /** One of the values in which a grade is shown. */
  column(term: Outcome, at: number): Outcome {
    return this.#of(term).columns[at]
  }

  #of(term: Outcome): { grade: Grade; columns: Outcome[] } {
    return this.#grades[Number(literalParts((term ?? this.termFor(this.grading.top)).key).value)]
  }
}
