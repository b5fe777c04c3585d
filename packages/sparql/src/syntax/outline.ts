/**
 * Cuts a long text into parts that can be parsed apart. A parser needs a kilobyte for each token until it has finished,
 * so the triples of a long INSERT DATA or DELETE DATA are parsed a few hundred at a time.
 */
import type { Pace } from '../../../common/src/index.js'
import { tokensOf } from './scan.js'

/** A piece of a block of data ends at the first triple to end after this many tokens. */
const PIECE_TOKENS = 1_500
/** The lexer tries a long word as a prefixed name again after each keyword that it finds at its start. */
const LONG_WORD = 256
/** A string or an IRI costs a token's time and memory for about this many characters. */
const CHARACTERS_PER_TOKEN = 128
/** The lexer takes each space by itself. */
const SPACES_PER_TOKEN = 64

/** A stretch of the text, or some text of our own. */
type Segment = readonly [start: number, end: number] | string

export class Excerpt {
  constructor(
    readonly segments: readonly Segment[],
    /** A measure of what it costs to parse. */
    readonly tokens: number,
  ) {}

  textIn(whole: string): string {
    return this.segments.map((segment) => (typeof segment === 'string' ? segment : whole.slice(...segment))).join('\n')
  }

  /** Where in the whole text an offset in this one is. */
  offsetOf(offset: number): number {
    let [left, reached] = [offset, 0]
    for (const segment of this.segments) {
      const length = typeof segment === 'string' ? segment.length : segment[1] - segment[0]
      if (left <= length) return typeof segment === 'string' ? reached : segment[0] + left
      if (typeof segment !== 'string') reached = segment[1]
      left -= length + 1
    }
    return reached
  }
}

export interface Outline {
  /** The text without the pieces. */
  rest: Excerpt
  /** Each is an update of one step, whose triples belong to the step of `rest` with that number. */
  pieces: { step: number; excerpt: Excerpt }[]
}

/** A block of data that is being read. */
interface Data {
  /** From INSERT or DELETE to the opening brace. */
  opening: Segment
  /** Where the next piece starts, the tokens counted by then, and the opening of the GRAPH that it starts in. */
  from: { offset: number; tokens: number; graph?: Segment }
  /** The offset of a GRAPH keyword whose brace is still to come. `graph` is the opening of the GRAPH being read. */
  graphStart?: number
  graph?: Segment
}

export async function outlineOf(text: string, pace: Pace): Promise<Outline> {
  const [pieces, rest, declarations]: [Outline['pieces'], Segment[], Segment[]] = [[], [], []]
  let [tokens, moved, declared, depth, step, restStart, scanned, reached] = [0, 0, 0, 0, 0, 0, 0, 0]
  let [last, beforeLast] = [
    { word: '', index: 0 },
    { word: '', index: 0 },
  ]
  let declaring: number | undefined
  let data: Data | undefined

  /** Whether a word stands alone, and is not part of a prefixed name or a language tag. */
  const isKeyword = (start: number, end: number): boolean => !/[\w.@-]/.test(text.charAt(start - 1) + text.charAt(end))

  /** The last triples of a block stay in `rest`, in a GRAPH of their own if they are in one. */
  const cut = (block: Data, offset: number): void => {
    const { from, opening, graph } = block
    const [reopened, closed] = [from.graph ? [from.graph] : [], graph ? '} }' : '}']
    const segments = [...declarations, opening, ...reopened, [from.offset, offset] as const, closed]
    pieces.push({ step, excerpt: new Excerpt(segments, declared + tokens - from.tokens) })
    if (restStart < from.offset) rest.push([restStart, from.offset])
    else if (from.graph) rest.pop()
    if (graph) rest.push(graph)
    moved += tokens - from.tokens
    restStart = offset
    block.from = { offset, tokens, graph }
  }

  for (const { 0: token, index } of tokensOf(text)) {
    if (++scanned % 8_192 === 0) await pace.breathe()
    const isLongWord = token.length > LONG_WORD && !'"\'<#'.includes(token[0])
    tokens += isLongWord ? token.length : 1 + Math.floor(token.length / CHARACTERS_PER_TOKEN)
    tokens += Math.floor((index - reached) / SPACES_PER_TOKEN)
    reached = index + token.length
    if (token[0] === '#') continue
    const [word, end] = [token.length <= 6 ? token.toUpperCase() : '', index + token.length]
    const isDue = data !== undefined && tokens - data.from.tokens >= PIECE_TOKENS

    if (word === '{') {
      if (depth === 0 && last.word === 'DATA' && ['INSERT', 'DELETE'].includes(beforeLast.word))
        data = { opening: [beforeLast.index, end], from: { offset: end, tokens } }
      else if (data?.graphStart !== undefined) [data.graph, data.graphStart] = [[data.graphStart, end], undefined]
      depth++
    } else if (word === '}') {
      if (--depth === 0) data = undefined
      else if (data !== undefined && depth === 1) data.graph = undefined
    } else if (data === undefined) {
      if (depth === 0 && word === ';') step++
      else if (depth === 0 && (word === 'PREFIX' || word === 'BASE') && isKeyword(index, end)) declaring ??= index
      else if (declaring !== undefined && token[0] === '<') {
        declarations.push([declaring, end])
        declared += 3 + Math.floor(token.length / CHARACTERS_PER_TOKEN)
        declaring = undefined
      }
    } else if (word === 'GRAPH' && depth === 1 && isKeyword(index, end)) {
      if (isDue) cut(data, index)
      data.graphStart = index
    } else if (word === '.' && isDue && depth === (data.graph ? 2 : 1) && /[\s<]/.test(text.charAt(end))) cut(data, end)
    ;[beforeLast, last] = [last, { word, index }]
  }
  return {
    pieces,
    rest: new Excerpt(
      [...rest, [restStart, text.length]],
      tokens - moved + Math.floor((text.length - reached) / SPACES_PER_TOKEN),
    ),
  }
}
