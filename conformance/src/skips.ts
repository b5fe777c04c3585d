/** The tests that are not run, each with its reason. */
import type { Test } from './manifests.js'

export const regimesOf = ({ entry }: Test): string[] =>
  entry
    .maybe('action')
    ?.list('entailmentRegime')
    .map(({ name }) => name) ?? []

export function reasonToSkip(test: Test): string | undefined {
  const regimes = regimesOf(test)
  if (test.entry.maybe('approval')?.name === 'Deprecated') return 'the suite has deprecated it'
  if (regimes.length > 0 && !regimes.includes('RDFS'))
    return `it is for another entailment regime: ${regimes.join(', ')}`
  return undefined
}
