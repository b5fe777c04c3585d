/**
 * Builds a summary of some terms. Institutions name their things under a few prefixes of their own, and speak of a few
 * things of other people's. So a summary has whole prefixes for the first, and lists the second one by one.
 */
import { Kind, kindOfKey, prefixOf, Summary, type Bucket, type TermKey } from '../../../common/src/index.js'

/** With more prefixes than this, their paths are cut shorter. With more hosts than that, it covers every term. */
const MOST_PREFIXES = 64
const MOST_HOSTS = 256
/** Past this many in all, the prefix that has the most is taken whole. So is that of an IRI that is too long to list. */
const MOST_MEMBERS = 1_024
const LONGEST_MEMBER = 512
const LONGEST_PREFIX = 512
/**
 * Each change makes askers reformulate again. So if the prefix with the most terms keeps gaining more, it is taken for
 * the one under which the peer names new things.
 */
const MOST_REVISIONS = 8

/** Where each segment of a prefix ends: first its scheme and host, and then each part of its path. */
function segmentEnds(prefix: string): number[] {
  const ends = [/^[^:]*:(?:\/\/[^/#]*[/#])?/.exec(prefix)?.[0].length ?? prefix.length]
  for (let at = ends[0]; at < prefix.length; at++) if (prefix[at] === '/' || prefix[at] === '#') ends.push(at + 1)
  return ends
}

interface Growing extends Bucket {
  members?: Set<TermKey>
  /** How many summaries that were handed out it has outgrown. */
  revisions: number
}

/** It only grows. Deleting a term leaves it too wide, which is safe. */
export class SummaryBuilder {
  #buckets = new Map<string, Growing>()
  /** How many segments of a prefix are kept. */
  #depth = Infinity
  #members = 0
  #last: [prefix: string, bucket: Growing] | undefined
  #summary: Summary | undefined

  /** @param isListed Whether the terms with a prefix are worth listing, for as long as they are few. */
  constructor(readonly isListed: (prefix: string) => boolean) {}

  get summary(): Summary {
    return (this.#summary ??= new Summary(
      Array.from(this.#buckets.values(), ({ prefix, isDeep, members }) => ({
        prefix,
        isDeep,
        members: members && new Set([...members].sort()),
      })),
    ))
  }

  /** Tells whether the term was not covered yet. */
  add(key: TermKey): boolean {
    const [prefix, count] = [prefixOf(key), this.#buckets.size]
    if (this.#last?.[0] !== prefix) this.#last = [prefix, this.#bucketFor(prefix, kindOfKey(key) === Kind.iri)]
    const bucket = this.#last[1]
    if (this.#buckets.size === count && (bucket.members?.has(key) ?? true)) return false

    if (bucket.members) this.#members++
    bucket.members?.add(key)
    if (this.#summary !== undefined) bucket.revisions++
    this.#summary = undefined
    if (key.length > LONGEST_MEMBER || (bucket.revisions > MOST_REVISIONS && this.#isMain(bucket))) this.#unlist(bucket)
    while (this.#members > MOST_MEMBERS) this.#unlist(this.#longestList())
    while (this.#depth > 0 && this.#isTooLong(bucket.prefix)) this.#shorten()
    return true
  }

  #bucketFor(whole: string, isIri: boolean): Growing {
    const ends = isIri ? segmentEnds(whole) : []
    const isDeep = this.#depth <= ends.length
    const prefix = isDeep ? whole.slice(0, this.#depth === 0 ? 0 : ends[this.#depth - 1]) : whole
    let bucket = this.#buckets.get(prefix)
    if (bucket === undefined) {
      const members = isIri && prefix !== '' && this.isListed(prefix) ? new Set<TermKey>() : undefined
      this.#buckets.set(prefix, (bucket = { prefix, isDeep, members, revisions: 0 }))
    }
    return bucket
  }

  #isTooLong(newest: string): boolean {
    const hasLongPrefix = newest.length > LONGEST_PREFIX && this.#buckets.has(newest)
    return hasLongPrefix || this.#buckets.size > (this.#depth > 1 ? MOST_PREFIXES : MOST_HOSTS)
  }

  /** Cuts the last segment off the longest prefixes. */
  #shorten(): void {
    const before = [...this.#buckets.values()]
    this.#depth = Math.min(this.#depth, Math.max(...before.map(({ prefix }) => segmentEnds(prefix).length))) - 1
    this.#buckets = new Map()
    this.#last = undefined
    this.#members = 0
    for (const { prefix, members } of before) {
      const bucket = this.#bucketFor(prefix, kindOfKey(prefix) === Kind.iri)
      if (members === undefined) this.#unlist(bucket)
      else if (bucket.members) {
        for (const member of members) bucket.members.add(member)
        this.#members += members.size
      }
    }
  }

  #longestList(): Growing {
    return [...this.#buckets.values()].reduce((a, b) => ((b.members?.size ?? 0) > (a.members?.size ?? 0) ? b : a))
  }

  #isMain(bucket: Growing): boolean {
    const isWholeIris = ({ prefix, members }: Growing): boolean => !members && kindOfKey(prefix) === Kind.iri
    return bucket === this.#longestList() && ![...this.#buckets.values()].some(isWholeIris)
  }

  #unlist(bucket: Growing): void {
    this.#members -= bucket.members?.size ?? 0
    bucket.members = undefined
  }
}
