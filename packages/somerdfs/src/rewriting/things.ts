/** The individuals of the network, which a class above owl:Thing and a reflexive property range over. */
import { SR } from '../../../annotations/src/index.js'
import { admits, isResource, OWL, SAME_AS, THING, TYPE, type IdSet, type TermKey } from '../../../common/src/index.js'
import { isBuiltIn } from '../encoding/encoding.js'
import { WHOLE, type Scan } from '../schema/scan.js'
import type { Facts } from './facts.js'

const OF_THINGS = [THING, `${OWL}NamedIndividual`, SAME_AS]

/** Whether the term in a position of a triple is a thing. */
export function isAboutThings(position: number, predicate: TermKey, object: TermKey): boolean {
  const term = predicate === TYPE ? object : predicate
  return (
    (position === 0 || (position === 2 && predicate !== TYPE)) &&
    !term.startsWith(SR) &&
    (!isBuiltIn(term) || OF_THINGS.includes(term))
  )
}

/** The individuals that occur in any fact. Classes, properties and lists are not individuals. It asks every peer. */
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
      const [predicate, object] = [
        facts.terms.key(predicates[row]),
        predicates[row] === type ? facts.terms.key(objects[row]) : '',
      ]
      if (isAboutThings(0, predicate, object)) add(subject)
      if (isAboutThings(2, predicate, object)) add(objects[row])
    })
  }
  return things
}
