/**
 * Finds the runs of triple patterns in a query's text, and writes them in another order. It works on the text, so that
 * everything else reaches a rival as its author wrote it. What it does not understand, such as a path, stays in place.
 */

export type Pattern = readonly [subject: string, predicate: string, object: string]

/** Patterns that follow one another in a group, and the FILTERs among them. Any order of these means the same. */
export interface Block {
  /** Offsets in the text. */
  start: number
  end: number
  patterns: Pattern[]
  filters: string[]
}

/** For each block of a query, the positions of its patterns in the order in which to write them. */
export type Order = number[][]

const IRI = /<[^\s<>"{}|^`\\]*>/.source
const NAME = /(?:[A-Za-z][\w-]*)?:(?:[\w.%:-]*[\w%:-])?/.source
const STRING = /"""[^]*?"""|'''[^]*?'''|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/.source
const LITERAL = `(?:${STRING})(?:@[\\w-]+|\\^\\^(?:${IRI}|${NAME}))?|\\d+(?:\\.\\d+)?(?:[eE][+-]?\\d+)?`
const TOKEN = new RegExp(`(#.*)|(${IRI}|${LITERAL}|[?$]\\w+|${NAME}|a\\b)|\\w+|\\S`, 'g')

interface Token {
  text: string
  start: number
  end: number
  isTerm: boolean
}

/** What a reader found, and the position of the first token after it. */
type Read<T> = { found: T; next: number } | undefined

function tokensOf(text: string): Token[] {
  return [...text.matchAll(TOKEN)].flatMap(({ 0: token, 1: comment, 2: term, index }) =>
    comment ? [] : { text: token, start: index, end: index + token.length, isTerm: Boolean(term) },
  )
}

/** One subject, with its lists of predicates and objects. */
function readTriples(tokens: readonly Token[], first: number): Read<Pattern[]> {
  const found: Pattern[] = []
  const terms: string[] = []
  for (let at = first; ;) {
    while (terms.length < 3) {
      if (!tokens.at(at)?.isTerm) return undefined
      terms.push(tokens[at++].text)
    }
    found.push([terms[0], terms[1], terms[2]])
    const following = tokens.at(at)?.text ?? ''
    // Anything else would belong to the last pattern, as an annotation does.
    if (following === '{' ? tokens.at(at + 1)?.text === '|' : !/^([.,;}]|[a-z]+)$/i.test(following)) return undefined
    if (following !== ',' && following !== ';') return { found, next: at }
    terms.length = following === ',' ? 2 : 1
    at++
  }
}

/** A FILTER with no EXISTS in it, whose patterns are blocks of their own. */
function readFilter(text: string, tokens: readonly Token[], first: number): Read<string> {
  if (tokens.at(first)?.text.toUpperCase() !== 'FILTER') return undefined
  for (let at = first, depth = 0; at < tokens.length && tokens[at].text !== '{'; at++) {
    if (tokens[at].text === '(') depth++
    if (tokens[at].text === ')' && --depth === 0)
      return { found: text.slice(tokens[first].start, tokens[at].end), next: at + 1 }
  }
  return undefined
}

function readBlock(text: string, tokens: readonly Token[], first: number): Read<Block> {
  const [patterns, filters]: [Pattern[], string[]] = [[], []]
  let next = first
  for (;;) {
    const read = readTriples(tokens, next) ?? readFilter(text, tokens, next)
    if (read === undefined) break
    if (typeof read.found === 'string') filters.push(read.found)
    else patterns.push(...read.found)
    next = read.next + Number(tokens.at(read.next)?.text === '.')
  }
  if (patterns.length === 0) return undefined
  return { found: { start: tokens[first].start, end: tokens[next - 1].end, patterns, filters }, next }
}

/** In the order of the text. */
export function blocksOf(text: string): Block[] {
  const tokens = tokensOf(text)
  const blocks: Block[] = []
  for (let at = 1; at < tokens.length;) {
    const previous = tokens[at - 1].text.toUpperCase()
    // The braces after these hold terms that only look like patterns to match.
    if (previous === 'VALUES' || previous === 'CONSTRUCT') while (at < tokens.length && tokens[at].text !== '}') at++
    const read = ['{', '}', '.'].includes(previous) ? readBlock(text, tokens, at) : undefined
    if (read !== undefined) blocks.push(read.found)
    at = read?.next ?? at + 1
  }
  return blocks
}

/** Its BASE and PREFIX declarations. */
export function prologueOf(text: string): string {
  const form = tokensOf(text).find((token) => /^(SELECT|ASK|CONSTRUCT|DESCRIBE)$/i.test(token.text))
  return text.slice(0, form?.start ?? 0)
}

/** A FILTER applies to its whole group, so those of a block may follow its patterns. */
export function reordered(text: string, order: Order): string {
  return blocksOf(text).reduceRight((written, { start, end, patterns, filters }, block) => {
    const statements = [...order[block].map((at) => `${patterns[at].join(' ')} .`), ...filters]
    return `${written.slice(0, start)}${statements.join('\n')}\n${written.slice(end)}`
  }, text)
}
