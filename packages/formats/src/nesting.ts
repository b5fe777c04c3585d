import type { Reading } from './reading.js'

/** The JSON-LD parser's time grows much faster than the depth. */
const MAX_JSON_NESTING = 128

/** Passes JSON on, and refuses it once it is nested too deeply. */
export async function* shallow(text: AsyncIterable<string>, reading: Reading): AsyncGenerator<string> {
  let [depth, line, inString, escaped] = [0, 1, false, false]
  for await (const piece of text) {
    for (let at = 0; at < piece.length; at++) {
      const mark = piece[at]
      if (mark === '\n') line++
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
