/**
 * A few prefixes that cover the subjects, or the objects, of one class or property at one peer. With them an asker
 * sends a peer only the values that it might have, and leaves alone a peer that can have none. Institutions name
 * their things under their own hosts, so that is most peers for most values.
 */
import { entry, Kind, kindOfKey, type TermKey } from '../../../common/src/index.js'

/** With more prefixes than this, they are shortened to hosts. With more hosts than this, the summary is dropped. */
const MOST_PREFIXES = 16

/** An IRI up to its last separator, or a mark for any other kind of term. */
function prefixOf(key: TermKey): string {
  if (kindOfKey(key) !== Kind.iri) return key[0]
  const end = Math.max(key.lastIndexOf('/'), key.lastIndexOf('#'))
  if (end < 0) return key.slice(0, key.lastIndexOf(':') + 1)
  // An IRI that is only a host has no separator of its own.
  return key.indexOf('://') === end - 2 ? `${key}/` : key.slice(0, end + 1)
}

const hostOf = (termPrefix: string): string => /^[^:]*:(?:\/\/[^/#]*[/#])?/.exec(termPrefix)?.[0] ?? termPrefix

/** A summary only grows. Deleting a term leaves it too wide, which is safe. */
export class PrefixSummary {
  /** Undefined if the terms are too scattered to be worth describing. */
  prefixes: string[] | undefined = []
  #byHost = false

  /** Tells whether the term was not covered yet. */
  add(key: TermKey): boolean {
    const { prefixes } = this
    if (prefixes === undefined) return false
    const termPrefix = prefixOf(key)
    if (covers(prefixes, termPrefix)) return false
    let wider = [...prefixes.filter((prefix) => !prefix.startsWith(termPrefix)), termPrefix]
    this.#byHost ||= wider.length > MOST_PREFIXES
    if (this.#byHost) wider = [...new Set(wider.map(hostOf))]
    this.prefixes = wider.length > MOST_PREFIXES ? undefined : wider
    return true
  }
}

const covers = (prefixes: readonly string[], termPrefix: string): boolean =>
  prefixes.some((prefix) => termPrefix.startsWith(prefix))

/** Terms grouped by prefix, so that filtering them for each of many peers is cheap. */
export class PrefixFilter {
  readonly #byPrefix = new Map<string, TermKey[]>()

  constructor(readonly keys: readonly TermKey[]) {}

  within(prefixes: readonly string[] | undefined): readonly TermKey[] {
    if (prefixes === undefined) return this.keys
    if (this.#byPrefix.size === 0) for (const key of this.keys) entry(this.#byPrefix, prefixOf(key), () => []).push(key)
    const kept: TermKey[] = []
    for (const [termPrefix, keys] of this.#byPrefix)
      if (covers(prefixes, termPrefix)) for (const key of keys) kept.push(key)
    return kept
  }
}
