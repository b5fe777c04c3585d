/** What there is, for a class that holds everything and for a reflexive property. */
import {
  admits,
  isResource,
  OWL,
  RDF,
  RDFS,
  SAME_AS,
  THING,
  TYPE,
  type IdSet,
  type TermKey,
} from '../../common/src/index.js'
import type { Facts } from './facts.js'
import { WHOLE, type Scan } from './scan.js'

export const isBuiltIn = (term: TermKey): boolean => [RDF, RDFS, OWL].some((namespace) => term.startsWith(namespace))

const OF_THINGS = [THING, `${OWL}NamedIndividual`, SAME_AS]

/** What any fact is about. Classes, properties and lists are not things. It asks every peer. */
export async function thingsAmong(facts: Facts, among: IdSet | undefined): Promise<Set<number>> {
  const type = facts.terms.id(TYPE)
  const things = new Set<number>()
  const add = (id: number): unknown => isResource(id) && admits(among, id) && things.add(id)
  const scans: Scan[] = among
    ? [
        { subjects: among, keep: WHOLE },
        { objects: among, keep: WHOLE },
      ]
    : [{ keep: WHOLE }]
  for await (const { triples } of facts.read(await facts.everywhere(scans.map((scan) => [0, scan])))) {
    const [subjects, predicates, objects] = triples
    subjects.forEach((subject, row) => {
      const isTyping = predicates[row] === type
      const term = facts.terms.key(isTyping ? objects[row] : predicates[row])
      if (isBuiltIn(term) && !OF_THINGS.includes(term)) return
      add(subject)
      if (!isTyping) add(objects[row])
    })
  }
  return things
}
