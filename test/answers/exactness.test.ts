import { describe, expect, test } from 'vitest'
import * as reference from '../support/saturation.js'
import { answer, link, network, ns, source, startPeer, update } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

const { A, SC, SP, DOM, RNG, EQC, EQP, STRUCTURAL, CLASS_KINDS, PROPERTY_KINDS } = reference

/** Statements and queries in own, far and unowned terms, with blank nodes, literals and schema in odd places. */
function world(seed, size) {
  const { below, chance, pick } = random(seed)
  const names = times(size, (at) => `p${at}`)
  const oddity = pick([0, 0.02, 0.06])
  const straying = pick([0, 0.15, 0.4])
  const links = names.flatMap((name, at) => times(at && 1 + below(2), () => [name, names[below(at)]]))
  const neighbours = (name) => links.filter((pair) => pair.includes(name)).flat()

  const vocabulary = (at) =>
    ns(chance(straying) ? pick([...names, 'pub']) : chance(0.6) ? at : pick([at, ...neighbours(at)]))
  const named = (at, kind) => `<${vocabulary(at)}${kind}${below(3)}>`
  const blank = (at) => `_:${at}x${below(3)}`
  const type = (at) =>
    chance(oddity) ? pick([...CLASS_KINDS, ...PROPERTY_KINDS]) : chance(0.07) ? blank(at) : named(at, 'C')
  const property = (at) => (chance(oddity) ? pick(STRUCTURAL) : chance(0.04) ? blank(at) : named(at, 'r'))
  const thing = (at) =>
    chance(0.1) ? blank(at) : chance(0.05) ? named(at, pick('Cr')) : `<http://things.example/${below(8)}>`
  const or = (share, term) => (chance(share) ? `"text ${below(2)}"` : term)

  const axiom = (at) => {
    const [lower, predicate, upper] = pick([
      ...times(3, () => [type, SC, type]),
      ...times(3, () => [property, SP, property]),
      [property, DOM, type],
      [property, RNG, type],
      [type, EQC, type],
      [property, EQP, property],
    ])
    return [lower(at), predicate, or(oddity, upper(at))]
  }
  const fact = (at) =>
    chance(0.4) ? [thing(at), A, or(oddity, type(at))] : [thing(at), named(at, 'r'), or(0.2, thing(at))]
  const statement = (at) => (chance(0.4) ? axiom(at) : fact(at))

  const ground = (make) => {
    const term = make(pick(names))
    return term[0] === '_' ? ground(make) : term
  }
  const query = () => {
    const [c, r, t] = [ground(type), ground(property), ground(thing)]
    return pick([
      [['?x', A, c]],
      [['?x', r, '?y']],
      [['?x', r, '?x']],
      [
        ['?x', A, c],
        ['?x', r, '?y'],
      ],
      [
        ['?x', r, '?y'],
        ['?y', ground(property), '?z'],
        ['?z', A, c],
      ],
      [['?x', A, '?c']],
      [[t, A, '?c']],
      [['?s', '?p', '?o']],
      [[pick([t, c, r]), '?p', '?o']],
      [['?s', '?p', pick([t, c, r, '"text 0"'])]],
      [[t, '?p', pick([c, ground(thing)])]],
      [
        ['?x', r, '?y'],
        ['?y', '?p', '?z'],
      ],
      [
        ['?x', r, '?y'],
        ['?x', A, '?c'],
      ],
      [
        ['?c', SC, c],
        ['?x', A, '?c'],
      ],
      [
        ['?p', SP, r],
        ['?x', '?p', '?y'],
      ],
      [[c, SC, '?c']],
      [[r, SP, '?p']],
      [['?a', pick(STRUCTURAL), '?b']],
      [
        ['?x', A, '?c'],
        ['?c', SC, c],
      ],
    ])
  }
  const data = Object.fromEntries(names.map((at) => [at, times(chance(0.1) ? 0 : 4 + below(14), () => statement(at))]))
  return { names, links, data, statement, query, pick, chance }
}

const turtle = (triples) => triples.map((triple) => `${triple.join(' ')} .`).join('\n')

/** Blank nodes all read alike, and the number of distinct ones is compared beside the rows. */
function comparable(rows) {
  const blanks = new Set(rows.flat().filter((term) => term.startsWith('_:')))
  return { rows: rows.map((row) => row.join(' ').replace(/_:\w+/g, '_:')).sort(), blanks: blanks.size }
}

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
  test.each(seeds(24))('in a network started whole, and after each change to it (seed %i)', async (seed) => {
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
