/**
 * Finds the entailed triples that a write can have added or removed, so that a view can be maintained incrementally.
 */
import { entry, TripleBuffer, TYPE, type TermKey, type Triples } from '../../../common/src/index.js'
import { patternsIn, reachesUnnamed, type Query } from '../../../sparql/src/index.js'
import { transitivesIn } from '../ql/transitive.js'
import { reflects } from '../rewriting/instances.js'
import type { Reading, Reformulation, Sort } from '../rewriting/rewriter.js'
import type { EntailedGraph } from './entailed-graph.js'

const signatureOf = (reformulation: Reformulation): string =>
  JSON.stringify([
    reformulation.rewritings.map(({ reading, term }) => `${reading} ${term}`).sort(),
    transitivesIn(reformulation)
      .map(({ at }) => at.literal)
      .sort(),
  ])

/** Whether a reformulation can have instances that do not come from the stated triples of its rewritings. */
const isOpen = ({ rewritings, everything }: Reformulation): boolean =>
  everything !== undefined || rewritings.some(reflects)

/**
 * @param query Each of its patterns names its property, or its class if that is rdf:type.
 * @param changed The stated triples that came or went.
 * @returns Those, and what they imply for the patterns. Undefined if the write reaches further than that: it changes
 * a pattern's rewritings, or a step of a transitive property, or unnamed things may match.
 */
export async function entailedChangesOf(
  [before, after]: readonly [EntailedGraph, EntailedGraph],
  query: Query,
  [subjects, predicates, objects]: Triples,
): Promise<Triples | undefined> {
  if ((await reachesUnnamed(query, before)) || (await reachesUnnamed(query, after))) return undefined
  const { terms } = after.instances.facts
  const type = terms.id(TYPE)
  const all = new TripleBuffer()
  subjects.forEach((subject, row) => all.push(subject, predicates[row], objects[row]))

  for (const [, property, object] of patternsIn(query)) {
    const [sort, key]: [Sort, TermKey] = property === TYPE ? ['class', object] : ['property', property]
    const target = terms.id(key)
    const [[old], [now]] = await Promise.all(
      [before, after].map(({ instances }) => instances.reformulate(sort, Uint32Array.of(target))),
    )
    if (isOpen(old) || isOpen(now) || signatureOf(old) !== signatureOf(now)) return undefined

    const readings = new Map<number, Reading[]>()
    for (const { reading, term } of now.rewritings) entry(readings, terms.id(term), () => []).push(reading)
    const known = all.size
    for (const [row, s] of subjects.entries()) {
      const [p, o] = [predicates[row], objects[row]]
      if (p === type && readings.get(o)?.includes('class')) all.push(s, type, target)
      for (const reading of readings.get(p) ?? []) {
        if (reading === 'subject' || reading === 'object') all.push(reading === 'subject' ? s : o, type, target)
        else if (reading === 'property') all.push(s, target, o)
        else if (reading === 'inverse') all.push(o, target, s)
      }
    }
    if (sort === 'property' && all.size > known && transitivesIn(now).length > 0) return undefined
  }
  return all.take()
}
