/** Answers, checks and modules on random DL-Lite networks, against a bounded chase. SEED moves them, and CASES scales them. */
// @module-tag slow
import { expect, test } from 'vitest'
import { writeTerm } from '../../packages/common/src/index.js'
import { Chase } from '../../simulations/src/chase.js'
import { A, lines, ontologyWorld, owl, selecting, triplesIn, written } from '../support/ontologies.js'
import { answer, delayMessages } from '../support/peers.js'
import { SEED, times } from '../support/random.js'

const DEPTH = 3
const seeds = (count) => times(Number(process.env.CASES ?? count), (at) => SEED * 1000 + at)
const all = (...parts) => parts.flatMap((byPeer) => Object.values(byPeer).flat())

async function expectAnswers({ dice, names, query }, peers, chase, options = {}, rename = (node) => node) {
  for (const patterns of times(25, query)) {
    const { variables, text } = selecting(patterns)
    const { rows, missing } = await answer(peers[dice.pick(names)], text, options)
    const expected = chase.select(
      variables,
      patterns.map((pattern) => pattern.map(rename)),
    )
    expect([missing, lines(rows, String)], text).toEqual([[], lines(expected)])
  }
}

test.each(seeds(24))('a query gives the certain answers, however the axioms are spread (seed %i)', async (seed) => {
  const world = ontologyWorld(seed, { constraints: 0.05 })
  const peers = await world.start()
  if (seed % 8 === 0) delayMessages(Object.values(peers), world.dice)
  await expectAnswers(world, peers, new Chase(all(world.axioms, world.facts), DEPTH))
})

test.each(seeds(10))('same-as gives what merging the IRIs first would (seed %i)', async (seed) => {
  const world = ontologyWorld(seed + 500)
  const { dice, names, things, facts } = world
  const alias = () => `http://elsewhere.example/${dice.below(3)}`
  const links = times(2 + dice.below(3), () => [
    dice.pick(things),
    owl('sameAs'),
    dice.chance(0.6) ? alias() : dice.pick(things),
  ])
  // With many links they are asked about in batches, and with few fetched whole.
  links.push(...times(seed % 2 ? 600 : 0, (at) => [`urn:left:${at}`, owl('sameAs'), `urn:right:${at}`]))
  for (const link of links) facts[dice.pick(names)].push(dice.chance(0.5) ? link : link.toReversed())

  const least = new Map()
  const rename = (node) => (least.has(node) ? rename(least.get(node)) : node)
  for (const [a, , b] of links) {
    const [first, second] = [rename(a), rename(b)].sort()
    if (first !== second) least.set(second, first)
  }
  const merged = all(world.axioms, facts).map((triple) => triple.map(rename))
  const isWide = merged.some((triple) => triple.includes(owl('ReflexiveProperty')) || triple[0] === owl('Thing'))
  const query = () => {
    const patterns = world.query()
    // Where all the linked things are in a class, only a connected query stays small.
    return isWide && seed % 2 && patterns.length > 1 ? query() : patterns
  }
  await expectAnswers(
    { ...world, query },
    await world.start(),
    new Chase(merged, isWide && seed % 2 ? 1 : DEPTH),
    { sameAs: true },
    rename,
  )
})

test('check finds a contradiction, and an unsatisfiable class, just when the chase does', async () => {
  const verdicts = new Set()
  for (const seed of seeds(40)) {
    const world = ontologyWorld(seed, { constraints: 0.2, values: false })
    const { axioms, facts, classes, dice, names } = world
    const peers = await world.start()
    const report = await peers[dice.pick(names)].check()
    expect(report.consistent, `seed ${seed}`).toBe(new Chase(all(axioms, facts), 1).isConsistent)
    verdicts.add(report.consistent)

    // What is cited for a contradiction is stated where it says, and is enough for one.
    for (const contradiction of report.contradictions) {
      const cited = await triplesIn(contradiction.facts.map(({ terms }) => `${terms.join(' ')} .`).join('\n'))
      for (const [at, { statedBy }] of contradiction.facts.entries()) expect(facts[statedBy]).toContainEqual(cited[at])
      const alone = [contradiction.thing.slice(1, -1), A, owl('Thing')]
      expect(new Chase([...all(axioms), ...cited, alone], 1).isConsistent, `seed ${seed}: ${contradiction.text}`).toBe(
        false,
      )
    }
    const admits = (type) => new Chase([...all(axioms), ['urn:x', A, type]], 1).isConsistent
    if (admits('urn:any')) {
      const found = report.unsatisfiable.map(({ term }) => term).filter((term) => /C\d>$/.test(term))
      expect(found.sort(), `seed ${seed}`).toEqual(
        classes
          .filter((type) => !admits(type))
          .map((type) => writeTerm(type))
          .sort(),
      )
    }
    await Promise.all(Object.values(peers).map((peer) => peer.stop()))
  }
  expect(verdicts).toEqual(new Set([true, false]))
})

test.each(seeds(16))('a module says of its terms what the network does (seed %i)', async (seed) => {
  const world = ontologyWorld(seed + 700, { constraints: 0.15, transitive: false, values: false, literals: false })
  const { dice, names, fact } = world
  const axioms = all(world.axioms)
  const among = { classes: world.classes.slice(0, 3), properties: world.properties.slice(0, 2) }
  const terms = [...among.classes, ...among.properties]
  world.facts[names[0]].push(...terms.map((term) => [term, A, owl(/C\d$/.test(term) ? 'Class' : 'ObjectProperty')]))
  const peer = (await world.start())[dice.pick(names)]
  const moduleFor = async (...robust) =>
    triplesIn(
      (
        await peer.module(
          terms.map((term) => writeTerm(term)),
          { robust },
        )
      ).turtle,
    )
  const [plain, forQueries, forChecks] = [await moduleFor(), await moduleFor('queries'), await moduleFor('consistency')]

  const atoms = [
    ...among.classes.map((type) => [['?x', A, type]]),
    ...among.properties.flatMap((p) => [[['?x', p, '?y']], [['?x', p, '_:a']], [['_:a', p, '?x']]]),
    ...among.properties.flatMap((p) =>
      among.classes.map((type) => [
        ['?x', p, '_:a'],
        ['_:a', A, type],
      ]),
    ),
  ]
  const answers = (chase) =>
    atoms.map((patterns) => [
      written(patterns),
      ...new Set(lines(chase.select(selecting(patterns).variables, patterns))),
    ])
  const isFunctional = axioms.some(([, , type]) => type.endsWith('FunctionalProperty'))
  for (let round = 0; round < 6; round++) {
    const [own, any] = [times(3, () => fact(among)), times(5, () => fact())]
    const [whole, part] = [axioms, plain].map((schema) => new Chase([...schema, ...own], 2))
    if (whole.isConsistent) expect(answers(part)).toEqual(answers(whole))
    if (new Chase([...axioms, ['urn:x', A, 'urn:any']], 1).isConsistent) {
      expect(new Chase([...forChecks, ...own], 1).isConsistent).toBe(whole.isConsistent)
      if (!isFunctional) expect(part.isConsistent).toBe(whole.isConsistent)
    }
    const full = new Chase([...axioms, ...any], 2)
    if (full.isConsistent) expect(answers(new Chase([...forQueries, ...any], 2))).toEqual(answers(full))
  }
})
