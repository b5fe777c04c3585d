/**
 * Encodes a logic together with a cut, which restricts statements by their annotations. They travel as one string, so
 * that a release which does not know the cut refuses the request, and never ignores the cut.
 */
import { readCut, writeCut, type Cut } from '../../../annotations/src/index.js'
import { LOGICS, type Logic } from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'

export const writeLogic = (logic: Logic, cut: Cut | undefined): string =>
  cut ? `${logic.name} ${writeCut(cut)}` : logic.name

export function receiveCut(text: string): Cut | undefined {
  try {
    return readCut(text)
  } catch {
    throw new Failure('unsupported', undefined, 'that restriction')
  }
}

/** Refuses an unknown logic, since resolving with other clauses than were asked for gives a silently wrong answer. */
export function readLogic(text: string, among: readonly Logic[] = LOGICS): [Logic, Cut | undefined] {
  const [name] = text.split(' ', 1)
  const logic = among.find((each) => each.name === name)
  if (logic === undefined) throw new Failure('unsupported', undefined, `the logic "${name}"`)
  return [logic, receiveCut(text.slice(name.length + 1))]
}
