/** Cuts Turtle and its kin into statements without parsing them, so that one that is broken can be stepped over. */

/** The source of a pattern for a long string, up to its closing quotes or the end of the text. */
export const longString = (quote: string): string =>
  String.raw`${quote.repeat(3)}[^${quote}\\]*(?:(?:\\.?|${quote}(?!${quote}${quote}))[^${quote}\\]*)*`

/** That of one for what else may hide a mark: short strings, IRIs, comments and escapes. */
export const SHORT_TOKENS = String.raw`"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|<[^<>\s]*>|#[^\n\r]*|\\.`

/** A string that is not closed takes the rest of its line, but for a full stop at the end. */
const UNCLOSED = String.raw`["'](?:[^\n]*(?=\.[ \t\r]*\n)|[^\n]*)`

/** The group is the marks that end a statement. */
const TOKENS = new RegExp(
  String.raw`${longString('"')}(?:"""|$)|${longString("'")}(?:'''|$)|${SHORT_TOKENS}|${UNCLOSED}|\{\||\|\}|(\.(?=[\s#])|[{}])`,
  'gs',
)

/** With `byLine`, as in N-Triples, each line is one. Together the statements are the whole text. */
export async function* statementsOf(text: AsyncIterable<string>, byLine: boolean): AsyncGenerator<string> {
  let held = ''
  for await (const piece of text) {
    held += piece
    // Whole lines only: no token but a long string runs over the end of one, and that is matched to the end.
    const lines = held.slice(0, held.lastIndexOf('\n') + 1)
    let start = 0
    for (const end of endsIn(lines, byLine)) {
      yield lines.slice(start, end)
      start = end
    }
    held = held.slice(start)
  }
  let start = 0
  for (const end of [...endsIn(`${held}\n`, byLine), held.length]) {
    yield held.slice(start, end)
    start = end
  }
}

function* endsIn(text: string, byLine: boolean): Generator<number> {
  for (const match of text.matchAll(byLine ? /(\n)/g : TOKENS)) {
    if (match.at(1) !== undefined) yield match.index + 1
  }
}
