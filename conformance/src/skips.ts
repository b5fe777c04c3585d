/** The entailments that a test is run under, and the tests that are not run, each with its reason. */
import type { Test } from './manifests.js'

const namesOf = ({ entry }: Test, property: string): string[] =>
  entry
    .maybe('action')
    ?.list(property)
    .map(({ name }) => name) ?? []

export function entailmentsOf(test: Test): string[] {
  const regimes = namesOf(test, 'entailmentRegime')
  if (regimes.length === 0) return ['none']
  return [
    ...(regimes.includes('RDFS') ? ['rdfs'] : []),
    ...(namesOf(test, 'EntailmentProfile').includes('QL') ? ['owl'] : []),
  ]
}

const OWN_REASONS = new Map([
  ['paper-sparqldl-Q1', 'it expects owl:Nothing below a class, and there are no axiomatic triples'],
])

export function reasonToSkip(test: Test): string | undefined {
  if (test.entry.maybe('approval')?.name === 'Deprecated') return 'the suite has deprecated it'
  if (entailmentsOf(test).length === 0)
    return `it is for neither RDFS nor OWL 2 QL, but ${namesOf(test, 'entailmentRegime').join(', ')}`
  return OWN_REASONS.get(test.entry.name)
}
