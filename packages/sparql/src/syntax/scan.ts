/** A rough tokeniser for SPARQL, in linear time and without the grammar, for what must be known before parsing. */

/** A string may be left open here, or each quote of a faulty text would cost a search to its end. */
const STRINGS = ['"', "'"].flatMap((q) => [
  String.raw`${q}{3}[^${q}\\]*(?:(?:\\[^]|${q}(?!${q}{2}))[^${q}\\]*)*(?:${q}{3})?`,
  String.raw`${q}[^${q}\\\r\n]*(?:\\.[^${q}\\\r\n]*)*${q}?`,
])
/** Strings, IRIs, comments, and the escapes in prefixed names: whatever may hold a bracket or a # that is only text. */
export const OPAQUE = [...STRINGS, String.raw`<[^\x00-\x20<>"{}|^\x60]*>`, String.raw`#[^\r\n]*`, String.raw`\\.`].join(
  '|',
)

/** Words, opaque parts, and each other character but spaces. There are about as many as the grammar would find. */
export const tokensOf = (text: string): Iterable<RegExpExecArray> =>
  text.matchAll(new RegExp(String.raw`${OPAQUE}|[?$]?[\w:%\u0080-\uffff]+|\S`, 'g'))

/** Whether a text is about as short as one term, but for the length of its strings and IRIs. */
export function isFewTokens(text: string): boolean {
  let characters = 0
  for (const [token] of tokensOf(text))
    if ((characters += /^["'<]/.test(token) ? 8 : token.length) > 1_024) return false
  return true
}

const blank = (part: string): string => ' '.repeat(part.length)
const OPAQUE_PARTS = new RegExp(OPAQUE, 'g')

/** The text with spaces in place of its opaque parts. */
export const codeOf = (text: string): string => text.replace(OPAQUE_PARTS, blank)

/** With spaces in place of the comments. Traqula does not end one at a bare CR, nor allow one within `( )` or `[ ]`. */
export const withoutComments = (text: string): string =>
  text.includes('#') ? text.replace(OPAQUE_PARTS, (part) => (part[0] === '#' ? blank(part) : part)) : text
