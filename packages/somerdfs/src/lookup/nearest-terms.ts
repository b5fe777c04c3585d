/** Spelling suggestions: finds the known terms that are nearest to an unknown one. */
import { distance } from 'fastest-levenshtein'
import { entry, type TermKey } from '../../../common/src/index.js'

export const MOST_SUGGESTED = 3
/** Of many unknown terms, typing errors are looked for in this many. */
export const MOST_WITH_TYPOS = 200
const MOST_EDITS = 3

/** The cost of each kind of mistake. The candidates that cost least are the nearest. */
const COSTS = { spelling: 1, namespace: 2, edit: 4, namespaceEdit: 10, foreign: 100 }

interface Parts {
  term: TermKey
  namespace: string
  name: string
  /** The namespace without its scheme, "www.", case and last separator. */
  site: string
  /** The same without version numbers and punctuation. */
  family: string
  /** The name without case, hyphens and underscores. */
  word: string
}

function partsOf(term: TermKey): Parts {
  const end = Math.max(term.lastIndexOf('#'), term.lastIndexOf('/'), term.lastIndexOf(':')) + 1
  const [namespace, name] = [term.slice(0, end), term.slice(end)]
  const site = namespace
    .toLowerCase()
    .replace(/^https?:\/\/(?:www\.)?/, '')
    .replace(/\/?[#/]$/, '')
  const host = /^[^/]*/.exec(site)?.[0] ?? ''
  const path = site.slice(host.length).replace(/\b(?:v(?=\d)|current\b|latest\b)|[\d\W_]/g, '')
  return { term, namespace, name, site, family: `${host}/${path}`, word: name.toLowerCase().replace(/[-_]/g, '') }
}

const lettersOf = (word: string): string => word.split('').sort().join('')

/**
 * The edit distance between two words, or Infinity if it is too great for a typo. Swapping two letters is one edit.
 * Words that differ only in a final number are not typos of each other.
 */
function editsBetween(a: string, b: string): number {
  const allowed = Math.min(MOST_EDITS, Math.round(Math.min(a.length, b.length) / 3))
  if (Math.min(a.length, b.length) < 3 || Math.abs(a.length - b.length) > allowed) return Infinity
  const found = distance(a, b)
  const edits = found === 2 && lettersOf(a) === lettersOf(b) ? 1 : found
  const stemOf = (word: string): string => word.replace(/\d{1,64}$/, '')
  return edits <= allowed && stemOf(a) !== stemOf(b) ? edits : Infinity
}

/**
 * @param isThing Whether the term is an individual. The numbers in its IRI are then not a version, and the same local
 * name in another namespace is no match.
 */
function costOf(wanted: Parts, known: Parts, isThing: boolean): number {
  if (wanted.term === known.term) return Infinity
  const isKin = isThing ? wanted.site === known.site : wanted.family === known.family
  const namespace = wanted.namespace === known.namespace ? 0 : COSTS.namespace
  if (wanted.word !== known.word)
    return isKin ? namespace + COSTS.edit * editsBetween(wanted.word, known.word) : Infinity
  const spelling = wanted.name === known.name ? 0 : COSTS.spelling
  if (isKin) return namespace + spelling
  if (isThing || wanted.word === '') return Infinity
  return spelling + (distance(wanted.family, known.family) <= 2 ? COSTS.namespaceEdit : COSTS.foreign)
}

/** Whether two terms are in one namespace, or in versions of one. */
export const areKin = (a: TermKey, b: TermKey): boolean => partsOf(a).family === partsOf(b).family

/** Whether two terms have no more in common than their name. */
export const isNamesake = (a: TermKey, b: TermKey): boolean => costOf(partsOf(a), partsOf(b), false) >= COSTS.foreign

function cheapest(wanted: Parts, candidates: Iterable<Parts>, isThing: boolean): TermKey[] {
  let [least, nearest] = [Infinity, new Set<TermKey>()]
  for (const candidate of candidates) {
    const cost = costOf(wanted, candidate, isThing)
    if (cost < least) [least, nearest] = [cost, new Set()]
    if (cost === least && cost < Infinity) nearest.add(candidate.term)
  }
  return [...nearest].sort().slice(0, MOST_SUGGESTED)
}

/** Those of the candidates that are nearest to a term, if any is near. */
export const nearestTo = (term: TermKey, candidates: Iterable<TermKey>, isThing = false): TermKey[] =>
  cheapest(partsOf(term), Array.from(candidates, partsOf), isThing)

/** The other ways in which an IRI is often written, for where there are too many terms to compare it with each. */
export function variantsOf(term: TermKey): TermKey[] {
  const { namespace, name } = partsOf(term)
  const site = /^https?:\/\/(?:www\.)?(.*)[#/]$/s.exec(namespace)?.[1]
  const starts = ['http://', 'https://', 'http://www.', 'https://www.']
  const namespaces = site ? starts.flatMap((start) => [`${start}${site}/`, `${start}${site}#`]) : [namespace]
  const names = [name, name.toLowerCase(), name.toUpperCase(), name.charAt(0).toUpperCase() + name.slice(1)]
  const all = namespaces.flatMap((each) => names.map((spelt) => each + spelt))
  return [...new Set([...all, term.replace(/\/$/, ''), `${term}/`])].filter((each) => each !== term)
}

/** An index of terms, so that a search compares only those with the same local name or a similar namespace. */
export class TermIndex {
  readonly #byWord = new Map<string, Parts[]>()
  readonly #byFamily = new Map<string, Parts[]>()

  add(term: TermKey): void {
    const parts = partsOf(term)
    entry(this.#byWord, parts.word, () => []).push(parts)
    entry(this.#byFamily, parts.family, () => []).push(parts)
  }

  /** @param withTypos Whether to compare it with each term of its namespace, which is the costly part. */
  nearest(term: TermKey, isThing: boolean, withTypos: boolean, admits: (term: TermKey) => boolean): TermKey[] {
    const wanted = partsOf(term)
    const kin = (withTypos && this.#byFamily.get(wanted.family)) || []
    const candidates = [...(this.#byWord.get(wanted.word) ?? []), ...kin].filter((each) => admits(each.term))
    return cheapest(wanted, candidates, isThing)
  }

  hasKinOf(term: TermKey): boolean {
    return this.#byFamily.has(partsOf(term).family)
  }
}
