/** Likely mappings between two vocabularies, from names and labels alone. They are for a person to judge. */
import { distance } from 'fastest-levenshtein'
import { entry } from '../../../common/src/index.js'
import { MAX_SUGGESTIONS } from '../limits.js'
import type { Suggestion, Term, Vocabulary } from '../types.js'

const FILLERS = new Set(['a', 'an', 'the', 'has', 'is'])
const LEAST_SCORE = 0.6
/** A stem that so many terms have says too little to be worth comparing them all. */
const COMMON = 200

/** "hasAuthors", "has_author" and "Author" are all ["author"]. */
function wordsOf(name: string): string[] {
  const spaced = name
    .slice(0, 200)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
  const words = spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []
  return words
    .filter((word) => !FILLERS.has(word))
    .map((word) => word.replace(/(?<=...)ies$/, 'y').replace(/(?<=..[^s])s$/, ''))
}

const namesOf = ({ iri, labels }: Term): string[][] =>
  [iri.replace(/^.*[#/:]/, ''), ...labels.slice(0, 8)].map(wordsOf).filter((words) => /\p{L}/u.test(words.join('')))

type Likeness = Pick<Suggestion, 'relation' | 'score' | 'reason'>

function likeness(ours: string[], theirs: string[]): Likeness {
  const [a, b] = [ours.join(' '), theirs.join(' ')]
  if (ours.join('') === theirs.join('')) return { relation: 'equivalent', score: 1, reason: `both are called "${a}"` }
  // In English a compound is a kind of its last word.
  const [short, long] = a.length < b.length ? [a, b] : [b, a]
  if (long.endsWith(` ${short}`))
    return {
      relation: short === a ? 'broader' : 'narrower',
      score: 0.7,
      reason: `"${long}" reads as a kind of "${short}"`,
    }
  const isCode = /\d/.test(a + b)
  const similarity = isCode ? 0 : 1 - distance(a, b) / long.length
  return { relation: 'equivalent', score: similarity >= 0.8 ? 0.9 * similarity : 0, reason: `"${a}" is nearly "${b}"` }
}

/** @param isOpen Whether a pair of IRIs, ours and theirs, is worth suggesting. */
export function suggest(
  ours: Vocabulary,
  theirs: Vocabulary,
  isOpen: (ours: string, theirs: string) => boolean,
): Suggestion[] {
  const suggestions: Suggestion[] = []
  for (const [sort, list] of [['class', 'classes'] as const, ['property', 'properties'] as const]) {
    const byStem = new Map<string, { term: Term; words: string[] }[]>()
    for (const term of theirs[list])
      for (const words of namesOf(term))
        for (const word of words) entry(byStem, word.slice(0, 4), () => []).push({ term, words })
    for (const term of ours[list]) {
      const best = new Map<Term, Likeness>()
      for (const words of namesOf(term)) {
        const groups = words.map((word) => byStem.get(word.slice(0, 4)) ?? []).sort((a, b) => a.length - b.length)
        for (const other of groups.flatMap((group, at) =>
          at === 0 || group.length <= COMMON ? group.slice(0, COMMON) : [],
        )) {
          const found = likeness(words, other.words)
          if (found.score > (best.get(other.term)?.score ?? LEAST_SCORE) && isOpen(term.iri, other.term.iri))
            best.set(other.term, found)
        }
      }
      for (const [other, found] of best) suggestions.push({ sort, ours: term, theirs: other, ...found })
    }
  }
  return suggestions.sort((a, b) => b.score - a.score).slice(0, MAX_SUGGESTIONS)
}
