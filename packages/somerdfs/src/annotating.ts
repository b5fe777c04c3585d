/** Brings the tables of ledger.ts up to date with a transaction, and refuses it if an annotation is faulty. */
import {
  checkValue,
  notesFrom,
  PLAIN,
  PROPERTIES,
  SR,
  TRUST_ABOVE,
  TrustOrder,
  type Note,
} from '../../annotations/src/index.js'
import {
  entry,
  IdList,
  InputError,
  Kind,
  kindOf,
  NO_TERM,
  printable,
  REIFIES,
  tripleParts,
  writeTerm,
} from '../../common/src/index.js'
import type { TermKey } from '../../common/src/index.js'
import { sortRows, WIDTHS, type Cursor, type Transaction, type View } from '../../store/src/index.js'
import { NOTE_CELLS, shelfOf } from './ledger.js'

type Property = (typeof PROPERTIES)[number]

const refuse = (triple: readonly TermKey[], cause: string): InputError =>
  new InputError(`in ${printable(triple.map((key) => writeTerm(key).slice(0, 200)).join(' '))}, ${cause}`)

/** The cells of every row that starts with a prefix. */
function rowsUnder(cursor: Cursor, prefix: readonly number[]): number[] {
  const cells: number[] = []
  for (cursor.seek(prefix); cursor.advance();)
    for (let at = cursor.from; at < cursor.to; at++) cells.push(cursor.rows[at])
  return cells
}

function pushAll(list: IdList, cells: Iterable<number>): void {
  for (const cell of cells) list.push(cell)
}

class Revision {
  readonly #view: View
  readonly #cursors: Record<'spo' | 'pos' | 'notes', Cursor>
  readonly #properties = new Map<number | undefined, Property>()
  readonly #values = new Map<string, number | TermKey>()
  /** By graph, and then by predicate. */
  readonly #indexed = new Map<number, Map<number, boolean>>()
  readonly #rows = { add: new IdList(), remove: new IdList() }
  /** Quads whose notes may have changed, and quads that annotate a statement which has gone. */
  readonly #touched = new IdList()
  readonly #orphans = new IdList()

  constructor(
    readonly transaction: Transaction,
    readonly reifies: number,
    readonly changes: readonly Uint32Array[],
  ) {
    const view = (this.#view = transaction.view())
    this.#cursors = { spo: view.cursor('spo'), pos: view.cursor('pos'), notes: view.cursor('notes') }
    for (const property of PROPERTIES) this.#properties.set(view.terms.lookup(SR + property), property)
  }

  async run(): Promise<void> {
    const { transaction } = this
    const { pace } = transaction
    await this.#followAnnotations()
    const annotated = this.#touched.view().slice()
    for (const quads of this.changes) {
      for (let at = 0; at < quads.length; at += 4)
        if (this.#isIndexed(quads[at], quads[at + 2])) pushAll(this.#touched, quads.subarray(at, at + 4))
    }
    const touched = sortRows(this.#touched.view(), 4)
    for (let at = 0; at < touched.length; at += 4) {
      this.#revise(touched[at], touched[at + 1], touched[at + 2], touched[at + 3])
      if (at % 4096 === 0) await pace.breathe()
    }

    for (const action of ['remove', 'add'] as const) {
      const notes = sortRows(this.#rows[action].view(), WIDTHS.notes)
      const periods = new IdList()
      for (let at = 0; at < notes.length; at += WIDTHS.notes) {
        if (notes[at + 2] === NO_TERM) continue
        pushAll(periods, [
          notes[at],
          notes[at + 1],
          ...shelfOf(notes[at + 4], notes[at + 5]),
          notes[at + 3],
          notes[at + 2],
        ])
        for (let cell = 4; cell < WIDTHS.notes; cell++) periods.push(notes[at + cell])
      }
      transaction.edit('notes', action, notes)
      await pace.breathe()
      transaction.edit('periods', action, sortRows(periods.view(), WIDTHS.periods))
    }
    // Whoever follows the commit is to look at these again, as an axiom carries its notes.
    if (annotated.length > 0) transaction.changes.push(annotated)
    if (this.#orphans.length > 0) await transaction.remove(this.#orphans.view())
  }

  /** From each reifier that has changed to the triples that it reifies, or did. */
  async #followAnnotations(): Promise<void> {
    const [reifiers, reified] = [new IdList(), new IdList()]
    for (const quads of this.changes) {
      for (let at = 0; at < quads.length; at += 4) {
        if (quads[at + 2] === this.reifies) pushAll(reified, [quads[at], quads[at + 1], quads[at + 3]])
        else if (this.#properties.has(quads[at + 2])) pushAll(reifiers, [quads[at], quads[at + 1]])
      }
    }
    const changed = sortRows(reifiers.view(), 2)
    for (let at = 0; at < changed.length; at += 2) {
      const rows = rowsUnder(this.#cursors.spo, [changed[at], changed[at + 1], this.reifies])
      for (let cell = 0; cell < rows.length; cell += 4) pushAll(reified, [rows[cell], rows[cell + 1], rows[cell + 3]])
    }

    const { terms } = this.transaction
    const all = sortRows(reified.view(), 3)
    for (let at = 0; at < all.length; at += 3) {
      if (kindOf(all[at + 2]) !== Kind.triple) continue
      const [graph, [subject, predicate, object]] = [
        all[at],
        tripleParts(terms.key(all[at + 2])).map((key) => terms.id(key)),
      ]
      if (!this.#isIndexed(graph, predicate) && this.#valuesOf(graph, all[at + 1]).length > 0)
        this.#index(graph, predicate)
      if (this.#isIndexed(graph, predicate)) pushAll(this.#touched, [graph, subject, predicate, object])
      if (at % 4096 === 0) await this.transaction.pace.breathe()
    }
  }

  #isIndexed(graph: number, predicate: number): boolean {
    const known = entry(this.#indexed, graph, () => new Map<number, boolean>())
    return entry(known, predicate, () => this.#cursors.notes.seek([graph, predicate]).count() > 0)
  }

  /** A row with no subject marks the property, which may have no triple yet. */
  #index(graph: number, predicate: number): void {
    this.#indexed.get(graph)?.set(predicate, true)
    pushAll(this.#rows.add, [graph, predicate, ...Array<number>(2 + NOTE_CELLS).fill(0)])
    for (const [subjects, , objects] of this.#view.scan(graph, { predicates: Uint32Array.of(predicate) }))
      subjects.forEach((subject, row) => pushAll(this.#touched, [graph, subject, predicate, objects[row]]))
  }

  #valuesOf(graph: number, reifier: number): [Property, id: number][] {
    const rows = rowsUnder(this.#cursors.spo, [graph, reifier])
    const values: [Property, number][] = []
    for (let at = 0; at < rows.length; at += 4) {
      const property = this.#properties.get(rows[at + 2])
      if (property !== undefined) values.push([property, rows[at + 3]])
    }
    return values
  }

  #revise(graph: number, subject: number, predicate: number, object: number): void {
    const { terms } = this.transaction
    const { spo, pos, notes } = this.#cursors
    const start = [graph, predicate, subject, object]
    const before = rowsUnder(notes, start)
    pushAll(this.#rows.remove, before)
    const isStated = spo.seek([graph, subject, predicate, object]).count() > 0
    const triple = [subject, predicate, object].map((id) => terms.key(id))
    const term = terms.lookup(JSON.stringify(triple))
    const reifying = term === undefined ? [] : rowsUnder(pos, [graph, this.reifies, term])

    let isPlain = isStated
    for (let at = 0; at < reifying.length; at += 4) {
      const reifier = reifying[at + 3]
      const values = this.#valuesOf(graph, reifier)
      if (values.length === 0) continue
      isPlain = false
      const confidence = values.find(([property]) => property === 'confidence')?.[1] ?? NO_TERM
      for (const note of this.#notesFrom(values, triple)) if (isStated) this.#enter(start, note, confidence)
      if (!isStated && before.length > 0) this.#abandon(graph, reifier, reifying[at + 2])
    }
    if (isPlain) this.#enter(start, PLAIN, NO_TERM)
  }

  #notesFrom(values: [Property, number][], triple: TermKey[]): Note[] {
    const read = (property: Property, id: number): number | TermKey =>
      entry(this.#values, property + String(id), () => checkValue(property, this.transaction.terms.key(id)))
    try {
      return notesFrom(values.map(([property, id]) => [property, read(property, id)]))
    } catch (error) {
      throw error instanceof InputError ? refuse(triple, error.message) : error
    }
  }

  #enter(start: number[], { from, until, trust, atLeast = -1, atMost = -1 }: Note, confidence: number): void {
    const level = trust === undefined ? NO_TERM : this.transaction.terms.id(trust)
    pushAll(this.#rows.add, [...start, from, until, confidence, level, atLeast + 1, atMost + 1])
  }

  /** An annotation goes with its statement. A reifier that has a name, or another statement, keeps whatever else it has. */
  #abandon(graph: number, reifier: number, term: number): void {
    pushAll(this.#orphans, [graph, reifier, this.reifies, term])
    const rows = rowsUnder(this.#cursors.spo, [graph, reifier])
    const isShared = rowsUnder(this.#cursors.spo, [graph, reifier, this.reifies]).length > 4
    for (let at = 0; at < rows.length && !isShared; at += 4)
      if (kindOf(reifier) === Kind.blank || this.#properties.has(rows[at + 2]))
        pushAll(this.#orphans, rows.slice(at, at + 4))
  }
}

function refuseCycles(transaction: Transaction): void {
  const { terms, changes } = transaction
  const above = terms.lookup(TRUST_ABOVE)
  if (above === undefined || !changes.some((quads) => quads.some((id, at) => id === above && at % 4 === 2))) return
  const pairs = [...transaction.view().scan(NO_TERM, { predicates: Uint32Array.of(above) })].flatMap(
    ([higher, , lower]) => Array.from(higher, (id, row) => [terms.key(id), terms.key(lower[row])] as const),
  )
  const { cycle } = new TrustOrder(pairs)
  if (cycle !== undefined) throw refuse([cycle[0], TRUST_ABOVE, cycle[1]], 'the levels of trust form a cycle')
}

/** @param since How many of the transaction's batches of changes have been seen to already. */
export async function reviseAnnotations(transaction: Transaction, since = 0): Promise<void> {
  const changes = transaction.changes.slice(since)
  if (changes.length === 0) return
  refuseCycles(transaction)
  const reifies = transaction.terms.lookup(REIFIES)
  if (reifies !== undefined) await new Revision(transaction, reifies, changes).run()
}
