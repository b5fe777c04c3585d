/** Every logic, and the logics that each value of the option `entailment` selects. */
import { CASES_LOGIC, PROPOSITIONAL_LOGIC } from './cases.js'
import type { Logic } from './logic.js'
import { QL_LOGIC } from './ql.js'
import { NO_LOGIC, RDFS_LOGIC } from './rdfs.js'

export const LOGICS: readonly Logic[] = [NO_LOGIC, RDFS_LOGIC, QL_LOGIC, CASES_LOGIC, PROPOSITIONAL_LOGIC]

/** What one value of a query's `entailment` means. */
export interface Regime {
  /** Every pattern is rewritten under this. */
  logic: Logic
  /** Class patterns are first split into cases under this, if it is there. */
  cases?: Logic
}

export const REGIMES: Record<'none' | 'rdfs' | 'owl' | 'clu', Regime> = {
  none: { logic: NO_LOGIC },
  rdfs: { logic: RDFS_LOGIC },
  owl: { logic: QL_LOGIC },
  clu: { logic: QL_LOGIC, cases: CASES_LOGIC },
}
