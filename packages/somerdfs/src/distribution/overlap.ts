/** Finds, from peers' summaries alone, a superset of the things that two of them describe. */
import { LRUCache } from 'lru-cache'
import { entry, Kind, kindOfKey, prefixOf, type Bucket, type Summary, type TermKey } from '../../../common/src/index.js'

/** Peers are known by their places in the list that was given. */
export interface Overlap {
  /** The peers that have a whole prefix in common with another, so that any of their things may be shared. */
  pooled: ReadonlySet<number>
  /** The listed things that several peers may describe, with those peers. Those that only pooled peers have are left out. */
  shared: ReadonlyMap<TermKey, readonly number[]>
}

/** A blank node belongs to one peer, and no other kind of term is ever a subject. */
const isOfIris = ({ prefix }: Bucket): boolean => kindOfKey(prefix) === Kind.iri

function find(peers: readonly (readonly Summary[])[]): Overlap {
  const whole = new Map<string, Set<number>>()
  const deep: [prefix: string, peer: number][] = []
  const listed = new Map<TermKey, number[]>()
  for (const [peer, summaries] of peers.entries()) {
    for (const { prefix, isDeep, members } of summaries.flatMap(({ buckets }) => buckets.filter(isOfIris))) {
      if (members === undefined) entry(whole, prefix, () => new Set()).add(peer)
      if (members === undefined && isDeep) deep.push([prefix, peer])
      for (const member of members ?? []) {
        const listers = entry(listed, member, () => [])
        if (listers.at(-1) !== peer) listers.push(peer)
      }
    }
  }
  const covering = new Map<string, number[]>()
  const coverersOf = (prefix: string): number[] =>
    entry(covering, prefix, () => {
      const above = deep.flatMap(([start, peer]) => (prefix.startsWith(start) ? peer : []))
      return [...new Set([...(whole.get(prefix) ?? []), ...above])]
    })

  const pooled = new Set(Array.from(whole.keys(), coverersOf).flatMap((all) => (all.length > 1 ? all : [])))
  const shared = new Map<TermKey, number[]>()
  for (const [thing, listers] of listed) {
    const coverers = coverersOf(prefixOf(thing))
    const all = coverers.length === 0 ? listers : [...new Set([...listers, ...coverers])]
    if (all.length > 1 && !all.every((peer) => pooled.has(peer))) shared.set(thing, all)
  }
  return { pooled, shared }
}

/** The same summaries come again with each query, and comparing their members costs more than a small query. */
const OVERLAPS = new LRUCache<string, Overlap>({
  maxSize: 200_000,
  sizeCalculation: ({ shared }, key) => 1 + shared.size + Math.ceil(key.length / 64),
})

/** @param peers For each peer, the summaries that between them cover its things. */
export function overlapOf(peers: readonly (readonly Summary[])[]): Overlap {
  const key = peers.map((summaries) => summaries.map(({ serial }) => serial).join()).join(' ')
  let overlap = OVERLAPS.get(key)
  if (overlap === undefined) OVERLAPS.set(key, (overlap = find(peers)))
  return overlap
}

const MEETINGS = new WeakMap<Summary, WeakMap<Summary, boolean>>()

/** Whether some IRI may be covered by both. */
export function meet(a: Summary, b: Summary): boolean {
  return entry(
    entry(MEETINGS, a, () => new WeakMap<Summary, boolean>()),
    b,
    () => {
      const { pooled, shared } = find([[a], [b]])
      return pooled.size + shared.size > 0
    },
  )
}
