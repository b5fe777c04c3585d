/** The pages of the triples that another peer's scans select. */
import type { Cut } from '../../../annotations/src/index.js'
import { idSet, Pace, uniteSpans, type IdSet, type TermKey } from '../../../common/src/index.js'
import type { Incoming } from '../../../proto/src/index.js'
import { keptPositions, notesFor, serveScan } from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'
import { PAGE_CHARACTERS, PAGE_ROWS } from '../limits.js'
import type { Pages } from './pages.js'

interface Page {
  terms: TermKey[]
  rows: { scan: number; cells: number[]; notes: string[] }[]
}

/** @param views Each is read in turn. A triple that two have comes twice. */
export function scanPages(views: readonly View[], scans: Incoming<'fetch'>['scans'], cut: Cut | undefined): Pages {
  const pages = pagesOfAll(views, scans, cut)
  return {
    async next(signal) {
      for (const pace = new Pace(signal); ;) {
        const { value: page, done } = pages.next()
        if (done === true) return { page, isLast: true }
        if (pace.isDue) await pace.breathe()
        if (page !== undefined) return { page, isLast: false }
      }
    },
    // A filter that is cut short gives its memory back.
    close: () => void pages.return({ terms: [], rows: [] }),
  }
}

function* pagesOfAll(
  views: readonly View[],
  scans: Incoming<'fetch'>['scans'],
  cut: Cut | undefined,
): Generator<Page | undefined, Page> {
  let last: Page = { terms: [], rows: [] }
  for (const view of views) {
    if (last.rows.length > 0) yield last
    last = yield* pagesOf(view, scans, cut)
  }
  return last
}

/** Yields each full page and returns the last. It also yields undefined now and then, so that it can be interrupted. */
function* pagesOf(
  view: View,
  scans: Incoming<'fetch'>['scans'],
  cut: Cut | undefined,
): Generator<Page | undefined, Page> {
  function* known(keys: TermKey[]): Generator<undefined, IdSet | undefined> {
    const ids: number[] = []
    for (const [at, key] of keys.entries()) {
      const id = view.terms.lookup(key)
      if (id !== undefined) ids.push(id)
      if (at % 512 === 511) yield undefined
    }
    return keys.length === 0 ? undefined : idSet(ids)
  }
  let page: Page = { terms: [], rows: [] }
  let indexes = new Map<number, number>()
  let [rows, characters] = [0, 0]

  for (const [index, { subjects, predicates, objects, spans, ...options }] of scans.entries()) {
    const scan = {
      subjects: yield* known(subjects),
      predicates: yield* known(predicates),
      objects: yield* known(objects),
      spans: spans.length > 0 ? uniteSpans(spans) : undefined,
      ...options,
    }
    const positions = keptPositions(scan.keep)
    for (const triples of serveScan(view, scan, cut)) {
      if (triples === undefined) {
        yield undefined
        continue
      }
      const notes = notesFor(view, scan, triples)
      for (let row = 0; row < triples[0].length; row++) {
        if (rows >= PAGE_ROWS || characters >= PAGE_CHARACTERS) {
          yield page
          page = { terms: [], rows: [] }
          indexes = new Map()
          rows = characters = 0
        }
        if (page.rows.at(-1)?.scan !== index) page.rows.push({ scan: index, cells: [], notes: [] })
        const { cells, notes: sent } = page.rows[page.rows.length - 1]
        if (notes !== undefined) characters += notes[row].length
        if (notes !== undefined) sent.push(notes[row])
        for (const position of positions) {
          const id = triples[position][row]
          let cell = indexes.get(id)
          if (cell === undefined) {
            const key = view.terms.key(id)
            indexes.set(id, (cell = page.terms.push(key) - 1))
            characters += key.length
          }
          cells.push(cell)
        }
        rows++
      }
      yield undefined
    }
  }
  return page
}
