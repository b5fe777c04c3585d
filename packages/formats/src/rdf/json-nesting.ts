import { MAX_TERM_CHARACTERS, TERM_TOO_LONG } from '../../../common/src/index.js'
import type { Reading } from '../reading/reading.js'

/** The JSON-LD parser's time grows much faster than the depth. */
const MAX_JSON_NESTING = 128
/** It builds a number one character at a time. No number that JSON-LD keeps has nearly so many. */
const LONGEST_NUMBER = 2 ** 16

/**
 * Passes JSON on, and refuses it once it is nested too deeply, has a value that is too long, or escapes half a
 * character, which the parser would lose.
 */
export async function* shallow(text: AsyncIterable<string>, reading: Reading): AsyncGenerator<string> {
  let [depth, line, inString, escaped] = [0, 1, false, false]
  /** The digits so far of a `\u` escape, and whether the last one wants a second. */
  let [digits, isHalf]: [string | undefined, boolean] = [undefined, false]
  /** Of the string, number or word that is being read. */
  let length = 0
  const halved = (): Error => reading.error(line, 'a \\u escape here is half of a surrogate pair, and no character')
  for await (const piece of text) {
    for (let at = 0; at < piece.length; at++) {
      const mark = piece[at]
      if (mark === '\n' || (mark === '\r' && piece[at + 1] !== '\n')) line++
      if (digits !== undefined) {
        if ((digits += mark).length < 4) continue
        if (/^d[c-f]/i.test(digits) !== isHalf) throw halved()
        ;[digits, isHalf] = [undefined, /^d[89ab]/i.test(digits)]
        continue
      }
      if (!inString && (mark <= ' ' || '",:[]{}'.includes(mark))) length = 0
      else if (!escaped && ++length > (inString ? MAX_TERM_CHARACTERS : LONGEST_NUMBER))
        throw reading.error(
          line,
          inString
            ? TERM_TOO_LONG
            : `a number is longer than the limit of ${LONGEST_NUMBER.toLocaleString('en')} characters`,
        )
      if (escaped && mark === 'u') digits = ''
      else if (isHalf && (escaped || mark !== '\\')) throw halved()
      if (escaped || mark === '\\') escaped = !escaped
      else if (mark === '"') inString = !inString
      else if (!inString && (mark === '}' || mark === ']')) depth--
      else if (!inString && (mark === '{' || mark === '[') && ++depth > MAX_JSON_NESTING) {
        throw reading.error(line, `the file is nested more than ${MAX_JSON_NESTING} deep`)
      }
    }
    yield piece
  }
}
