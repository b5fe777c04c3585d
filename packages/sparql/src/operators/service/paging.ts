/** Gets the whole answer from an endpoint that caps its replies, or says that it could not. */
import { limitReached, OperationError, type LimitReached, type TermKey } from '../../../../common/src/index.js'
import type { Variable } from '../../algebra/operations.js'
import type { ServiceReply } from '../../execution/dataset.js'
import { STEP, type QueryPace } from '../../execution/pace.js'

export type RemoteRow = ReadonlyMap<string, TermKey>

/** One `SELECT *`. */
export interface Selection {
  prologue: string
  /** A group, braces included. */
  pattern: string
  variables: readonly Variable[]
}

const MAX_PAGES_ALIKE = 16

const incomplete = ({ name }: ServiceReply, cause: string): LimitReached =>
  limitReached('service', `the endpoint ${name} ${cause}`)

/**
 * A blank node's label means nothing outside its own reply, except in Virtuoso, whose labels are stored identifiers.
 */
const hasLocalLabels = (row: RemoteRow): boolean =>
  [...row.values()].some((key) => /^_:(?!nodeID:\/\/)|^\[.*"_:/s.test(key))

export function unusedVariable({ pattern }: Selection, name: string): Variable {
  let variable = `somerdfs_${name}`
  while (pattern.includes(variable)) variable += '_'
  return `?${variable}`
}

/** Virtuoso's time limit is never under a second, so a quicker reply was not interrupted. */
const mayBeInterrupted = ({ isVirtuoso, milliseconds }: ServiceReply): boolean => isVirtuoso && milliseconds >= 950

/**
 * Virtuoso 7.2 reports a timeout only if it has found no row yet. So a row that binds `marker` is asked for after the
 * pattern's own rows, and a slow reply without it was interrupted.
 */
function checked(reply: ServiceReply, marker: Variable): ServiceReply {
  const rows = reply.rows.filter((row) => !row.has(marker.slice(1)))
  const isMarked = rows.length < reply.rows.length
  const isCapped = reply.isCapped && !isMarked
  const ranOut = !isMarked && !isCapped && mayBeInterrupted(reply)
  return {
    ...reply,
    rows,
    isCapped,
    fault: reply.fault ?? (ranOut ? 'ran out of time, and sent the rows so far' : undefined),
  }
}

/**
 * Gives each row of the answer once, a reply at a time. It ends with `LimitReached` if rows may be missing.
 *
 * A capped reply is given as it is, since a LIMIT may need no more. Then the answer is asked for again, sorted on all
 * its variables, in pages. Each page must start with the last row of the one before, and the pages together must hold
 * the first reply. That detects an endpoint that ignores OFFSET, an unstable order, and writes that shift rows.
 */
export async function* allRows(
  selection: Selection,
  ask: (query: string) => Promise<ServiceReply>,
  pace: QueryPace,
): AsyncGenerator<ServiceReply> {
  const { prologue, pattern, variables } = selection
  const marker = unusedVariable(selection, 'end')
  const marked = `{ ${pattern}\nUNION { BIND(1 AS ${marker}) } }`
  let first = await ask(`${prologue}SELECT * WHERE ${pattern}`)
  if (mayBeInterrupted(first) && !first.isCapped && first.fault === undefined) {
    first.release()
    first = checked(await ask(`${prologue}SELECT * WHERE ${marked}`), marker)
  }
  try {
    // An interrupted count or sort gives wrong rows, not just few, and a LIMIT here could take them as a whole answer.
    if (first.fault === undefined || !/\bselect\b/i.test(pattern)) yield first
    if (first.fault !== undefined) throw incomplete(first, first.fault)
    if (!first.isCapped) return

    const size = first.rows.length
    const failed = (cause: string): LimitReached =>
      incomplete(first, `cut its reply at ${size} rows (X-SPARQL-MaxRows), and ${cause}`)
    if (size < 2 || variables.length === 0) throw failed('the rest cannot be read in pages')
    const identify = (row: RemoteRow): string => {
      if (hasLocalLabels(row)) throw failed('blank nodes cannot be matched between pages')
      return JSON.stringify(variables.map((variable) => row.get(variable.slice(1))))
    }
    const given = new Map<string, number>()
    await pace.repeat(size, (at) => {
      const key = identify(first.rows[at])
      given.set(key, (given.get(key) ?? 0) + 1)
      return STEP + key.length
    })

    // Virtuoso refuses an OFFSET past 10,000 beside an ORDER BY, and keeps the order of a subquery.
    const ordered = first.isVirtuoso ? `${marked} ORDER BY ${marker}` : `${pattern} ORDER BY`
    const sorted = `${prologue}SELECT * WHERE { { SELECT * WHERE ${ordered} ${variables.join(' ')} } }`
    let unseen = size
    for (let offset = 0, alike = 0, last: string | undefined, isLast = false; !isLast;) {
      const page = await ask(`${sorted} LIMIT ${size} OFFSET ${offset}`).catch((error: unknown) => {
        throw error instanceof OperationError ? failed(`a later page failed: ${error.message}`) : error
      })
      try {
        const { rows, fault, isCapped } = checked(page, marker)
        if (fault !== undefined) throw failed(`then ${fault}`)
        if (last !== undefined && (rows.length === 0 || identify(rows[0]) !== last))
          throw failed('its pages do not fit together')
        isLast = rows.length < size && !isCapped
        if (!isLast && rows.length < 2) throw failed('the rest cannot be read in pages')
        const fresh: RemoteRow[] = []
        const overlap = Number(last !== undefined)
        await pace.repeat(rows.length - overlap, (at) => {
          const row = rows[at + overlap]
          last = identify(row)
          const count = given.get(last) ?? 0
          if (count === 0) fresh.push(row)
          else {
            given.set(last, count - 1)
            unseen--
          }
          return STEP + last.length
        })
        // If every row is the same, consecutive pages overlap correctly even when the endpoint ignores OFFSET.
        alike = !isLast && identify(rows[0]) === last ? alike + 1 : 0
        if (alike > MAX_PAGES_ALIKE) throw failed('its pages are all the same')
        offset += rows.length - 1
        yield { ...page, rows: fresh }
      } finally {
        page.release()
      }
    }
    if (unseen > 0) throw failed('its pages lack rows that it gave at first')
  } finally {
    first.release()
  }
}
