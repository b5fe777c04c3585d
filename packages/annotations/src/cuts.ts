/**
 * A cut is a filter on annotations, which decides the statements that a query may use. It is sent to other peers with
 * each search and each fetch.
 */
import * as v from 'valibot'
import { daysHeld, readNotes, type Note } from './notes.js'

const CUT = v.strictObject({
  confidence: v.optional(v.number()),
  /** The levels of trust that are accepted. */
  levels: v.optional(v.array(v.string())),
  /** With `every`, a statement must hold on all of these days. Without it, its period need only overlap them. */
  period: v.optional(v.tuple([v.number(), v.number()])),
  every: v.optional(v.boolean()),
})

export type Cut = v.InferOutput<typeof CUT>

export function admitsNote({ confidence = 0, levels, period, every }: Cut, note: Note): boolean {
  const { from, until, trust } = note
  const held = daysHeld(note)
  if (held === 0 || note.confidence < confidence || (trust !== undefined && levels?.includes(trust) === false))
    return false
  if (period === undefined) return true
  return every
    ? from <= period[0] && until >= period[1] && held > until - from
    : from <= period[1] && until >= period[0]
}

export const admitsNotes = (cut: Cut | undefined, notes: string | undefined): boolean =>
  cut === undefined || notes === undefined || readNotes(notes).some((note) => admitsNote(cut, note))

export const writeCut = (cut: Cut | undefined): string => (cut ? JSON.stringify(cut) : '')

/** Throws if it is malformed, or has a condition that this release does not know. */
export const readCut = (text: string): Cut | undefined => (text === '' ? undefined : v.parse(CUT, JSON.parse(text)))
