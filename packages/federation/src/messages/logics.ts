/** A logic and a cut travel as one string, so a release that does not know the cut refuses, and never ignores it. */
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

/** Resolving with other clauses than the asker means would make its answer silently wrong. */
export function readLogic(text: string, among: readonly Logic[] = LOGICS): [Logic, Cut | undefined] {
  const [name] = text.split(' ', 1)
  const logic = among.find((each) => each.name === name)
  if (logic === undefined) throw new Failure('unsupported', undefined, `the logic "${name}"`)
  return [logic, receiveCut(text.slice(name.length + 1))]
}
