/** What the holders' counts and summaries say of the size of a reformulation, for the planner. */
import { NO_SUMMARY, NO_TERM, TYPE, type Selection } from '../../../common/src/index.js'
import type { Statistics } from '../../../sparql/src/index.js'
import { shapeOf } from '../../../store/src/index.js'
import type { Facts } from './facts.js'
import { scanFor } from './readings.js'
import type { Reformulation } from './rewriter.js'

/** Roughly how many instances a reformulation has within a selection of constants. */
export function estimateRows(
  source: Facts,
  { rewritings }: Pick<Reformulation, 'rewritings'>,
  selection: Selection,
): number {
  const { terms, network } = source
  let total = 0
  for (const { reading, term, holders } of rewritings) {
    const isReversed = reading === 'object' || reading === 'inverse'
    const byObject = (reading === 'property' || reading === 'inverse') && selection.objects !== undefined
    for (const { peer, facts, summary = NO_SUMMARY } of holders) {
      const { subjects, objects, fanOuts } = summary
      const [near, far] = isReversed ? [objects, subjects] : [subjects, objects]
      if (!source.mayHave(near, selection.subjects) || (byObject && !source.mayHave(far, selection.objects))) continue
      if (selection.subjects === undefined && !byObject) total += facts
      else if (peer.id !== network.self.id)
        total +=
          (selection.subjects ? fanOuts?.[isReversed ? 1 : 0] : fanOuts?.[isReversed ? 0 : 1]) ??
          (selection.subjects ? 1 : Math.sqrt(facts))
      else
        total += source.countLocally(scanFor(reading, Uint32Array.of(terms.id(term)), selection, true, terms.id(TYPE)))
    }
  }
  return total
}

/** Roughly how many distinct subjects and objects a property has, if every other holder has said. */
export function estimateEnds(source: Facts, { rewritings }: Reformulation): Statistics['ends'] {
  const { view, terms, network } = source
  const [subjects, objects] = [[0], [0]]
  for (const { reading, term, holders } of rewritings) {
    for (const { peer, facts, summary } of holders) {
      const own = peer.id === network.self.id ? shapeOf(view, NO_TERM, terms.id(term)) : undefined
      const counts = own ? [own.subjects, own.objects] : summary?.fanOuts?.map((each) => facts / each)
      if (counts === undefined) return undefined
      subjects.push(counts[reading === 'inverse' ? 1 : 0])
      objects.push(counts[reading === 'inverse' ? 0 : 1])
    }
  }
  const sum = (counts: number[]): number => counts.reduce((total, count) => total + count)
  // Peers mostly describe things of their own. Their values may be the same at all of them, or at none.
  const most = objects.reduce((a, b) => Math.max(a, b))
  return { subjects: sum(subjects), objects: Math.sqrt(most * sum(objects)) }
}
