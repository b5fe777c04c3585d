/**
 * Updates the tables of annotation-index.ts within a transaction, and refuses the transaction for an invalid
 * annotation.
 */
import { checkValue, notesFrom, PLAIN, TRUST_ABOVE, TrustOrder, type Note } from '../../../annotations/src/index.js'
import {
  entry,
  IdList,
  InputError,
  Kind,
  kindOf,
  NO_TERM,
  printable,
  tripleParts,
  writeTerm,
  type TermKey,
} from '../../../common/src/index.js'
import { sortRows, WIDTHS, type Cursor, type Kept, type Transaction } from '../../../store/src/index.js'
import { bucketOf, NOTE_CELLS } from './annotation-index.js'
import { dropAnnotations, pushAll, Reifiers, rowsUnder, type Annotation, type Property } from './reifiers.js'

const refuse = (triple: readonly TermKey[], cause: string): InputError =>
  new InputError(`in ${printable(triple.map((key) => writeTerm(key).slice(0, 200)).join(' '))}, ${cause}`)

class IndexUpdate {
  readonly #notes: Cursor
  readonly #values = new Map<string, number | TermKey>()
  /** By graph, and then by predicate. */
  readonly #indexed = new Map<number, Map<number, boolean>>()
  readonly #rows = { add: new IdList(), remove: new IdList() }
  /** Quads whose notes may have changed. */
  readonly #touched = new IdList()

  /** @param origins Batches of the rows of `origin` that came or went. */
  constructor(
    readonly transaction: Transaction,
    readonly reifiers: Reifiers,
    readonly origins: readonly Kept<Uint32Array>[],
  ) {
    this.#notes = reifiers.view.cursor('notes')
  }

  async run(): Promise<void> {
    const { transaction } = this
    const { pace } = transaction
    await this.#followAnnotations()
    for (const batch of this.origins) {
      const rows = batch()
      for (let at = 0; at < rows.length; at += 5)
        if (this.#isIndexed(rows[at], rows[at + 2])) pushAll(this.#touched, rows.subarray(at, at + 4))
    }
    const touched = sortRows(this.#touched.view(), 4)
    for (let at = 0; at < touched.length; at += 4) {
      this.#revise(touched[at], touched[at + 1], touched[at + 2], touched[at + 3])
      if (at % 1024 === 0) await pace.breathe()
    }

    for (const action of ['remove', 'add'] as const) {
      const notes = sortRows(this.#rows[action].view(), WIDTHS.notes)
      const periods = new IdList()
      for (let at = 0; at < notes.length; at += WIDTHS.notes) {
        if (notes[at + 2] === NO_TERM) continue
        pushAll(periods, [
          notes[at],
          notes[at + 1],
          ...bucketOf(notes[at + 4], notes[at + 5]),
          notes[at + 3],
          notes[at + 2],
        ])
        for (let cell = 4; cell < WIDTHS.notes; cell++) periods.push(notes[at + cell])
      }
      await transaction.edit('notes', action, notes)
      await transaction.edit('periods', action, sortRows(periods.view(), WIDTHS.periods))
    }
    // The commit lists these quads as changed, so that the schema rereads any axiom whose notes changed.
    if (touched.length > 0) transaction.changes.push(() => touched)
  }

  /** Marks as touched the triples that each changed reifier reifies, or used to reify. */
  async #followAnnotations(): Promise<void> {
    const [reifiers, reified] = [new IdList(), new IdList()]
    const { reifies, properties } = this.reifiers
    for (const batch of this.origins) {
      const quads = batch()
      for (let at = 0; at < quads.length; at += 5) {
        if (quads[at + 2] === reifies) pushAll(reified, [quads[at], quads[at + 1], quads[at + 3]])
        else if (properties.has(quads[at + 2])) pushAll(reifiers, [quads[at], quads[at + 1]])
      }
    }
    const changed = sortRows(reifiers.view(), 2)
    for (let at = 0; at < changed.length; at += 2) {
      const rows = this.reifiers.about(changed[at], changed[at + 1], reifies)
      for (let cell = 0; cell < rows.length; cell += 4) pushAll(reified, [rows[cell], rows[cell + 1], rows[cell + 3]])
      if (at % 1024 === 0) await this.transaction.pace.breathe()
    }

    const { terms } = this.transaction
    const all = sortRows(reified.view(), 3)
    for (let at = 0; at < all.length; at += 3) {
      if (kindOf(all[at + 2]) !== Kind.triple) continue
      const [graph, [subject, predicate, object]] = [
        all[at],
        tripleParts(terms.key(all[at + 2])).map((key) => terms.id(key)),
      ]
      if (!this.#isIndexed(graph, predicate) && this.reifiers.valuesOf(graph, all[at + 1]).length > 0)
        this.#index(graph, predicate)
      if (this.#isIndexed(graph, predicate)) pushAll(this.#touched, [graph, subject, predicate, object])
      if (at % 768 === 0) await this.transaction.pace.breathe()
    }
  }

  #isIndexed(graph: number, predicate: number): boolean {
    const known = entry(this.#indexed, graph, () => new Map<number, boolean>())
    return entry(known, predicate, () => this.#notes.seek([graph, predicate]).count() > 0)
  }

  /** Starts to index a property. A row with no subject marks it as indexed, since it may have no triple yet. */
  #index(graph: number, predicate: number): void {
    this.#indexed.get(graph)?.set(predicate, true)
    pushAll(this.#rows.add, [graph, predicate, ...Array<number>(2 + NOTE_CELLS).fill(0)])
    for (const [subjects, , objects] of this.reifiers.view.scan(graph, { predicates: Uint32Array.of(predicate) }))
      subjects.forEach((subject, row) => pushAll(this.#touched, [graph, subject, predicate, objects[row]]))
  }

  /**
   * Recomputes a quad's notes. An annotation applies only if it has the same source as the quad: the stated data, or
   * one shared view.
   */
  #revise(graph: number, subject: number, predicate: number, object: number): void {
    const { reifiers } = this
    const [quad, start] = [
      [graph, subject, predicate, object],
      [graph, predicate, subject, object],
    ]
    pushAll(this.#rows.remove, rowsUnder(this.#notes, start))
    const sources = reifiers.sourcesOf(quad)
    const plain = new Set(sources)
    for (const { reifier, term, values } of reifiers.annotationsOf(quad)) {
      const notes = this.#notesFrom(values, quad)
      const own = reifiers
        .sourcesOf([graph, reifier, reifiers.reifies, term])
        .filter((source) => sources.includes(source))
      const confidence = values.find(([property]) => property === 'confidence')?.[1] ?? NO_TERM
      for (const source of own) plain.delete(source)
      if (own.length > 0) for (const note of notes) this.#enter(start, note, confidence)
    }
    if (plain.size > 0) this.#enter(start, PLAIN, NO_TERM)
  }

  #notesFrom(values: Annotation['values'], [, ...triple]: number[]): Note[] {
    const read = (property: Property, id: number): number | TermKey =>
      entry(this.#values, property + String(id), () => checkValue(property, this.transaction.terms.key(id)))
    try {
      return notesFrom(values.map(([property, id]) => [property, read(property, id)]))
    } catch (error) {
      throw error instanceof InputError
        ? refuse(
            triple.map((id) => this.transaction.terms.key(id)),
            error.message,
          )
        : error
    }
  }

  #enter(start: number[], { from, until, trust, atLeast = -1, atMost = -1 }: Note, confidence: number): void {
    const level = trust === undefined ? NO_TERM : this.transaction.terms.id(trust)
    pushAll(this.#rows.add, [...start, from, until, confidence, level, atLeast + 1, atMost + 1])
  }
}

function refuseCycles(transaction: Transaction): void {
  const { terms, changes } = transaction
  const above = terms.lookup(TRUST_ABOVE)
  if (above === undefined || !changes.some((quads) => quads().some((id, at) => id === above && at % 4 === 2))) return
  const pairs = [...transaction.view().scan(NO_TERM, { predicates: Uint32Array.of(above) })].flatMap(
    ([higher, , lower]) => Array.from(higher, (id, row) => [terms.key(id), terms.key(lower[row])] as const),
  )
  const { cycle } = new TrustOrder(pairs)
  if (cycle !== undefined) throw refuse([cycle[0], TRUST_ABOVE, cycle[1]], 'the levels of trust form a cycle')
}

/** @param since How many of the transaction's batches of origins have been processed already. */
export async function reviseAnnotations(transaction: Transaction, since = 0): Promise<void> {
  if (transaction.origins.length === since) return
  refuseCycles(transaction)
  await dropAnnotations(transaction, since)
  const reifiers = Reifiers.in(transaction)
  const origins = transaction.origins.slice(since).map(({ rows }) => rows)
  if (reifiers !== undefined) await new IndexUpdate(transaction, reifiers, origins).run()
}
