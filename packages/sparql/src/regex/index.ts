/** fn:matches and fn:replace (XPath Functions and Operators 3.1, section 5.6). */
import { LRUCache } from 'lru-cache'
import { LimitReached, type Work } from '../../../common/src/index.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { TextBuilder } from '../values/strings.js'
import { Matcher } from './matcher.js'
import { nativeOf, startFinder, startsWithAnchor, type Native } from './native.js'
import { programOf, type Program } from './program.js'
import { InvalidPattern, lengthsOf, parsePattern, type Syntax } from './syntax.js'

export class Regex {
  readonly #native: Native | undefined
  #compiled: { program: Program; nextStart: (text: string, at: number) => number } | undefined
  readonly #mayBeEmpty: boolean

  constructor(
    readonly syntax: Syntax,
    /** Whether a replacement is plain text. */
    readonly isLiteral: boolean,
    readonly onCompile: (parts: number) => void = () => undefined,
  ) {
    this.#native = nativeOf(syntax)
    this.#mayBeEmpty = lengthsOf(syntax.root)[0] === 0
  }

  test(text: string, pace: QueryPace): boolean | Work<boolean> {
    const native = this.#nativeFor(text)
    return native === undefined ? this.search(text, pace) : text.search(native) >= 0
  }

  /** As `test`, but never with JavaScript's matcher. */
  *search(text: string, pace: QueryPace): Work<boolean> {
    const { matcher, find } = this.#matcherFor(text, pace)
    const found = yield* find(0)
    matcher.release()
    return found
  }

  /** Undefined where XPath raises an error: for a pattern that matches the empty string, or a stray `$` or `\`. */
  *replace(text: string, replacement: string, pace: QueryPace): Work<string | undefined> {
    const parts = this.isLiteral ? [replacement] : yield* parseReplacement(replacement, this.syntax.groups, pace)
    const matchesNothing = this.#mayBeEmpty && this.test('', pace)
    if (parts === undefined || (typeof matchesNothing === 'boolean' ? matchesNothing : yield* matchesNothing))
      return undefined

    const native = this.#nativeFor(text)
    const own = native ? undefined : this.#matcherFor(text, pace)
    const result = new TextBuilder()
    let copied = 0
    for (let from = 0; from <= text.length;) {
      if (native) native.lastIndex = from
      const match = native?.exec(text)
      if (own ? !(yield* own.find(from)) : !match) break
      const [start, end] = match ? [match.index, match.index + match[0].length] : (own?.matcher.span ?? [0, 0])
      result.add(text.slice(copied, start))
      for (const part of parts) {
        result.add(typeof part === 'string' ? part : ((match ? match.at(part) : own?.matcher.group(part)) ?? ''))
        if (pace.spend(STEP)) yield
      }
      copied = end
      from = end > start ? end : end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1)
    }
    own?.matcher.release()
    result.add(text.slice(copied))
    return result.text
  }

  #nativeFor(text: string): RegExp | undefined {
    return this.#native && text.length <= this.#native.longest ? this.#native.expression : undefined
  }

  #matcherFor(text: string, pace: QueryPace): { matcher: Matcher; find: (from: number) => Work<boolean> } {
    if (this.#compiled === undefined) {
      const [finder, isAnchored] = [startFinder(this.syntax), startsWithAnchor(this.syntax.root)]
      const nextStart = (within: string, at: number): number => {
        if (finder === undefined) return isAnchored && at > 0 ? -1 : at
        finder.lastIndex = at
        return finder.exec(within)?.index ?? -1
      }
      this.#compiled = { program: programOf(this.syntax), nextStart }
      this.onCompile(this.#compiled.program.instructions.length)
    }
    const { program, nextStart } = this.#compiled
    const matcher = new Matcher(this.syntax, program, text, pace)
    return { matcher, find: (from) => matcher.find(from, (at) => nextStart(text, at)) }
  }
}

/** Parses a replacement to a non-empty list of texts and group numbers. Undefined if a `$` or a `\` is out of place. */
function* parseReplacement(text: string, groups: number, pace: QueryPace): Work<(string | number)[] | undefined> {
  if (!/[\\$]/.test(text)) return [text]
  const parts: (string | number)[] = []
  let plain = new TextBuilder()
  for (const [token] of text.matchAll(/[^\\$]+|\\[\\$]?|\$\d{0,9}/g)) {
    if (token === '\\' || token === '$') return undefined
    if (token.startsWith('$')) {
      // As in XPath, a number above both 9 and the count of groups loses its last digits, which become plain text.
      let end = token.length
      while (Number(token.slice(1, end)) > Math.max(9, groups)) end--
      const group = Number(token.slice(1, end))
      pace.allowance.take(STEP)
      parts.push(plain.text, group <= groups ? group : '')
      plain = new TextBuilder()
      plain.add(token.slice(end))
    } else plain.add(token.startsWith('\\') ? token[1] : token)
    if (pace.spend(STEP)) yield
  }
  pace.allowance.give((STEP * parts.length) / 2)
  return [...parts, plain.text]
}

/** Sizes are in characters of patterns and instructions of programs, each of which keeps some hundreds of bytes. */
const compiled = new LRUCache<string, Regex | string>({ max: 256, maxSize: 400_000 })

/** The expression, or the reason why it is not valid. */
export function regex(pattern: string, flags: string): Regex | string {
  const key = `${flags.length}/${flags}${pattern}`
  const known = compiled.get(key)
  if (known !== undefined) return known
  let made: Regex | string
  try {
    made = new Regex(parsePattern(pattern, flags), flags.includes('q'), (parts) => {
      compiled.delete(key)
      compiled.set(key, made, { size: key.length + parts })
    })
  } catch (error) {
    if (!(error instanceof InvalidPattern)) throw error
    made = error.message
  }
  compiled.set(key, made, { size: key.length })
  return made
}

/** Why a pattern is not valid, if it is not. One that is too large is left to end the query that runs it. */
export function faultOf(pattern: string, flags: string): string | undefined {
  try {
    parsePattern(pattern, flags)
  } catch (error) {
    if (error instanceof InvalidPattern) return error.message
    if (!(error instanceof LimitReached)) throw error
  }
  return undefined
}
