/** The five ways to read a term's stated triples as instances: the scan for each, and what its rows give. */
import { isResource, type DistinctTriples, type IdSet, type Selection } from '../../../common/src/index.js'
import { reverseFilter } from '../../../sparql/src/index.js'
import { OBJECT, PREDICATE, SUBJECT, type Scan } from '../schema/scan.js'
import type { ScanResult } from './facts.js'
import type { Reading } from './rewriter.js'

/** The column of a scan's result that has the rewriting's term. */
export const termColumn = (reading: Reading): number => (reading === 'class' ? 2 : 1)

/** The scan that reads `terms` one way. If `named`, its rows say which term each is for. `type` is rdf:type. */
export function scanFor(
  reading: Reading,
  terms: IdSet | undefined,
  selection: Selection,
  named: boolean,
  type: number,
): Scan {
  const { subjects, objects, spans, literalsOnly, filter } = selection
  const predicate = named ? PREDICATE : 0
  switch (reading) {
    case 'class':
      return {
        subjects,
        predicates: Uint32Array.of(type),
        objects: terms,
        keep: SUBJECT | (named ? OBJECT : 0),
      }
    case 'subject':
      return { subjects, predicates: terms, keep: SUBJECT | predicate }
    case 'object':
      return { predicates: terms, objects: subjects, keep: OBJECT | predicate, resourcesOnly: true }
    case 'property':
      return { subjects, predicates: terms, objects, spans, literalsOnly, filter, keep: SUBJECT | predicate | OBJECT }
    case 'inverse': {
      const keep = SUBJECT | predicate | OBJECT
      return {
        // An inverse's objects are stated as subjects, so none is a literal.
        subjects: literalsOnly || spans ? new Uint32Array() : objects?.filter(isResource),
        filter: filter && reverseFilter(filter),
        predicates: terms,
        objects: subjects,
        keep,
        resourcesOnly: true,
      }
    }
  }
}

/** Adds to `found` the instances that a scan's rows give. */
export function addInstances(
  { tag, triples }: ScanResult<Reading>,
  targetsOf: (term: number) => readonly number[] | undefined,
  found: DistinctTriples,
  type: number,
): void {
  const [subjects, , objects] = triples
  const [terms, members] = [triples[termColumn(tag)], tag === 'object' ? objects : subjects]
  let targets: readonly number[] = []
  for (let row = 0; row < terms.length; row++) {
    if (row === 0 || terms[row] !== terms[row - 1]) targets = targetsOf(terms[row]) ?? []
    for (const target of targets) {
      if (tag === 'property') found.push(subjects[row], target, objects[row])
      else if (tag === 'inverse') found.push(objects[row], target, subjects[row])
      else found.push(members[row], type, target)
    }
  }
}
