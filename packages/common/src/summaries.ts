/**
 * Summaries: what a peer tells others of the terms in its facts, without giving the facts. With them an asker leaves
 * alone a peer that can have no match, and finds the things that two peers may both describe.
 *
 * A summary may cover more terms than the peer has, and never fewer.
 */
import { entry } from './rows.js'
import { Kind, kindOfKey, type TermKey } from './terms.js'

/** An IRI up to its last separator. Any other term has only the mark of its kind. */
export function prefixOf(key: TermKey): string {
  if (kindOfKey(key) !== Kind.iri) return key[0]
  const end = Math.max(key.lastIndexOf('/'), key.lastIndexOf('#'))
  if (end < 0) return key.slice(0, key.lastIndexOf(':') + 1)
  // An IRI that is only a host has no separator of its own.
  return key.indexOf('://') === end - 2 ? `${key}/` : key.slice(0, end + 1)
}

/** The terms that have one prefix. */
export interface Bucket {
  prefix: string
  /** Whether it also has the terms whose prefixes only start with this one. */
  isDeep: boolean
  /** If the peer has few such terms: all of them. */
  members?: ReadonlySet<TermKey>
}

let summariesMade = 0

/** Covers a set of terms, such as the subjects of one property at one peer. It never changes. */
export class Summary {
  /** For a peer that has said nothing. */
  static readonly ANY = new Summary([{ prefix: '', isDeep: true }])
  /** Tells it from every other summary in this process. */
  readonly serial = summariesMade++
  #byPrefix: Map<string, Bucket> | undefined

  /** @param buckets A term that fits several is in the one with the longest prefix. */
  constructor(readonly buckets: readonly Bucket[]) {}

  /** Covers all that any of them does, by whole prefixes. */
  static unionOf(summaries: readonly Summary[]): Summary {
    if (summaries.length === 1) return summaries[0]
    const deep = new Map<string, boolean>()
    for (const { prefix, isDeep } of summaries.flatMap(({ buckets }) => buckets))
      deep.set(prefix, isDeep || deep.get(prefix) === true)
    return new Summary(Array.from(deep, ([prefix, isDeep]) => ({ prefix, isDeep })))
  }

  bucketFor(prefix: string): Bucket | undefined {
    const { buckets } = this
    if (buckets.length > 4) {
      const exact = (this.#byPrefix ??= new Map(buckets.map((bucket) => [bucket.prefix, bucket]))).get(prefix)
      if (exact !== undefined) return exact
    }
    let longest: Bucket | undefined
    for (const bucket of buckets) {
      const matches = bucket.isDeep ? prefix.startsWith(bucket.prefix) : prefix === bucket.prefix
      if (matches && bucket.prefix.length > (longest?.prefix.length ?? -1)) longest = bucket
    }
    return longest
  }

  covers(key: TermKey, prefix = prefixOf(key)): boolean {
    const bucket = this.bucketFor(prefix)
    return bucket !== undefined && (bucket.members?.has(key) ?? true)
  }
}

/** The summaries of both ends of some facts. For a class, the subjects are its members. */
export interface FactSummary {
  subjects: Summary
  objects: Summary
  /** For a property: roughly how many triples each subject has, and each object. */
  fanOuts?: readonly [number, number]
  /** Changes whenever either grows. 0 if the peer does not say, as one that runs no subplans does not. */
  revision: number
}

export const NO_SUMMARY: FactSummary = { subjects: Summary.ANY, objects: Summary.ANY, revision: 0 }

/** Terms grouped by prefix, so that filtering them for each of many peers is cheap. */
export class PrefixFilter {
  readonly #byPrefix = new Map<string, TermKey[]>()

  constructor(readonly keys: readonly TermKey[]) {}

  /** Those that any of the summaries covers. */
  within(summaries: readonly Summary[]): readonly TermKey[] {
    if (summaries.includes(Summary.ANY)) return this.keys
    if (this.#byPrefix.size === 0) for (const key of this.keys) entry(this.#byPrefix, prefixOf(key), () => []).push(key)
    const kept: TermKey[] = []
    for (const [prefix, keys] of this.#byPrefix) {
      const lists: ReadonlySet<TermKey>[] = []
      let isWhole = false
      for (const summary of summaries) {
        const bucket = summary.bucketFor(prefix)
        if (bucket?.members) lists.push(bucket.members)
        else isWhole ||= bucket !== undefined
      }
      if (isWhole || lists.length > 0)
        for (const key of keys) if (isWhole || lists.some((members) => members.has(key))) kept.push(key)
    }
    return kept
  }
}
