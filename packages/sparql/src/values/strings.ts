/** Operations on strings that may have millions of characters. Each checks its result's length as it grows. */
import type { Work } from '../../../common/src/index.js'
import { checkLength } from '../execution/limits.js'
import { STEP, type QueryPace } from '../execution/pace.js'

/** A string up to this long is handled in one go. */
export const PIECE_CHARACTERS = 2 ** 16
/** Short parts are joined in runs of this many, since each kept apart costs more than its characters. */
const PARTS_PER_RUN = 1024

/** Whether `at` is inside a surrogate pair. */
const splitsPair = (text: string, at: number): boolean => (text.codePointAt(at - 1) ?? 0) > 0xffff

export function* piecesOf(text: string): Generator<string> {
  for (let from = 0, to; from < text.length; from = to) {
    to = from + PIECE_CHARACTERS + Number(splitsPair(text, from + PIECE_CHARACTERS))
    yield text.slice(from, to)
  }
}

export class TextBuilder {
  #length = 0
  #joined = ''
  #parts: string[] = []

  add(part: string): void {
    checkLength((this.#length += part.length))
    if (part === '' || this.#parts.push(part) < PARTS_PER_RUN) return
    this.#joined = this.text
    this.#parts = []
  }

  get text(): string {
    return this.#joined + this.#parts.join('')
  }
}

/** @param change Is also told where its piece starts. */
export function* mapPieces(text: string, change: (piece: string, at: number) => string, pace: QueryPace): Work<string> {
  const result = new TextBuilder()
  let at = 0
  for (const piece of piecesOf(text)) {
    result.add(change(piece, at))
    at += piece.length
    if (pace.spend(piece.length)) yield
  }
  return result.text
}

/**
 * Lower case for a piece of `text`. A sigma's form depends on the letters around it, which may be outside the piece.
 */
export function lowerPiece(text: string, piece: string, at: number): string {
  const end = at + piece.length
  const [before, after] = [text.slice(Math.max(0, at - STEP), at), text.slice(end, end + STEP)]
  const lower = (before + piece + after).toLowerCase()
  return lower.slice(before.toLowerCase().length, lower.length - after.toLowerCase().length)
}

const SURROGATE = /[\ud800-\udfff]/

export function countCodePoints(text: string): number {
  let count = text.length
  if (SURROGATE.test(text)) for (let at = 1; at < text.length; at++) if (splitsPair(text, at)) count--
  return count
}

/** As `slice`, counting code points. Neither end is negative. */
export function sliceCodePoints(text: string, from: number, to: number): string {
  if (!SURROGATE.test(text)) return text.slice(from, to)
  const advance = (start: number, count: number): number => {
    let at = start
    for (let left = count; left > 0 && at < text.length; left--) at += splitsPair(text, at + 1) ? 2 : 1
    return at
  }
  const start = advance(0, from)
  return text.slice(start, advance(start, to - from))
}

/** By code point. JavaScript's own order, by UTF-16 unit, puts astral characters before U+E000 to U+FFFF. */
export function compareText(a: string, b: string): number {
  const run = 4096
  let at = 0
  while (at + run < a.length && a.slice(at, at + run) === b.slice(at, at + run)) at += run
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1)
}

/** The built-in search can take as many steps as the product of the two lengths. */
export const isQuickSearch = (text: string, part: string): boolean => text.length * part.length <= 2 ** 24

/** `indexOf` in linear time, by the method of Knuth, Morris and Pratt. `part` is not empty. */
export function* search(text: string, part: string, pace: QueryPace): Work<number> {
  pace.allowance.take(4 * part.length)
  /** For each prefix of `part`, the length of the longest shorter prefix that it ends with. */
  const borders = new Uint32Array(part.length)
  const extend = (length: number, unit: number): number => {
    let matched = length
    while (matched > 0 && part.charCodeAt(matched) !== unit) matched = borders[matched - 1]
    return part.charCodeAt(matched) === unit ? matched + 1 : 0
  }
  for (let at = 1; at < part.length; at++) {
    borders[at] = extend(borders[at - 1], part.charCodeAt(at))
    if (pace.spend(1)) yield
  }
  let [at, matched] = [0, 0]
  while (at < text.length && matched < part.length) {
    matched = extend(matched, text.charCodeAt(at++))
    if (pace.spend(1)) yield
  }
  pace.allowance.give(4 * part.length)
  return matched === part.length ? at - matched : -1
}
