import { describe, expect, test } from 'vitest'
import * as reference from '../support/saturation.js'
import { answer, link, network, source, startPeer, update } from '../support/peers.js'
import { SEED, times } from '../support/random.js'
import { comparable, turtle, world } from '../support/random-networks.js'

async function compare({ names, data, query, pick, chance }, peers, queries) {
  const stated = reference.distinct(Object.values(data).flat())
  const saturated = reference.saturate(stated)
  let rowsSeen = 0
  for (const patterns of queries ?? times(25, query)) {
    const at = pick(names)
    const options = { entailment: chance(0.2) ? 'none' : 'rdfs', local: chance(0.1) }
    const held = options.local ? reference.distinct(data[at]) : stated
    const graph = options.entailment === 'none' ? held : options.local ? reference.saturate(held) : saturated
    const variables = [...new Set(patterns.flat().filter((node) => node[0] === '?'))]
    const text = `SELECT ${variables.join(' ')} { ${turtle(patterns)} }`
    const expected = reference.solve(graph, patterns).map((row) => variables.map((variable) => row[variable]))

    const { rows, missing } = await answer(peers[at], text, options)
    const where = `${text} at ${at} with ${JSON.stringify(options)}`
    expect(missing, where).toEqual([])
    expect(comparable(rows), where).toEqual(comparable(expected))
    rowsSeen += rows.length
  }
  return rowsSeen
}

const seeds = (count) => times(Number(process.env.CASES ?? count), (at) => SEED * 1000 + at)

describe('a query at any peer gives what one saturated store would', () => {
  test.each(seeds(12))('in a network started whole, and after each change to it (seed %i)', async (seed) => {
    const made = world(seed, 2 + (seed % 6))
    const { names, links, data, statement, pick } = made
    const texts = Object.fromEntries(names.map((at) => [at, turtle(data[at])]))
    const peers = await network(texts, links.map((pair) => pair.join('-')).join(' '), seed % 4 ? 'memory' : 'tcp')
    let rows = await compare(made, peers)

    // The same queries each time, so that a reformulation cached before a change would be caught after it.
    const queries = times(8, made.query)
    const named = (triple) => !triple.some((term) => term[0] === '_')
    for (let round = 0; round < 6; round++) {
      const at = pick(names)
      const gone = data[at].filter((triple) => named(triple) && made.chance(0.3))
      const come = times(4, () => statement(at)).filter(named)
      await update(peers[at], `DELETE DATA { ${turtle(gone)} } ; INSERT DATA { ${turtle(come)} }`)
      data[at] = [...data[at].filter((triple) => !gone.some((other) => other.join() === triple.join())), ...come]
      rows += await compare(made, peers, queries)
    }
    expect(rows).toBeGreaterThan(0)
  })

  test.each(seeds(4))('in a network that grows by tickets (seed %i)', async (seed) => {
    const made = world(seed + 500, 5)
    const peers = {}
    const queries = times(12, made.query)
    for (const [at, name] of made.names.entries()) {
      peers[name] = await startPeer(name)
      await peers[name].load([source(turtle(made.data[name]))])
      for (const [from, to] of made.links) if (from === name) await link(peers[from], peers[to])
      const names = made.names.slice(0, at + 1)
      await compare(
        { ...made, names, data: Object.fromEntries(names.map((each) => [each, made.data[each]])) },
        peers,
        queries,
      )
    }
  })
})
