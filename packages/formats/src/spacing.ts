/** N3.js does not let `|}` or `~` end a name, a number or a boolean, as Turtle does. So a space is put before them. */
import { longString, SHORT_TOKENS } from './statements.js'

/** The groups are the end of a long string of either kind, and the marks. */
const TOKENS = new RegExp(`${longString('"')}("""|$)|${longString("'")}('''|$)|${SHORT_TOKENS}|(\\|\\}|~)`, 'gs')
const WORTH_READING = /"""|'''|\S\|\}|[^\s/]~/

/** Past this, the rest of the text is left as it is, so that a file of one line need not be held whole. */
const LONGEST_LINE = 2 ** 20

export async function* spaced(text: AsyncIterable<string>): AsyncGenerator<string> {
  /** The quotes of the long string that the lines so far leave open. */
  let open = ''
  const space = (lines: string): string => {
    if (open === '' && !WORTH_READING.test(lines)) return lines
    const resumed = open
    open = ''
    return (resumed + lines)
      .replace(TOKENS, (token, double?: string, single?: string, mark?: string) => {
        if (double === '' || single === '') open = token.slice(0, 3)
        return mark === undefined ? token : ` ${mark}`
      })
      .slice(resumed.length)
  }

  let [held, isOverlong] = ['', false]
  for await (const piece of text) {
    const end = isOverlong ? 0 : piece.lastIndexOf('\n') + 1
    if (end > 0) yield space(held + piece.slice(0, end))
    held = end > 0 ? piece.slice(end) : held + piece
    isOverlong ||= held.length > LONGEST_LINE
    if (!isOverlong) continue
    yield held
    held = ''
  }
  yield space(held)
}
