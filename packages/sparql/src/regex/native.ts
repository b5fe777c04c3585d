/**
 * JavaScript's own matcher is the fastest, but nothing can interrupt it. So it is given only texts on which a bound
 * on its backtracking, worked out from the pattern, is small.
 */
import type { CharacterSet } from './characters.js'
import type { Node, Syntax } from './syntax.js'

/** This many steps take some milliseconds. */
const MAX_STEPS = 2 ** 22
/** Compiling cannot be interrupted either, and is slow for Unicode properties. */
const MAX_SOURCE_CHARACTERS = 8192
const MAX_PROPERTIES = 32

function setSource({ listed, escaped, negated, subtracted }: CharacterSet): string {
  const own = `[${negated ? '^' : ''}${listed}${escaped}]`
  return subtracted === undefined ? own : `(?:(?!${setSource(subtracted)})${own})`
}

function sourceOf(node: Node): string {
  switch (node.type) {
    case 'character':
      return setSource(node.set)
    case 'anchor':
      return node.source
    case 'sequence':
      return node.parts.map(sourceOf).join('')
    case 'choice':
      return `(?:${node.parts.map(sourceOf).join('|')})`
    case 'group':
      return `(${sourceOf(node.body)})`
    case 'repeat':
      return `(?:${sourceOf(node.body)}){${node.least},${node.most === Infinity ? '' : node.most}}${node.greedy ? '' : '?'}`
    case 'look':
      return `(?${node.behind ? '<' : ''}${node.negated ? '!' : '='}${sourceOf(node.body)})`
    case 'reference':
      return `(?:\\${node.index})`
  }
}

/** From one position in a text of that length: at most how many steps a node takes, and in how many ways it matches. */
function costOf(node: Node, length: number): [steps: number, ways: number] {
  switch (node.type) {
    case 'character':
    case 'anchor':
      return [1, 1]
    case 'reference':
      return [length, 1]
    case 'group':
      return costOf(node.body, length)
    case 'look':
      // JavaScript matches backwards there, for which this bound does not hold.
      return [node.behind ? Infinity : costOf(node.body, length)[0], 1]
    case 'sequence':
      return node.parts
        .map((part) => costOf(part, length))
        .reduce(([steps, ways], [more, further]) => [steps + ways * more, ways * further], [1, 1])
    case 'choice':
      return node.parts
        .map((part) => costOf(part, length))
        .reduce(([steps, ways], [more, further]) => [steps + more, ways + further])
    case 'repeat': {
      const [steps, ways] = costOf(node.body, length)
      if (node.most <= 1) return [steps + 1, ways + 1]
      const optional = Math.min(node.most - node.least, length)
      const isHuge = node.most > MAX_STEPS && node.most < Infinity
      return ways > 1 || isHuge ? [Infinity, Infinity] : [(node.least + optional + 1) * steps, optional + 1]
    }
  }
}

export function startsWithAnchor(root: Node): boolean {
  const first = root.type === 'sequence' ? root.parts.at(0) : undefined
  return first?.type === 'anchor' && first.source === '^'
}

/** Undefined if it would be slow to compile, or would not mean the same. */
function compile(root: Node, ignoreCase: boolean): RegExp | undefined {
  const source = sourceOf(root)
  if (source.length > MAX_SOURCE_CHARACTERS || source.split(/\\p/i).length > MAX_PROPERTIES) return undefined
  return ignoreCase && hasCasedEscape(root) ? undefined : new RegExp(source, ignoreCase ? 'giu' : 'gu')
}

/** JavaScript's `i` flag widens categories and blocks, and XPath's does not. These few are the same either way. */
const CASELESS = /^(?:\\p\{(?:[LMNS]|Nd)\}|\\u\{9\}-\\u\{a\}\\u\{d\}\\u\{20\})*$/

function hasCasedEscape(node: Node): boolean {
  const isCased = (set: CharacterSet | undefined): boolean =>
    set !== undefined && (!CASELESS.test(set.escaped) || isCased(set.subtracted))
  if (node.type === 'character') return isCased(node.set)
  return 'parts' in node ? node.parts.some(hasCasedEscape) : 'body' in node && hasCasedEscape(node.body)
}

export interface Native {
  /** Has the global flag. */
  expression: RegExp
  /** The length of the longest text that it may be given. */
  longest: number
}

export function nativeOf({ root, ignoreCase }: Syntax): Native | undefined {
  const isQuick = (length: number): boolean =>
    (startsWithAnchor(root) ? 1 : length) * costOf(root, length)[0] + length <= MAX_STEPS
  const expression = isQuick(16) ? compile(root, ignoreCase) : undefined
  if (expression === undefined) return undefined
  let longest = 16
  while (isQuick(2 * longest)) longest *= 2
  return { expression, longest }
}

/** Finds, in linear time, the places where a match could start: those that have its first few characters. */
export function startFinder({ root, ignoreCase }: Syntax): RegExp | undefined {
  const parts = root.type === 'sequence' ? root.parts.slice(0, 3) : []
  while (parts.some(({ type }) => type !== 'character')) parts.pop()
  return parts.length > 0 ? compile({ type: 'sequence', parts }, ignoreCase) : undefined
}
