/** One peer's summaries of its shared facts. Each is made when it is first asked for, and then follows the commits. */
import { randomInt } from 'node:crypto'
import {
  entry,
  IdList,
  idSet,
  kindOf,
  newController,
  NO_TERM,
  Pace,
  Summary,
  TYPE,
  withoutPause,
  type FactSummary,
  type Selection,
  type TermKey,
  type Work,
} from '../../../common/src/index.js'
import { shapeOf, type Commit, type Snapshot, type Store, type View } from '../../../store/src/index.js'
import { SummaryBuilder } from './builder.js'
import type { Period } from './graph-summary.js'
import { Periods } from './periods.js'

/** The facts of one class or of one property. Without a term, all the facts. */
export interface Summarised {
  isClass: boolean
  term?: TermKey
}

/** Up to this many facts are summarised without a pause. */
const FEW_FACTS = 512
const TERMS_BETWEEN_PAUSES = 512
/** A commit that changes more of a summary's facts than this drops it, since following them would block the peer. */
const MOST_FOLLOWED = 20_000
/** A term of each kind. A summary tells nothing of any but an IRI, so no other is decoded. */
const MARKS = ['', '_:', '""', '[]']

const nameOf = ({ isClass, term = '' }: Summarised): string => (isClass ? `a ${term}` : term)

/** Undefined if the store lacks the term. */
function selectionOf({ terms }: View, { isClass, term }: Summarised): Selection | undefined {
  if (term === undefined) return {}
  const [id, type] = [terms.lookup(term), isClass ? terms.lookup(TYPE) : NO_TERM]
  if (id === undefined || type === undefined) return undefined
  return isClass
    ? { predicates: Uint32Array.of(type), objects: Uint32Array.of(id) }
    : { predicates: Uint32Array.of(id) }
}

class Entry {
  /** Whether another peer may rely on the summary as it is now. */
  isHandedOut = false
  /** Set while it is being made. */
  making: Promise<void> | undefined
  /** Only the summary of all the facts has them. */
  readonly periods: Periods | undefined
  readonly #ends: SummaryBuilder[]
  #value: FactSummary | undefined
  #fanOuts: FactSummary['fanOuts']

  /** @param since The version of the store that it is made from. An earlier one may have terms that it lacks. */
  constructor(
    readonly facts: Summarised,
    readonly since: number,
    isListed: (prefix: string) => boolean,
  ) {
    this.periods = facts.term === undefined ? new Periods() : undefined
    this.#ends = Array.from({ length: facts.isClass ? 1 : 2 }, () => new SummaryBuilder(isListed))
  }

  get revision(): number | undefined {
    return this.#value?.revision
  }

  get value(): FactSummary {
    const [subjects, objects = Summary.ANY] = this.#ends.map(({ summary }) => summary)
    return (this.#value ??= { subjects, objects, fanOuts: this.#fanOuts, revision: randomInt(1, 2 ** 32) })
  }

  *read(view: View): Work<void> {
    const selection = selectionOf(view, this.facts)
    if (selection === undefined) return
    // An index has a subject's triples together, and so each term is decoded once.
    if (this.periods !== undefined) {
      for (const [end, order] of (['spo', 'osp'] as const).entries())
        yield* this.add(view, end, view.cursor(order).values([NO_TERM]))
      yield* this.periods.read(view)
      return
    }
    const shape = this.facts.isClass ? undefined : shapeOf(view, NO_TERM, selection.predicates?.[0] ?? NO_TERM)
    if (shape?.rows) this.#fanOuts = [shape.rows / shape.subjects, shape.rows / shape.objects]
    for (const triples of view.scan(NO_TERM, selection))
      for (let end = 0; end < this.#ends.length; end++) yield* this.add(view, end, idSet(triples[2 * end]))
  }

  followPeriods(commit: Commit): void {
    if (this.periods?.follow(commit)) this.#value = undefined
  }

  /** @param end 0 for subjects, and 1 for objects. */
  *add({ terms }: View, end: number, ids: Iterable<number>): Work<void> {
    let count = 0
    for (const id of end < this.#ends.length ? ids : []) {
      if (this.#ends[end].add(MARKS[kindOf(id)] || terms.key(id))) this.#value = undefined
      if (++count % TERMS_BETWEEN_PAUSES === 0) yield
    }
  }
}

export class Summaries {
  readonly #entries = new Map<string, Entry>()
  readonly #stopping = newController()

  /** @param isOwn Whether a prefix lies in one of the peer's namespaces. */
  constructor(
    readonly store: Store,
    readonly isOwn: (prefix: string) => boolean,
  ) {}

  /**
   * A summary that covers the latest state. It is a promise only while a large one is being made.
   * @param isHandedOut Whether another peer will keep it, and so must be told when it grows.
   */
  of(facts: Summarised, isHandedOut = true): FactSummary | Promise<FactSummary> {
    const made = this.#entries.get(nameOf(facts)) ?? this.#make(facts)
    // A large commit may drop it meanwhile, and the next is then made.
    if (made.making) return made.making.then(() => this.of(facts, isHandedOut))
    made.isHandedOut ||= isHandedOut
    return made.value
  }

  /** The periods that go with the summary of all the facts, once that is made. */
  periods(): ReadonlyMap<string, Period> {
    const made = this.#entries.get(nameOf({ isClass: false }))
    return (made?.making ? undefined : made?.periods?.bounded) ?? new Map()
  }

  /** Gives up those that are being made. */
  stop(): void {
    this.#stopping.abort()
  }

  /** Whether the summary that was handed out with this revision covers a state of the store. */
  covers(facts: Summarised, revision: number, { version }: Pick<Snapshot, 'version'>): boolean {
    const made = this.#entries.get(nameOf(facts))
    return made !== undefined && made.revision === revision && made.since <= version
  }

  /** Tells whether a summary that was handed out no longer covers the store. */
  follow({ view, changes }: Commit): boolean {
    if (this.#entries.size === 0) return false
    let isOutgrown = false
    for (const [made, ends] of this.#changedEnds(view, changes)) {
      const selection = selectionOf(view, made.facts)
      const isDropped = ends[0].length > MOST_FOLLOWED || !selection || view.count(NO_TERM, selection) === 0
      if (isDropped) this.#entries.delete(nameOf(made.facts))
      else for (const [end, ids] of ends.entries()) withoutPause(made.add(view, end, idSet(ids.view())))
      if (!isDropped) made.followPeriods({ view, changes })
      if (!made.isHandedOut || (!isDropped && made.revision !== undefined)) continue
      made.isHandedOut = false
      isOutgrown = true
    }
    return isOutgrown
  }

  /** For each summary that the changes concern, the subjects and the objects of those changes. */
  #changedEnds({ terms }: View, changes: Commit['changes']): Map<Entry, IdList[]> {
    const changed = new Map<Entry, IdList[]>()
    const endsOf = (facts: Summarised): IdList[] | null => {
      const made = this.#entries.get(nameOf(facts))
      return made ? entry(changed, made, () => [new IdList(), new IdList()]) : null
    }
    const byId = (isClass: boolean): ((id: number) => IdList[] | null) => {
      const known = new Map<number, IdList[] | null>()
      return (id) => {
        if (!known.has(id)) known.set(id, endsOf({ isClass, term: terms.key(id) }))
        return known.get(id) ?? null
      }
    }
    const note = (ends: IdList[] | null, subject: number, object: number): void => {
      if (ends === null || ends[0].length > MOST_FOLLOWED) return
      ends[0].push(subject)
      ends[1].push(object)
    }
    const [ofAll, ofClass, ofProperty, type] = [endsOf({ isClass: false }), byId(true), byId(false), terms.lookup(TYPE)]
    for (const batch of changes) {
      const rows = batch()
      for (let at = 0; at < rows.length; at += 4) {
        if (rows[at] !== NO_TERM) continue
        note(ofAll, rows[at + 1], rows[at + 3])
        note(ofProperty(rows[at + 2]), rows[at + 1], rows[at + 3])
        if (rows[at + 2] === type) note(ofClass(rows[at + 3]), rows[at + 1], rows[at + 3])
      }
    }
    return changed
  }

  #make(facts: Summarised): Entry {
    const [name, view] = [nameOf(facts), this.store.snapshot()]
    // The summary of all facts goes to every asker, and so should change seldom.
    const made = new Entry(facts, view.version, (prefix) => facts.term !== undefined && !this.isOwn(prefix))
    let isReading = false
    try {
      const selection = selectionOf(view, facts)
      if (selection === undefined || view.count(NO_TERM, selection) <= FEW_FACTS) withoutPause(made.read(view))
      else {
        isReading = true
        made.making = new Pace(this.#stopping.signal)
          .finish(made.read(view))
          .catch((error: unknown) => {
            if (this.#entries.get(name) === made) this.#entries.delete(name)
            throw error
          })
          .finally(() => {
            made.making = undefined
            view.release()
          })
      }
    } finally {
      if (!isReading) view.release()
    }
    this.#entries.set(name, made)
    return made
  }
}
