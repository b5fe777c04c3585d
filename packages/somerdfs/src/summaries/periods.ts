/** For each class and property of a peer's shared graph, a period outside which none of its triples holds. */
import { FIRST_DAY, LAST_DAY, PLAIN, type Note } from '../../../annotations/src/index.js'
import { entry, NO_TERM, TYPE, type Work } from '../../../common/src/index.js'
import type { Commit, View } from '../../../store/src/index.js'
import { AnnotationIndex } from '../schema/annotation-index.js'
import { CLASS, PROPERTY, type Period } from './graph-summary.js'

/** Each change makes askers reformulate again. So an end that has moved this often, as a log's does, is left open. */
const MOST_MOVES = 8
const MOST_LISTED = 256
const NOTES_BETWEEN_PAUSES = 2_048

interface Growing {
  period: Period
  /** How many commits have moved each end. */
  moves: [number, number]
}

const isBounded = ([from, until]: Period): boolean => from > FIRST_DAY || until < LAST_DAY

/** Collects the periods of some triples, by the ids of their properties and classes. */
class Hulls {
  readonly #properties = new Map<number, Period>()
  readonly #classes = new Map<number, Period>()
  readonly type: number | undefined

  constructor(readonly view: View) {
    this.type = view.terms.lookup(TYPE)
  }

  add(predicate: number, object: number, note: Note): void {
    Hulls.#widen(this.#properties, predicate, note)
    if (predicate === this.type) Hulls.#widen(this.#classes, object, note)
  }

  *named(): Generator<[string, Period]> {
    for (const [id, period] of this.#properties) yield [PROPERTY + this.view.terms.key(id), period]
    for (const [id, period] of this.#classes) yield [CLASS + this.view.terms.key(id), period]
  }

  static #widen(periods: Map<number, Period>, id: number, { from, until }: Note): void {
    const [first, last] = periods.get(id) ?? [from, until]
    periods.set(id, [Math.min(first, from), Math.max(last, until)])
  }
}

/** They only grow. Deleting a triple, or dating one that had no dates, leaves a period too wide, which is safe. */
export class Periods {
  readonly #byTerm = new Map<string, Growing>()
  #bounded: ReadonlyMap<string, Period> | undefined

  /** Those that have a first or a last day. A term that is left out may hold on any. */
  get bounded(): ReadonlyMap<string, Period> {
    return (this.#bounded ??= new Map(
      Array.from(this.#byTerm, ([name, { period }]) => [name, period] as const)
        .filter(([, period]) => isBounded(period))
        .slice(0, MOST_LISTED),
    ))
  }

  *read(view: View): Work<void> {
    const [index, hulls] = [new AnnotationIndex(view), new Hulls(view)]
    let count = 0
    for (const predicate of view.predicates(NO_TERM)) {
      if (index.isIndexed(predicate)) continue
      for (const object of predicate === hulls.type ? view.objects(NO_TERM, predicate) : [NO_TERM])
        hulls.add(predicate, object, PLAIN)
    }
    for (const [, predicate, object, note] of index.find(() => true)) {
      hulls.add(predicate, object, note)
      if (++count % NOTES_BETWEEN_PAUSES === 0) yield
    }
    for (const [name, period] of hulls.named()) {
      this.#widen(name, period)
      if (++count % NOTES_BETWEEN_PAUSES === 0) yield
    }
  }

  /** Tells whether `bounded` has changed. A commit lists a triple whose annotations changed among its changes. */
  follow({ view, changes }: Commit): boolean {
    const [index, hulls] = [new AnnotationIndex(view), new Hulls(view)]
    for (const batch of changes) {
      const rows = batch()
      for (let at = 0; at < rows.length; at += 4) {
        if (rows[at] !== NO_TERM) continue
        for (const note of index.notesOf(rows[at + 1], rows[at + 2], rows[at + 3]))
          hulls.add(rows[at + 2], rows[at + 3], note)
      }
    }
    return Array.from(hulls.named(), ([name, period]) => this.#widen(name, period)).includes(true)
  }

  #widen(name: string, [from, until]: Period): boolean {
    const isNew = !this.#byTerm.has(name)
    const growing = entry(this.#byTerm, name, (): Growing => ({ period: [from, until], moves: [0, 0] }))
    const { period, moves } = growing
    const first = from >= period[0] ? period[0] : ++moves[0] > MOST_MOVES ? FIRST_DAY : from
    const last = until <= period[1] ? period[1] : ++moves[1] > MOST_MOVES ? LAST_DAY : until
    const hasChanged = isNew ? isBounded(period) : first < period[0] || last > period[1]
    growing.period = [first, last]
    if (hasChanged) this.#bounded = undefined
    return hasChanged
  }
}
