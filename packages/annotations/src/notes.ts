/** A note is one annotation of a statement. This file has its type, its form on the wire, and its form for people. */

/** One annotation of a stated triple. A statement has one or more, and holds under each. */
import { isKey, type TermKey } from '../../common/src/index.js'
import { FIRST_DAY, LAST_DAY, writePeriod } from './days.js'

export interface Note {
  from: number
  until: number
  confidence: number
  trust?: TermKey
  /** With either count, the triple holds on at least or at most that many days of the period, and not on all. */
  atLeast?: number
  atMost?: number
}

/** The note of a statement without annotations. Each field has its top value. */
export const PLAIN: Note = { from: FIRST_DAY, until: LAST_DAY, confidence: 1 }

/** The number of days in a note's period on which the triple certainly holds. */
export const daysHeld = ({ from, until, atLeast, atMost }: Note): number =>
  atLeast ?? (atMost === undefined ? until - from + 1 : 0)

function writeNote({ from, until, confidence, trust, atLeast, atMost }: Note): string {
  const rest =
    (trust ?? atLeast ?? atMost) === undefined ? '' : `,${JSON.stringify([trust, atLeast, atMost]).slice(1, -1)}`
  return `[${from},${until},${confidence}${rest}]`
}

const PLAIN_TEXT = writeNote(PLAIN)

/** Serialises notes, to be sent with an axiom or a fact. Equal notes give equal text, and `PLAIN` gives none. */
export function writeNotes(notes: readonly Note[]): string | undefined {
  const texts = notes.length === 1 ? [writeNote(notes[0])] : [...new Set(notes.map(writeNote))].sort()
  return texts.length === 1 && texts[0] === PLAIN_TEXT ? undefined : `[${texts.join()}]`
}

/** Parses what `writeNotes` wrote. The text may come from another peer, so malformed notes are dropped. */
export function readNotes(text: string | undefined): Note[] {
  if (text === undefined || text === '') return [PLAIN]
  const isCount = (value: unknown): value is number =>
    Number.isInteger(value) && Number(value) >= 0 && Number(value) <= LAST_DAY
  try {
    return (JSON.parse(text) as unknown[][]).flatMap(([from, until, confidence, trust, atLeast, atMost]) => {
      if (!isCount(from) || !isCount(until) || from > until || typeof confidence !== 'number') return []
      const level = typeof trust === 'string' && isKey(trust) ? trust : undefined
      return {
        from,
        until,
        confidence,
        trust: level,
        atLeast: isCount(atLeast) ? atLeast : undefined,
        atMost: isCount(atMost) ? atMost : undefined,
      }
    })
  } catch {
    return []
  }
}

/** The highest confidence among a statement's notes. */
export const confidenceOf = (text: string | undefined): number =>
  text === undefined ? 1 : readNotes(text).reduce((most, { confidence }) => Math.max(most, confidence), 0)

export function describeNotes(notes: readonly Note[], name: (level: TermKey) => string): string {
  const describe = ({ from, until, confidence, trust, atLeast, atMost }: Note): string => {
    const counts = [
      ...(atLeast === undefined ? [] : [`at least ${atLeast}`]),
      ...(atMost === undefined ? [] : [`at most ${atMost}`]),
    ]
    const period = `${counts.length > 0 ? `${counts.join(' and ')} days of ` : ''}${writePeriod([from, until])}`
    const parts = [
      confidence < 1 && `confidence ${confidence}`,
      period !== '../..' && period,
      trust && `trust ${name(trust)}`,
    ]
    return parts.filter(Boolean).join(', ') || 'always'
  }
  return notes.map(describe).join('; or ')
}
