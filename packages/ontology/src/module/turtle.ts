/** Writes axioms as Turtle, subject by subject, with each anonymous class or property where it is used. */
import {
  COMPLEMENT_OF,
  entry,
  EXISTENTIALS,
  INTERSECTION_OF,
  INVERSE_OF,
  Kind,
  kindOfKey,
  OWL,
  TYPE,
  UNION_OF,
  type Abbreviator,
  type TermKey,
} from '../../../common/src/index.js'
import { predicationsOf, termsOf, writePredication, type Axiom } from '../../../somerdfs/src/index.js'

const DEFINING = [...EXISTENTIALS, UNION_OF, INTERSECTION_OF, COMPLEMENT_OF, INVERSE_OF]
/** Past this a blank node is given a label, which also ends a definition that refers to itself. */
const DEEPEST = 6

const isBlank = (term: TermKey): boolean => kindOfKey(term) === Kind.blank

export function writeOntology(axioms: readonly Axiom[], abbreviator: Abbreviator): string {
  const definitions = new Map<TermKey, Axiom>()
  const uses = new Map<TermKey, number>()
  const distinct = [...new Map(axioms.map((axiom) => [axiom.join(' '), axiom])).values()]
  for (const axiom of distinct) {
    if (isBlank(axiom[0]) && DEFINING.includes(axiom[1])) entry(definitions, axiom[0], () => axiom)
    for (const term of termsOf(axiom)) uses.set(term, (uses.get(term) ?? 0) + 1)
  }
  // An inclusion to or from a class of which nothing else is said tells nothing.
  const isUsedOnce = (term: TermKey): boolean => isBlank(term) && uses.get(term) === 1
  const agenda = new Set(
    distinct.filter((axiom) => definitions.get(axiom[0]) !== axiom && !isUsedOnce(axiom[0]) && !isUsedOnce(axiom[2])),
  )

  const labels = new Map<TermKey, string>()
  const label = (blank: TermKey): string => entry(labels, blank, () => `_:c${labels.size + 1}`)
  const said = (axiom: Axiom, depth: number): string[] => [
    ...(EXISTENTIALS.includes(axiom[1]) ? [writePredication([TYPE, `${OWL}Restriction`], abbreviator)] : []),
    ...predicationsOf(axiom).map((predication) =>
      writePredication(predication, abbreviator, (term) => write(term, depth + 1)),
    ),
  ]
  const write = (term: TermKey, depth: number): string => {
    if (!isBlank(term)) return abbreviator.term(term)
    const definition = definitions.get(term)
    if (definition !== undefined && depth < DEEPEST) return `[ ${said(definition, depth).join(' ; ')} ]`
    if (definition !== undefined) agenda.add(definition)
    return label(term)
  }

  const bySubject = new Map<string, Set<string>>()
  for (const axiom of agenda) {
    const subject = definitions.get(axiom[0]) === axiom ? label(axiom[0]) : write(axiom[0], 0)
    for (const text of said(axiom, 0)) entry(bySubject, subject, () => new Set()).add(text)
  }
  return Array.from(bySubject, ([subject, texts]) => `${subject} ${[...texts].join(' ;\n  ')} .\n`).join('\n')
}
