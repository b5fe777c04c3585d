/** Finds contradictions between annotations. Each peer checks its own annotated statements against the network. */
import { fewestDays, writeNotes, type Note } from '../../../annotations/src/index.js'
import { BATCH_ROWS, entry, TYPE, type TermKey } from '../../../common/src/index.js'
import {
  AnnotationIndex,
  chainOf,
  distinctStatements,
  Ungradable,
  type Grader,
  type Instance,
  type Sort,
  type Stated,
} from '../../../somerdfs/src/index.js'
import type { Contradiction } from './contradictions.js'

interface AnnotatedInstance {
  instance: Instance
  /** An annotation that has `atMost` or a level of trust. */
  note: Note
}

/** A triple that holds on more days than an `atMost` allows, or whose levels of trust have no common upper bound. */
export async function* clashesIn(grader: Grader): AsyncGenerator<() => Promise<Contradiction>> {
  const { instances } = grader.graph
  const { view, terms, network, pace } = instances.facts
  const { order } = grader.grades
  const type = terms.id(TYPE)
  const own: Record<Sort, Map<TermKey, AnnotatedInstance[]>> = { class: new Map(), property: new Map() }
  for (const [s, p, o, note] of new AnnotationIndex(view).find(
    ({ atMost, trust }) => atMost !== undefined || trust !== undefined,
  )) {
    pace.allowance.hold(1, 32)
    const [sort, target, instance]: [Sort, number, Instance] = p === type ? ['class', o, [s]] : ['property', p, [s, o]]
    entry(own[sort], terms.key(target), () => []).push({ instance, note })
  }

  const explain = async (
    kind: Contradiction['kind'],
    sort: Sort,
    target: TermKey,
    { instance, note }: AnnotatedInstance,
  ): Promise<Contradiction> => {
    const [{ rewritings }] = await instances.rewriter.downwards(sort, [target])
    const [subjects, objects] = [instance[0], instance[1]].map((id) => (id === undefined ? id : Uint32Array.of(id)))
    const [subject, object] = [terms.key(instance[0]), terms.key(instance[1] ?? 0)]
    const triple = sort === 'class' ? ([subject, TYPE, target] as const) : ([subject, target, object] as const)
    const [facts, axioms]: Stated[][] = [
      kind === 'days' ? [{ why: [...triple, writeNotes([note])], author: network.self }] : [],
      [],
    ]
    for await (const { peer, tag, triples, notes } of instances.stated(rewritings, { subjects, objects })) {
      for (const row of triples[0].keys()) {
        const [s, p, o] = triples.map((column) => terms.key(column[row]))
        facts.push({ why: notes?.[row] ? [s, p, o, notes[row]] : [s, p, o], author: peer })
        const rewriting = rewritings.find(({ reading, term }) => reading === tag && term === (tag === 'class' ? o : p))
        axioms.push(...(rewriting ? chainOf(rewriting.derivation) : []))
      }
    }
    return {
      kind,
      terms: [...triple],
      facts: distinctStatements(facts).slice(0, 20),
      axioms: distinctStatements(axioms),
    }
  }

  for (const sort of ['class', 'property'] as const) {
    for (const [stated, all] of own[sort]) {
      // Two levels of trust may conflict only at a superclass or superproperty of both statements.
      for (const target of all.some(({ note }) => note.trust) ? await instances.above(sort, [stated]) : [stated]) {
        for (let from = 0; from < all.length; from += BATCH_ROWS) {
          const candidates = all.slice(from, from + BATCH_ROWS)
          const grades = await grader
            .instances(
              sort,
              target,
              candidates.map(({ instance }) => instance),
            )
            .catch((error: unknown) => {
              if (error instanceof Ungradable) return []
              throw error
            })
          const reported = new Set<string>()
          for (const [at, { time, trust }] of grades.entries()) {
            const { note, instance } = candidates[at]
            if (target === stated && fewestDays(time, [note.from, note.until]) > (note.atMost ?? Infinity))
              yield () => explain('days', sort, target, candidates[at])
            if (
              trust &&
              !order.haveUpperBound(order.greatest(trust)) &&
              reported.size < reported.add(instance.join()).size
            )
              yield () => explain('trust', sort, target, candidates[at])
          }
        }
      }
    }
  }
}
