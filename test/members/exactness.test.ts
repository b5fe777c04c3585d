/** Random networks against one saturated store, with graphs shared with chosen peers, and with peers down. */
import { expect, test } from 'vitest'
import { answer, network, source, update } from '../support/peers.js'
import { SEED, times } from '../support/random.js'
import { comparable, turtle, world } from '../support/random-networks.js'
import * as reference from '../support/saturation.js'
import { mirror, takeDown } from './support.js'

const seeds = times(Number(process.env.CASES ?? 4), (at) => SEED * 1000 + at)
const isNamed = (triple) => !triple.some((term) => term[0] === '_')

const start = ({ names, links, data }) =>
  network(
    Object.fromEntries(names.map((at) => [at, turtle(data[at])])),
    links.map((pair) => pair.join('-')).join(' '),
    'memory',
  )

/** Returns whether a mirror stood in. */
async function compare(peer, triples, patterns) {
  const variables = [...new Set(patterns.flat().filter((node) => node[0] === '?'))]
  const text = `SELECT ${variables.join(' ')} { ${turtle(patterns)} }`
  const solutions = reference.solve(reference.saturate(reference.distinct(triples)), patterns)
  const { rows, missing, run } = await answer(peer, text, { entailment: 'rdfs' })
  const where = `${text} at ${peer.identity.name}`
  expect(missing, where).toEqual([])
  expect(comparable(rows), where).toEqual(
    comparable(solutions.map((row) => variables.map((variable) => row[variable]))),
  )
  return run.warnings.some(({ kind }) => kind === 'mirrored')
}

test.each(seeds)('a shared graph counts for just the chosen peers (seed %i)', async (seed) => {
  const made = world(seed, 3 + (seed % 4))
  const { names, data, pick, query, statement } = made
  const peers = await start(made)
  const graphs = []
  for (let at = 0; at < 3; at++) {
    const owner = pick(names)
    const chosen = times(2, () => pick(names.filter((name) => name !== owner)))
    const triples = [...times(8, () => statement(owner)).filter(isNamed), ['<urn:s>', '<urn:p>', `"${at}"`]]
    await peers[owner].load([source(turtle(triples), `${at}.ttl`)], { graph: `urn:graph:${at}` })
    await peers[owner].share(`urn:graph:${at}`, chosen)
    graphs.push({ chosen, triples })
  }
  for (const patterns of times(30, query)) {
    const at = pick(names)
    const granted = graphs.flatMap(({ chosen, triples }) => (chosen.includes(at) ? triples : []))
    await compare(peers[at], [...Object.values(data).flat(), ...granted], patterns)
  }
})

test.each(seeds)('with any one peer down, its mirror and bypasses keep every answer exact (seed %i)', async (seed) => {
  const made = world(seed + 300, 3 + (seed % 4))
  const { names, links, data, pick, query, statement, chance } = made
  const peers = await start(made)
  const neighboursOf = (name) =>
    [...new Set(links.filter((pair) => pair.includes(name)).flat())].filter((each) => each !== name)
  for (const name of names) await mirror(peers[name], peers[pick(neighboursOf(name))])
  for (const name of names) await peers[name].member.census()
  const lost = pick(names.filter((name) => data[name].length > 0))
  const [gone, come] = [
    data[lost].filter((each) => isNamed(each) && chance(0.3)),
    times(4, () => statement(lost)).filter(isNamed),
  ]
  await update(peers[lost], `DELETE DATA { ${turtle(gone)} } ; INSERT DATA { ${turtle(come)} }`)
  data[lost] = [...data[lost].filter((triple) => !gone.some((other) => other.join() === triple.join())), ...come]
  await takeDown(
    peers[lost],
    neighboursOf(lost).map((name) => peers[name]),
  )
  const stoodIn = []
  for (const patterns of [...times(30, query), [['?s', '?p', '?o']]])
    stoodIn.push(
      await compare(peers[pick(names.filter((name) => name !== lost))], Object.values(data).flat(), patterns),
    )
  expect(stoodIn).toContain(true)
})
