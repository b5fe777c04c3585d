/** Summaries on the wire. A peer of an earlier release reads only their prefixes, which cover no less. */
import { Summary, type Bucket, type FactSummary, type TermKey } from '../../../common/src/index.js'
import { Malformed } from '../../../proto/src/index.js'

/** See Finding in query.proto. */
export interface SentSummary {
  subjects: string[]
  objects: string[]
  buckets: number[]
  revision: number
  fanOuts?: number[]
}

/** @param members Takes the members that it lists. */
export function writeSummary({ subjects, objects, revision, fanOuts }: FactSummary, members: TermKey[]): SentSummary {
  const [near, far] = [subjects, objects].map((end) => (end === Summary.ANY ? [] : end.buckets))
  const buckets = [...near, ...far].map(({ isDeep, members: listed }) => {
    for (const member of listed ?? []) members.push(member)
    return 2 * (listed?.size ?? 0) + Number(!isDeep)
  })
  return {
    subjects: near.map(({ prefix }) => prefix),
    objects: far.map(({ prefix }) => prefix),
    buckets,
    revision,
    fanOuts: fanOuts && [...fanOuts],
  }
}

/** @param members Gives the listed members in turn. */
export function readSummary(sent: SentSummary, members: Iterator<TermKey, undefined>): FactSummary {
  const next = (): TermKey => {
    const { value } = members.next()
    if (value === undefined) throw new Malformed('a summary has fewer members than it says')
    return value
  }
  let at = 0
  const bucketOf = (prefix: string): Bucket => {
    const code = sent.buckets.at(at++) ?? 0
    const listed = code > 1 ? new Set<TermKey>() : undefined
    for (let left = code >>> 1; left > 0; left--) listed?.add(next())
    return { prefix, isDeep: (code & 1) === 0, members: listed }
  }
  const [subjects, objects] = [sent.subjects, sent.objects].map((prefixes) =>
    prefixes.length === 0 ? Summary.ANY : new Summary(prefixes.map(bucketOf)),
  )
  const [ofSubject = 0, ofObject = 0] = sent.fanOuts ?? []
  const isKnown = ofSubject >= 1 && ofObject >= 1 && ofSubject + ofObject < Infinity
  return { subjects, objects, revision: sent.revision, fanOuts: isKnown ? [ofSubject, ofObject] : undefined }
}
