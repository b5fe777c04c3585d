/** Annotations in their RDF form, as reifiers: finds those of a statement, and removes them when it is deleted. */
import { PROPERTIES, SR } from '../../../annotations/src/index.js'
import { IdList, Kind, kindOf, REIFIES } from '../../../common/src/index.js'
import { FIRST_DERIVED, type Cursor, type Transaction, type View } from '../../../store/src/index.js'

export type Property = (typeof PROPERTIES)[number]

/** A reifier of a triple term that has `sr:` values. */
export interface Annotation {
  reifier: number
  term: number
  values: [Property, id: number][]
}

/** Stands for all the sources that are not derived: a peer's files and updates make one statement of a triple. */
export const STATED = 0

/** The cells of every row that starts with a prefix. */
export function rowsUnder(cursor: Cursor, prefix: readonly number[]): number[] {
  const cells: number[] = []
  for (cursor.seek(prefix); cursor.advance();)
    for (let at = cursor.from; at < cursor.to; at++) cells.push(cursor.rows[at])
  return cells
}

export function pushAll(list: IdList, cells: Iterable<number>): void {
  for (const cell of cells) list.push(cell)
}

export class Reifiers {
  readonly properties = new Map<number | undefined, Property>()
  readonly #cursors: Record<'spo' | 'pos' | 'origin', Cursor>

  constructor(
    readonly view: View,
    readonly reifies: number,
  ) {
    this.#cursors = { spo: view.cursor('spo'), pos: view.cursor('pos'), origin: view.cursor('origin') }
    for (const property of PROPERTIES) this.properties.set(view.terms.lookup(SR + property), property)
  }

  /** Undefined for a store that has never had a reifier. */
  static in(transaction: Transaction): Reifiers | undefined {
    const reifies = transaction.terms.lookup(REIFIES)
    return reifies === undefined ? reifies : new Reifiers(transaction.view(), reifies)
  }

  /** A subject's quads, of one predicate or of all. */
  about(graph: number, subject: number, ...predicate: number[]): number[] {
    return rowsUnder(this.#cursors.spo, [graph, subject, ...predicate])
  }

  valuesOf(graph: number, reifier: number): Annotation['values'] {
    const rows = this.about(graph, reifier)
    const values: Annotation['values'] = []
    for (let at = 0; at < rows.length; at += 4) {
      const property = this.properties.get(rows[at + 2])
      if (property !== undefined) values.push([property, rows[at + 3]])
    }
    return values
  }

  annotationsOf([graph, ...triple]: readonly number[]): Annotation[] {
    const { terms } = this.view
    const term = terms.lookup(JSON.stringify(triple.map((id) => terms.key(id))))
    if (term === undefined) return []
    const reifiers = rowsUnder(this.#cursors.pos, [graph, this.reifies, term]).filter((_, at) => at % 4 === 3)
    return reifiers
      .map((reifier) => ({ reifier, term, values: this.valuesOf(graph, reifier) }))
      .filter(({ values }) => values.length > 0)
  }

  /** The sources of a quad. Files and updates count as `STATED`, and each shared view is a source of its own. */
  sourcesOf(quad: readonly number[]): number[] {
    const sources = rowsUnder(this.#cursors.origin, quad).filter((_, at) => at % 5 === 4)
    return sources.map((source) => (source < FIRST_DERIVED ? STATED : source))
  }
}

/**
 * Removes the annotations of the statements that have gone. A reifier that has a name, or another statement, keeps
 * whatever else it has.
 *
 * @param since How many of the transaction's batches of origins have been processed already.
 */
export async function dropAnnotations(transaction: Transaction, since: number): Promise<void> {
  const removals = transaction.origins.slice(since).filter(({ action }) => action === 'remove')
  const reifiers = removals.length > 0 ? Reifiers.in(transaction) : undefined
  if (reifiers === undefined) return
  const orphans = new IdList()
  for (const removal of removals) {
    const rows = removal.rows()
    for (let at = 0; at < rows.length; at += 5) {
      const quad = [...rows.subarray(at, at + 4)]
      if (at % 4096 === 0) await transaction.pace.breathe()
      if (
        rows[at + 4] >= FIRST_DERIVED ||
        reifiers.properties.has(quad[2]) ||
        reifiers.sourcesOf(quad).includes(STATED)
      )
        continue
      for (const { reifier, term } of reifiers.annotationsOf(quad)) {
        pushAll(orphans, [quad[0], reifier, reifiers.reifies, term])
        const own =
          reifiers.about(quad[0], reifier, reifiers.reifies).length > 4 ? [] : reifiers.about(quad[0], reifier)
        for (let cell = 0; cell < own.length; cell += 4)
          if (kindOf(reifier) === Kind.blank || reifiers.properties.has(own[cell + 2]))
            pushAll(orphans, own.slice(cell, cell + 4))
      }
    }
  }
  if (orphans.length > 0) await transaction.remove(orphans.view())
}
