/**
 * Parses XPath's regular expressions (Functions and Operators 3.1, section 5.6.1). It also takes what queries written
 * for other engines often have: `\b`, look-around, escapes by code, escaped punctuation and a leading `(?i)`.
 */
import { limitReached } from '../../../common/src/index.js'
import { CLASS_ESCAPES, propertySource, rangeSource, type CharacterSet } from './characters.js'

export type Node =
  | { type: 'character'; set: CharacterSet }
  /** A test of the characters next to a position, in JavaScript's syntax. */
  | { type: 'anchor'; source: string }
  | { type: 'sequence' | 'choice'; parts: Node[] }
  | { type: 'group'; body: Node; index: number }
  | { type: 'repeat'; body: Node; least: number; most: number; greedy: boolean }
  | { type: 'look'; body: Node; behind: boolean; negated: boolean }
  | { type: 'reference'; index: number }

export interface Syntax {
  root: Node
  /** The number of capturing groups. */
  groups: number
  ignoreCase: boolean
  hasReferences: boolean
}

export class InvalidPattern extends Error {}

const MAX_PATTERN_CHARACTERS = 100_000
const MAX_NESTING = 128

const WORD = String.raw`[\p{L}\p{M}\p{N}_]`
const ANCHORS = {
  lineStart: String.raw`(?:^|(?<=\n)(?!$))`,
  lineEnd: String.raw`(?:(?=\n)|$(?<!\n))`,
  b: `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  B: `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
}
const CONTROLS = new Map(Object.entries({ n: 10, r: 13, t: 9, f: 12, v: 11, 0: 0 }))

const codeOf = (character: string): number => character.codePointAt(0) ?? 0
const oneOf = (listed: string, escaped = '', negated = false): Node => ({
  type: 'character',
  set: { listed, escaped, negated },
})
const literal = (code: number): Node => oneOf(rangeSource([code, code]))

export function parsePattern(pattern: string, flags: string): Syntax {
  if (pattern.length > MAX_PATTERN_CHARACTERS) {
    const limit = MAX_PATTERN_CHARACTERS.toLocaleString('en')
    throw limitReached('regex-size', `a regular expression is longer than the limit of ${limit} characters`)
  }
  if (!/^[smixq]*$/.test(flags)) throw new InvalidPattern('its flags must be among s, m, i, x and q')
  if (flags.includes('q')) {
    const parts = Array.from(pattern, (character) => literal(codeOf(character)))
    return { root: { type: 'sequence', parts }, groups: 0, ignoreCase: flags.includes('i'), hasReferences: false }
  }
  const [prefix, inline] = /^\(\?([smix]+)\)/.exec(pattern) ?? ['', '']
  const source = pattern.slice(prefix.length)
  return new Parser((flags + inline).includes('x') ? withoutSpaces(source) : source, flags + inline).parse()
}

/** The `x` flag removes white space, except inside a character class. */
function withoutSpaces(pattern: string): string {
  let [kept, last, depth, isEscaped] = ['', '', 0, false]
  for (const character of pattern) {
    if (depth === 0 && ' \t\n\r'.includes(character)) continue
    if (!isEscaped && character === '[' && (depth === 0 || last === '-')) depth++
    if (!isEscaped && character === ']' && depth > 0) depth--
    isEscaped = !isEscaped && character === '\\'
    kept += character
    last = character
  }
  return kept
}

class Parser {
  #at = 0
  #groups = 0
  readonly #closed = new Set<number>()
  #hasReferences = false

  constructor(
    readonly source: string,
    readonly flags: string,
  ) {}

  parse(): Syntax {
    const root = this.#choice(0)
    if (this.#take(')')) this.#fail('this ) closes nothing')
    return { root, groups: this.#groups, ignoreCase: this.flags.includes('i'), hasReferences: this.#hasReferences }
  }

  #fail(cause: string): never {
    throw new InvalidPattern(`at character ${this.#at}, ${cause}`)
  }

  #sees(text: string): boolean {
    return this.source.startsWith(text, this.#at)
  }

  #take(text: string): boolean {
    const found = this.#sees(text)
    if (found) this.#at += text.length
    return found
  }

  /** @param form Has the sticky flag. */
  #match(form: RegExp): (string | undefined)[] | undefined {
    form.lastIndex = this.#at
    const found = form.exec(this.source)
    if (found !== null) this.#at = form.lastIndex
    return found ?? undefined
  }

  #next(unfinished: string): string {
    const character = String.fromCodePoint(this.source.codePointAt(this.#at) ?? this.#fail(unfinished))
    this.#at += character.length
    return character
  }

  #choice(depth: number): Node {
    checkNesting(depth)
    const branches: Node[] = []
    do {
      const parts: Node[] = []
      while (this.#at < this.source.length && !this.#sees('|') && !this.#sees(')'))
        parts.push(this.#quantified(this.#atom(depth)))
      branches.push({ type: 'sequence', parts })
    } while (this.#take('|'))
    return branches.length === 1 ? branches[0] : { type: 'choice', parts: branches }
  }

  #quantified(body: Node): Node {
    const quantifier = this.#match(/([?*+])|\{(\d+)(?:,(\d*))?\}/y)
    if (quantifier === undefined) return body
    const [, mark, from, to = from] = quantifier
    const least = mark === undefined ? Number(from) : Number(mark === '+')
    const most = mark === '?' ? 1 : mark !== undefined || to === '' ? Infinity : Number(to)
    if (least > most) this.#fail('the counts are out of order')
    return { type: 'repeat', body, least, most, greedy: !this.#take('?') }
  }

  #atom(depth: number): Node {
    const character = this.#next('')
    const isMultiline = this.flags.includes('m')
    switch (character) {
      case '(':
        return this.#group(depth + 1)
      case '[':
        return { type: 'character', set: this.#class(depth + 1) }
      case '.':
        return oneOf(this.flags.includes('s') ? '' : String.raw`\n\r`, '', true)
      case '^':
        return { type: 'anchor', source: isMultiline ? ANCHORS.lineStart : '^' }
      case '$':
        return { type: 'anchor', source: isMultiline ? ANCHORS.lineEnd : '$' }
      case '\\': {
        if (this.#take('b')) return { type: 'anchor', source: ANCHORS.b }
        if (this.#take('B')) return { type: 'anchor', source: ANCHORS.B }
        const digit = this.#match(/[1-9]/y)
        if (digit !== undefined) return this.#reference(Number(digit[0]))
        const escaped = this.#escape()
        return typeof escaped === 'number' ? literal(escaped) : oneOf('', escaped)
      }
      default:
        if ('?*+{}'.includes(character))
          this.#fail(`${character} is no quantifier here: write \\${character} for the character itself`)
        return literal(codeOf(character))
    }
  }

  #group(depth: number): Node {
    const kind = this.#match(/\?(?::|<?[=!])/y)?.[0]
    if (kind === undefined) this.#match(/\?<\w+>/y)
    const index = kind === undefined ? ++this.#groups : 0
    const body = this.#choice(depth)
    if (!this.#take(')')) this.#fail('a ( is not closed')
    this.#closed.add(index)
    if (kind === undefined) return { type: 'group', body, index }
    return kind === '?:' ? body : { type: 'look', body, behind: kind.includes('<'), negated: kind.includes('!') }
  }

  /** A further digit belongs to the number only if that many groups have been opened. */
  #reference(first: number): Node {
    let index = first
    while (/\d/.test(this.source.charAt(this.#at)) && index * 10 + Number(this.source[this.#at]) <= this.#groups)
      index = index * 10 + Number(this.#next(''))
    if (!this.#closed.has(index)) this.#fail(`\\${index} refers to no group that ends before it`)
    this.#hasReferences = true
    return { type: 'reference', index }
  }

  /** What follows a backslash: one code point, or a set as the insides of a class. */
  #escape(): number | string {
    const property = this.#match(/([pP])\{([^}]*)\}/y)
    if (property !== undefined) {
      const [, letter, name = ''] = property
      return propertySource(name, letter === 'P') ?? this.#fail(`${name.slice(0, 60)} is no Unicode category or block`)
    }
    const coded = this.#match(/x([\da-fA-F]{2})|u([\da-fA-F]{4})|u\{((?:10|[\da-fA-F])?[\da-fA-F]{1,4})\}/y)
    if (coded !== undefined) return parseInt(coded.slice(1).join(''), 16)
    const character = this.#next('nothing follows the \\')
    const known = CLASS_ESCAPES.get(character) ?? CONTROLS.get(character)
    return known ?? (/[a-z\d]/i.test(character) ? this.#fail(`\\${character} is no escape`) : codeOf(character))
  }

  #member(): number | string {
    const character = this.#next('a [ is not closed')
    return character === '\\' ? this.#escape() : codeOf(character)
  }

  #class(depth: number): CharacterSet {
    checkNesting(depth)
    const set: CharacterSet = { listed: '', escaped: '', negated: this.#take('^') }
    if (this.#take(']')) this.#fail('the class is empty')
    const escapes = new Set<string>()
    do {
      const first = this.#member()
      if (typeof first === 'string') escapes.add(first)
      else {
        const last = this.#match(/-(?![[\]])/y) ? this.#member() : first
        if (typeof last === 'string' || last < first) this.#fail('this range does not end at a later character')
        set.listed += rangeSource([first, last])
      }
      if (this.#take('-[')) {
        set.subtracted = this.#class(depth + 1)
        if (!this.#sees(']')) this.#fail('a subtraction must end its class')
      }
    } while (!this.#take(']'))
    return { ...set, escaped: [...escapes].join('') }
  }
}

function checkNesting(depth: number): void {
  if (depth > MAX_NESTING)
    throw limitReached('regex-size', `a regular expression nests more than the limit of ${MAX_NESTING} brackets`)
}

/** The fewest and the most code points that a node can match. */
export function lengthsOf(node: Node): [least: number, most: number] {
  switch (node.type) {
    case 'character':
      return [1, 1]
    case 'anchor':
    case 'look':
      return [0, 0]
    case 'reference':
      return [0, Infinity]
    case 'group':
      return lengthsOf(node.body)
    case 'repeat': {
      const [least, most] = lengthsOf(node.body)
      return [least && least * node.least, most && node.most && most * node.most]
    }
    case 'sequence':
      return node.parts.map(lengthsOf).reduce(([a, b], [c, d]) => [a + c, b + d], [0, 0])
    case 'choice':
      return node.parts.map(lengthsOf).reduce(([a, b], [c, d]) => [Math.min(a, c), Math.max(b, d)])
  }
}
