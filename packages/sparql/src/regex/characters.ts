/** The sets of characters that XPath's escapes stand for, written as the insides of a JavaScript character class. */
import { BLOCKS } from './blocks.js'

export type Range = readonly [first: number, last: number]

/** `listed` is subject to the `i` flag, and `escaped`, from categories and blocks, is not. */
export interface CharacterSet {
  listed: string
  escaped: string
  negated: boolean
  subtracted?: CharacterSet
}

const LAST_CODE_POINT = 0x10ffff
const escape = (code: number): string => `\\u{${code.toString(16)}}`

export const rangeSource = ([first, last]: Range): string =>
  first === last ? escape(first) : `${escape(first)}-${escape(last)}`

/** The ranges must be in ascending order. */
function rangesSource(ranges: readonly Range[], complement: boolean): string {
  if (!complement) return ranges.map(rangeSource).join('')
  const starts = [0, ...ranges.map(([, last]) => last + 1)]
  const gaps = starts.map((start, at): Range => [start, (ranges.at(at)?.[0] ?? LAST_CODE_POINT + 1) - 1])
  return rangesSource(
    gaps.filter(([first, last]) => first <= last),
    false,
  )
}

const parseRanges = (text: string): Range[] =>
  text
    .split(' ')
    .map((range) => range.split('-').map((end) => parseInt(end, 16)))
    .map(([first, last = first]): Range => [first, last])
    .sort(([a], [b]) => a - b)

/** NameStartChar of XML 1.0, fifth edition. */
const NAME_START =
  '3A 41-5A 5F 61-7A C0-D6 D8-F6 F8-2FF 370-37D 37F-1FFF 200C-200D 2070-218F 2C00-2FEF 3001-D7FF F900-FDCF ' +
  'FDF0-FFFD 10000-EFFFF'
const RANGED = { s: '9-A D 20', i: NAME_START, c: `${NAME_START} 2D-2E 30-39 B7 300-36F 203F-2040` }

/** By the letter after the backslash. */
export const CLASS_ESCAPES = new Map<string, string>([
  ['d', String.raw`\p{Nd}`],
  ['D', String.raw`\P{Nd}`],
  ['w', String.raw`\p{L}\p{M}\p{N}\p{S}`],
  ['W', String.raw`\p{P}\p{Z}\p{C}`],
  ...Object.entries(RANGED).flatMap(([letter, ranges]): [string, string][] => [
    [letter, rangesSource(parseRanges(ranges), false)],
    [letter.toUpperCase(), rangesSource(parseRanges(ranges), true)],
  ]),
])

/** Unicode compares the names of blocks without regard to case, spaces, hyphens and underscores. */
const loosely = (name: string): string => name.replace(/[ _-]/g, '').toLowerCase()

/** XML Schema 1.0 has the names of Unicode 3.1, three of which have since changed. */
const FORMER_BLOCKS = {
  Greek: BLOCKS.GreekAndCoptic,
  CombiningMarksForSymbols: BLOCKS.CombiningDiacriticalMarksForSymbols,
  PrivateUse: `${BLOCKS.PrivateUseArea} F0000-FFFFD 100000-10FFFD`,
}
const BLOCKS_BY_NAME = new Map(
  Object.entries({ ...BLOCKS, ...FORMER_BLOCKS }).map(([name, ranges]) => [loosely(name), ranges]),
)
const knownProperties = new Set<string>()

/** For `\p{name}`, or its complement `\P{name}`. Undefined if there is no such block, category or property. */
export function propertySource(name: string, complement: boolean): string | undefined {
  if (name.startsWith('Is')) {
    const block = BLOCKS_BY_NAME.get(loosely(name.slice(2)))
    return block && rangesSource(parseRanges(block), complement)
  }
  const source = `\\${complement ? 'P' : 'p'}{${name}}`
  try {
    if (!knownProperties.has(name)) new RegExp(source, 'u')
    knownProperties.add(name)
    return source
  } catch {
    return undefined
  }
}

/** A test of one code point, which remembers its answers for the first 256. */
export function membership(set: CharacterSet, ignoreCase: boolean): (code: number) => boolean {
  const listed = new RegExp(`[${set.listed}]`, ignoreCase ? 'iu' : 'u')
  const escaped = new RegExp(`[${set.escaped}]`, 'u')
  const isSubtracted = set.subtracted && membership(set.subtracted, ignoreCase)
  const test = (code: number): boolean => {
    const character = String.fromCodePoint(code)
    return (listed.test(character) || escaped.test(character)) !== set.negated && !isSubtracted?.(code)
  }
  const known: (boolean | undefined)[] = []
  return (code) => (code < 256 ? (known[code] ??= test(code)) : test(code))
}
