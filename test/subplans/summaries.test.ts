/** A summary covers every term that it was given, and the shared things are among those that summaries show. */
import { expect, test } from 'vitest'
import { readSummary, writeSummary } from '../../packages/federation/src/messages/summaries.js'
import { overlapOf } from '../../packages/somerdfs/src/distribution/overlap.js'
import { SummaryBuilder } from '../../packages/somerdfs/src/summaries/builder.js'
import { random, SEED, times } from '../support/random.js'

function summarised(keys) {
  const builder = new SummaryBuilder(() => true)
  for (const key of keys) builder.add(key)
  return builder.summary
}

function termsOf({ below, pick }) {
  const [hosts, paths, things] = [pick([1, 3, 400]), pick([1, 3, 200]), pick([3, 5_000])]
  const host = () => `http://h${below(hosts)}.example`
  const shapes = [
    () => `${host()}/${times(below(4), () => `${below(paths)}${pick('//#')}`).join('')}${below(things)}`,
    () => `${host()}${pick(['', '/', '#', '?q=a/b'])}`,
    () => `${pick(['urn:', 'urn:a:', 'http:', 'tag:a,1:b/'])}${below(things)}`,
    () => `${host()}/${'x'.repeat(600)}${pick(['/', ''])}${below(3)}`,
  ]
  const some = times(3, () => pick(shapes))
  return times(pick([5, 300, 2_000]), () => pick(some)())
}

test('a summary covers all its terms and stays small, also once it has been sent', () => {
  for (const dice of times(40, (at) => random(100 * SEED + at))) {
    const [keys, members] = [[...termsOf(dice), '"text"', '_:b1'], []]
    const made = summarised(keys)
    const sent = writeSummary({ subjects: made, objects: made, revision: 1 }, members)
    const { objects: received } = readSummary(sent, members.values())
    // A peer of an earlier release reads only the prefixes.
    const { objects: prefixes } = readSummary({ ...sent, buckets: [] }, [].values())
    for (const summary of [made, received, prefixes]) expect(keys.filter((key) => !summary.covers(key))).toEqual([])
    expect([made.buckets.length <= 256, members.length <= 2 * 1_024]).toEqual([true, true])
  }
})

test('whatever two peers both have is shared, unless both are pooled', () => {
  for (const dice of times(40, (at) => random(200 * SEED + at))) {
    const peers = times(3, () => new Set(termsOf(dice)))
    const { pooled, shared } = overlapOf(peers.map((keys) => [summarised(keys)]))
    const missed = [...new Set(peers.flatMap((keys) => [...keys]))].filter((key) => {
      const holders = [0, 1, 2].filter((at) => peers[at].has(key))
      return holders.length > 1 && !holders.every((at) => shared.get(key)?.includes(at) ?? pooled.has(at))
    })
    expect(missed).toEqual([])
  }
})

test('a few things of another peer are listed, and a folder does not cover those below it', () => {
  const own = (base) => times(2_000, (at) => `${base}${at}`)
  const [a, b] = [own('http://h.example/'), [...own('http://h.example/b/'), 'http://h.example/7']]
  const { pooled, shared } = overlapOf([[summarised(a)], [summarised(b)]])
  expect([[...pooled], [...shared.keys()]]).toEqual([[], ['http://h.example/7']])
})
