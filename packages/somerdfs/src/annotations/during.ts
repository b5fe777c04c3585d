/** Implements the option `during`: a triple matches only if it holds on enough days of the period. */
import { fewestDays, type Grade, type Restriction } from '../../../annotations/src/index.js'
import { BATCH_ROWS, inBulk, TripleBuffer, type Triples } from '../../../common/src/index.js'
import type { Graph, TreeWitness } from '../../../sparql/src/index.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import { Ungradable } from './grader.js'

export function holdingDuring(
  graph: Graph,
  { period, days }: NonNullable<Restriction['time']>,
  gradesOf: (triples: Triples) => Promise<Grade[]>,
  treeWitnesses?: Graph['treeWitnesses'],
): Graph {
  return {
    remote: graph.remote,
    estimate: (selections, patterns) => graph.estimate(selections, patterns),
    treeWitnesses,
    async *match(selection, pattern) {
      const buffer = new TripleBuffer()
      for await (const batches of inBulk(graph.match(selection, pattern), ([{ length }]) => length, BATCH_ROWS)) {
        for (const [s, p, o] of batches) s.forEach((subject, row) => buffer.push(subject, p[row], o[row]))
        const candidates = buffer.take()
        const [s, p, o] = candidates
        for (const [row, { time }] of (await gradesOf(candidates)).entries())
          if (fewestDays(time, period) >= days) buffer.push(s[row], p[row], o[row])
        yield buffer.take()
      }
    },
  }
}

/**
 * The tree witnesses under `during`. They must be the same with the axioms that hold on some day of the period as with
 * those that hold on every day, or the query is refused. The days of a witness's root are then graded as for any class.
 */
export function witnessesThroughout(sometimes: EntailedGraph, throughout: EntailedGraph): Graph['treeWitnesses'] {
  const describe = ({ instances }: EntailedGraph, witnesses: TreeWitness[]): string =>
    witnesses
      .map(({ type, interior, roots, rows }) =>
        JSON.stringify([
          interior.toSorted(),
          roots.toSorted(),
          rows.toSorted(),
          instances.rewriter.inputsFor('class', type).sort(),
        ]),
      )
      .sort()
      .join()
  return async (patterns, blanks) => {
    const witnesses = (await sometimes.treeWitnesses?.(patterns, blanks)) ?? []
    if (witnesses.length === 0) return witnesses
    if (
      describe(sometimes, witnesses) !==
      describe(throughout, (await throughout.treeWitnesses?.(patterns, blanks)) ?? [])
    )
      throw new Ungradable(
        'unnamed things whose axioms hold for only part of the period: use variables for the blank nodes',
      )
    return witnesses
  }
}
