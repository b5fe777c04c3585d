/** The greatest sizes of the values that a query computes. Past one, the query ends and names it. */
import { limitReached, MAX_DIGITS, MAX_TERM_CHARACTERS, TERM_TOO_LONG } from '../../../common/src/index.js'

/** Call it before making a term of this many UTF-16 code units. */
export function checkLength(characters: number): void {
  if (characters > MAX_TERM_CHARACTERS) throw limitReached('term-length', TERM_TOO_LONG)
}

export function checkDigits(digits: number): void {
  if (digits > MAX_DIGITS)
    throw limitReached('digits', `a number is longer than the limit of ${MAX_DIGITS.toLocaleString('en')} digits`)
}
