/** Reads and validates annotations from `sr:` triples. An InputError says what is wrong, and the caller adds where. */
import {
  InputError,
  Kind,
  kindOfKey,
  literalParts,
  printable,
  writeTerm,
  type TermKey,
} from '../../common/src/index.js'
import { readDate } from './days.js'
import { PLAIN, type Note } from './notes.js'

export const SR = 'urn:somerdfs:'
export const TRUST_ABOVE = `${SR}above`
export const PROPERTIES = ['from', 'until', 'confidence', 'trust', 'atLeast', 'atMost'] as const
export type Property = (typeof PROPERTIES)[number]

export const readConfidence = (text: string): number | undefined =>
  /^\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?$/i.test(text.trim()) && Number(text) <= 1 ? Number(text) : undefined

const readCount = (text: string): number | undefined => (/^\+?\d{1,9}$/.test(text.trim()) ? Number(text) : undefined)

const DATES = 'a date, a month or a year, such as 2004-05-31, 2004-05 or 2004'
const READERS: Record<Exclude<Property, 'trust'>, [expected: string, read: (text: string) => number | undefined]> = {
  from: [DATES, (text) => readDate(text)?.[0]],
  until: [DATES, (text) => readDate(text)?.[1]],
  confidence: ['a number from 0 to 1', readConfidence],
  atLeast: ['a whole number of days', readCount],
  atMost: ['a whole number of days', readCount],
}

/** Validates the value of an annotation property. It returns a number, or the IRI of a level of trust. */
export function checkValue(property: Property, term: TermKey): number | TermKey {
  const [expected, read] = property === 'trust' ? ['an IRI'] : READERS[property]
  const kind = kindOfKey(term)
  const value = read
    ? kind === Kind.literal
      ? read(literalParts(term).value)
      : undefined
    : kind === Kind.iri
      ? term
      : undefined
  if (value === undefined)
    throw new InputError(`sr:${property} must be ${expected}, not ${printable(writeTerm(term).slice(0, 200))}`)
  return value
}

/** The notes for one reifier's values, as `checkValue` returns them. Each level of trust gives a note of its own. */
export function notesFrom(values: readonly (readonly [Property, number | TermKey])[]): Note[] {
  const note = { ...PLAIN }
  const levels: TermKey[] = []
  for (const [at, [property, value]] of values.entries()) {
    if (typeof value === 'string') levels.push(value)
    else if (values.slice(0, at).some(([other, earlier]) => other === property && earlier !== value))
      throw new InputError(`one annotation has two values of sr:${property}: give each its own {| |}`)
    else if (property !== 'trust') note[property] = value
  }
  const { from, until, atLeast = 0, atMost = Infinity } = note
  if (until < from) throw new InputError('the period ends before it starts')
  if (atLeast > until - from + 1) throw new InputError('sr:atLeast is more than the days of the period')
  if (atLeast > atMost) throw new InputError('sr:atLeast is more than sr:atMost')
  return levels.length === 0 ? [note] : levels.map((trust) => ({ ...note, trust }))
}
