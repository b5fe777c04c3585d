import fc from 'fast-check'
import { expect, test } from 'vitest'
import { QueryPace } from '../src/execution/pace.js'
import { invalidPatterns, parse } from '../src/index.js'
import { regex } from '../src/regex/index.js'
import { rowsOf, textOf } from './support.js'

const pace = new QueryPace()

test.each([
  [String.raw`^\p{IsGreek}+$`, '', 'λόγος', 'word'],
  [String.raw`^\P{IsBasicLatin}$`, '', 'é', 'e'],
  [String.raw`^[\p{IsLatin-1Supplement}\p{IsCJKUnifiedIdeographsExtensionB}]+$`, '', 'é𠀀', '道'],
  [String.raw`^[^\P{IsCyrillic}]$`, '', 'ж', 'z'],
  [String.raw`^\p{Lu}$`, 'i', 'A', 'a'],
  [String.raw`^[A-Z-[IO]]$`, 'i', 'a', 'i'],
  [String.raw`^[^Q]$`, 'i', 'r', 'q'],
  [String.raw`^[a-z-[a-f-[c]]]$`, '', 'c', 'd'],
  [String.raw`^\i\c*$`, '', 'é·-1', '1a'],
  [String.raw`^[\I\s]$`, '', '1', 'a'],
  [String.raw`^\w\d$`, '', '€٣', '_1'],
  [String.raw`^\s$`, '', '\t', '\u00a0'],
  ['^.$', '', '\u2028', '\r'],
  ['^.$', 's', '\n', 'ab'],
  ['^b$', 'm', 'a\nb\n', 'a\rb'],
  ['^$', 'm', 'a\n\nb', 'a\n'],
  ['a$', '', 'a', 'a\n'],
  [String.raw`^a{ 2 } \ s [ ]$`, 'x', 'aa  ', 'aa '],
  ['a.( ', 'qix', 'A.( ', 'ab( '],
  [String.raw`^([md])[aeiou]\1$`, 'i', 'Mum', 'mud'],
  [String.raw`^(a)\10$`, '', 'aa0', 'a'],
  [String.raw`^(a)?b\1$`, '', 'b', 'ba'],
  ['^[-a][a-]$', '', '--', 'bb'],
  [String.raw`(?i)\bété\b`, '', 'un ÉTÉ', 'étés'],
  ['(?<!a+)b(?=c)', '', 'bc', 'aabc'],
])('%s with flags "%s" matches %j and not %j', async (pattern, flags, yes, no) => {
  const expression = regex(pattern, flags)
  for (const [text, expected] of [
    [yes, true],
    [no, false],
  ]) {
    const quick = expression.test(text, pace)
    expect(typeof quick === 'boolean' ? quick : await pace.finish(quick)).toBe(expected)
    expect(await pace.finish(expression.search(text, pace))).toBe(expected)
  }
})

test.each([
  '(',
  'a)',
  '[a',
  '[]',
  '[z-a]',
  '*a',
  'a**',
  'a{2,1}',
  '\\',
  '\\y',
  '\\1(a)',
  '(a\\1)',
  '\\p{IsKlingon}',
  '[a-[b]c]',
])('%s is not valid', (pattern) => expect(regex(pattern, '')).toMatch(/^at character \d+, /))

test.each([
  ['"abracadabra", "a.*?a", "*"', '*c*bra'],
  ['"darted", "^(.*?)d(.*)$", "$1c$2"', 'carted'],
  ['"abcd", "(ab)|(a)", "[$0|$2|$3|$10|$01]"', '[ab|||ab0|ab]cd'],
  ['"a.b", ".", "$1\\\\", "q"', 'a$1\\b'],
  ['"ab", "(?:(a)|b)+", "$1"', 'a'],
  ['"abc", ".*?", "x"', undefined],
  ['"abc", "b", "$"', undefined],
  ['"abc", "b", "\\\\n"', undefined],
])('REPLACE(%s) is %s', async (args, expected) => {
  expect(await textOf(`REPLACE(${args})`)).toBe(expected)
})

test("both matchers replace what JavaScript's does, where the two languages agree", async () => {
  const quantifier = fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}', '{1,3}', '{0,2}?')
  const { choice } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom('a', 'b', '.', '[^a]', '😀'),
      tie('choice').map((inner) => `(?:${inner})`),
    ),
    branch: fc
      .array(fc.tuple(tie('atom'), quantifier), { minLength: 1, maxLength: 2 })
      .map((all) => `${all.flat().join('')}[ab]`),
    choice: fc.array(tie('branch'), { minLength: 1, maxLength: 2 }).map((all) => all.join('|')),
  }))
  const texts = fc.string({ unit: fc.constantFrom('a', 'a', 'b', '😀'), maxLength: 12 })
  for (const [first, second, text] of fc.sample(fc.tuple(choice, choice, texts), { seed: 1, numRuns: 600 })) {
    const pattern = `(${first})(${second})?`
    const expected = text.replace(new RegExp(pattern, 'gu'), '<$1,$2>')
    expect(await pace.finish(regex(pattern, '').replace(text, '<$1,$2>', pace)), `${pattern} ${text}`).toBe(expected)
  }
})

test('a constant pattern that is not valid is an error in each row, and can be pointed out', async () => {
  const query = 'SELECT * { VALUES ?t { "a" } FILTER(REGEX(?t, "(a") || REGEX(?t, "a", "g") || REGEX(?t, "b")) }'
  expect(await rowsOf(query)).toEqual([])
  expect(invalidPatterns(parse(query, { prefixes: {} }))).toEqual([
    'the regular expression "(a" is not valid: at character 2, a ( is not closed',
    'the regular expression "a" is not valid: its flags must be among s, m, i, x and q',
  ])
})
