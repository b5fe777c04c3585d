/**
 * The grade of a triple is its confidence, time and trust together. Grades form the product of those three lattices.
 */

/** How strongly a triple holds. */
import { literalKey, XSD, type TermKey } from '../../common/src/index.js'
import { admitsNote, type Cut } from './cuts.js'
import { countOf, writePeriod } from './days.js'
import { CONFIDENCES, type Lattice } from './lattice.js'
import { daysHeld, readNotes, type Note } from './notes.js'
import { normalised, TIME, type Time } from './time.js'
import { TRUST, type Trust, type TrustOrder } from './trust.js'

export interface Grade {
  confidence: number
  time: Time
  trust: Trust
  /**
   * Under `sources`: the names of the peers whose facts are in any of its derivations, sorted. Both the meet and the join
   * take the union, as in the lineage semiring (Green, Karvounarakis and Tannen, 2007).
   */
  sources?: readonly string[]
}

const includesAll = (a: Grade['sources'] = [], b: Grade['sources'] = []): boolean => b.every((name) => a.includes(name))

const unionOf = (a: Grade['sources'], b: Grade['sources']): Grade['sources'] =>
  includesAll(a, b) ? a : [...new Set([...(a ?? []), ...(b ?? [])])].sort()

const combine = (how: 'meet' | 'join', a: Grade, b: Grade): Grade => ({
  confidence: CONFIDENCES[how](a.confidence, b.confidence),
  time: TIME[how](a.time, b.time),
  trust: TRUST[how](a.trust, b.trust),
  sources: unionOf(a.sources, b.sources),
})

export class Grades implements Lattice<Grade> {
  readonly top: Grade = { confidence: CONFIDENCES.top, time: TIME.top, trust: TRUST.top }
  readonly bottom: Grade = { confidence: CONFIDENCES.bottom, time: TIME.bottom, trust: TRUST.bottom }

  /** @param cut Which notes count. */
  constructor(
    readonly order: TrustOrder,
    readonly cut: Cut = {},
  ) {}

  readonly meet = (a: Grade, b: Grade): Grade =>
    a === this.top || b === this.bottom ? b : b === this.top || a === this.bottom ? a : combine('meet', a, b)

  readonly join = (a: Grade, b: Grade): Grade =>
    a === this.bottom || (b === this.top && !a.sources)
      ? b
      : b === this.bottom || (a === this.top && !b.sources)
        ? a
        : combine('join', a, b)

  isAtMost(a: Grade, b: Grade): boolean {
    if (a === this.bottom || b === this.bottom) return a === this.bottom
    return (
      CONFIDENCES.isAtMost(a.confidence, b.confidence) &&
      TIME.isAtMost(a.time, b.time) &&
      TRUST.isAtMost(a.trust, b.trust) &&
      includesAll(b.sources, a.sources)
    )
  }

  /** The grade of a statement: the join of those of its serialised notes that the cut admits. */
  of(notes: string | undefined): Grade {
    if (!notes) return this.top
    const counting = readNotes(notes).filter((note) => admitsNote(this.cut, note))
    return counting.map((note) => this.#ofNote(note)).reduce(this.join, this.bottom)
  }

  #ofNote(note: Note): Grade {
    const { from, until, confidence, trust } = note
    const [days, count] = [[[from, until] as const], daysHeld(note)]
    const time = count > until - from ? { sure: days, quotas: [] } : normalised([], [{ days, count }])
    return { confidence, time, trust: trust === undefined ? trust : this.order.atOrBelow(trust) }
  }
}

/** For each node of a graph, the join over its paths from `starts` of the meet along the path. It is a fixpoint. */
export function closeOver<Node, T>(
  lattice: Lattice<T>,
  starts: Iterable<readonly [Node, T]>,
  stepsFrom: (node: Node) => Iterable<readonly [Node, T]>,
): Map<Node, T> {
  const best = new Map<Node, T>()
  const agenda = new Set<Node>()
  const offer = (node: Node, grade: T): void => {
    const known = best.has(node) ? (best.get(node) as T) : lattice.bottom
    if (lattice.isAtMost(grade, known)) return
    best.set(node, lattice.join(known, grade))
    agenda.add(node)
  }
  for (const [node, grade] of starts) offer(node, grade)
  for (const node of agenda) {
    agenda.delete(node)
    for (const [next, step] of stepsFrom(node)) offer(next, lattice.meet(best.get(node) as T, step))
  }
  return best
}

/**
 * The three columns that `annotate` adds: confidence, periods, and the greatest levels of trust (unbound if unlimited).
 */
export function columnsOf({ confidence, time, trust }: Grade, order: TrustOrder): TermKey[] {
  const quotas = time.quotas.map(({ days, count }) => {
    const periods = days.map(writePeriod).join('+')
    return `${count} ${periods.includes('..') ? '' : `of ${countOf(days)} `}days in ${periods}`
  })
  const levels = trust && order.greatest(trust)
  return [
    literalKey(
      confidence.toLocaleString('en', { minimumFractionDigits: 1, maximumFractionDigits: 20 }),
      `${XSD}decimal`,
    ),
    literalKey([...time.sure.map(writePeriod), ...quotas].join(', ')),
    levels === undefined ? '' : levels.length === 1 ? levels[0] : literalKey(levels.join(' ')),
  ]
}
