/** Turns the faults that a check found into its report. */
import { entry, printable, writeTerm, type Missing, type PrefixTable } from '../../../common/src/index.js'
import type { Unused } from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'
import { MAX_FAULTS } from '../limits.js'
import type { CheckReport, Contradiction } from '../types.js'
import { Citer } from '../wording/citations.js'
import type { Combined } from './combine.js'
import { excerptOf } from './excerpt.js'
import { variableOfFault, type Fault } from './peer-check.js'

function sentence(kind: string, [thing, ...names]: string[]): string {
  const [first, second, third] = names
  switch (kind) {
    case 'disjoint classes':
      return names.length > 1
        ? `${thing} is in both ${first} and ${second}, which are disjoint`
        : `${thing} is in ${first}, which can have no member`
    case 'disjoint properties':
      return `${thing} has the same value by ${names.slice(0, 2).join(' and ')}, which are disjoint`
    case 'asymmetric':
      return `${thing} and ${names.at(1) ?? thing} are each the other's ${first}, which is asymmetric`
    case 'irreflexive':
      return `${thing} is its own ${first}, which is irreflexive`
    case 'functional':
      return `${thing} has both ${second} and ${names.length > 2 ? third : 'itself'} as its ${first}, which is functional`
    case 'inverse functional':
      return `${thing} is the ${first} of both ${second} and ${names.length > 2 ? third : 'itself'}, and that is inverse functional`
    case 'days':
      return `${[thing, ...names].join(' ')} holds on more days than is allowed of it`
    case 'trust':
      return `${[thing, ...names].join(' ')} holds at levels of trust that have no common upper bound`
    default:
      return `${thing} must be related to something that cannot exist`
  }
}

export function reportOnCheck(
  { faults, unlisted, causes, rootOf, sizes }: Combined,
  unused: readonly Unused[],
  missing: Missing[],
  view: View,
  prefixes: PrefixTable,
): CheckReport {
  const { abbreviator, text: shown, name, cite } = new Citer(prefixes)
  const peersOf = ({ facts, axioms }: Fault): string[] =>
    [...new Set([...facts, ...axioms].map(({ author }) => author.name))].sort()

  const kinds = new Map<string, Unused[]>()
  for (const each of unused) entry(kinds, each.kind, () => []).push(each)
  const describe = ({ triple }: Unused): string => shown(excerptOf(view, triple, abbreviator))

  const contradictionOf = (fault: Fault): Contradiction => ({
    kind: printable(fault.kind),
    thing: writeTerm(fault.terms[0]),
    text: sentence(fault.kind, fault.terms.map(name)),
    facts: fault.facts.map(cite),
    axioms: fault.axioms.map(cite),
    peers: peersOf(fault),
  })

  return {
    consistent: faults.contradictions.length > 0 ? false : missing.length === 0 || null,
    contradictions: faults.contradictions.map(contradictionOf),
    causes: causes.map((fault) => ({
      count: fault.count ?? 1,
      mappings: fault.mappings.map(cite),
      example: contradictionOf(fault),
    })),
    unsatisfiable: faults.unsatisfiable.map((fault) => {
      const { kind, terms, axioms, mappings } = fault
      const root = rootOf.get(variableOfFault(fault))
      return {
        term: writeTerm(terms[0]),
        text: `${name(terms[0])} can have no ${kind === 'class' ? 'member' : 'fact'}`,
        mappings: mappings.map(cite),
        axioms: axioms.map(cite),
        ...(root ? { root: writeTerm(root.terms[0]) } : { under: sizes.get(fault) ?? 0 }),
      }
    }),
    unknownTerms: faults.unknown.map(({ kind: owner, terms: [term, ...meant], mappings }) => ({
      term: writeTerm(term),
      owner: printable(owner),
      text: `${printable(owner)} does not know ${name(term)}${meant.length > 0 ? `: did you mean ${meant.map(name).join(' or ')}?` : ''}`,
      suggestions: meant.map((each) => writeTerm(each)),
      mappings: mappings.map(cite),
    })),
    unlisted: {
      contradictions: unlisted.contradictions,
      unsatisfiable: unlisted.unsatisfiable,
      unknownTerms: unlisted.unknown,
    },
    unusedAxioms: Array.from(kinds, ([kind, axioms]) => ({
      kind,
      count: axioms.length,
      axioms: axioms.slice(0, MAX_FAULTS).map(describe),
    })),
    complete: missing.length === 0,
    missing,
  }
}
