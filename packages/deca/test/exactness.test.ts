import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { expectDerivation, randomTheories, spelt, TruthTable, variableOf } from '../../../test/support/logic.js'
import { random, SEED, times } from '../../../test/support/random.js'
import { createNetwork } from '../src/library.js'

const CASES = Number(process.env.CASES ?? 150)

/** A small cyclic network whose requests and replies are each held for some turns of the event loop. */
function draw(seed) {
  const dice = random(seed)
  const { theories, variables, literal } = randomTheories(
    dice,
    ...dice.pick([
      [3, 3],
      [4, 2],
      [2, 4],
    ]),
  )
  const delay = async () => {
    for (let turns = dice.below(4) ** 2; turns > 0; turns--) await nextTurn()
  }
  const deliver = (_from, _to, handle) => delay().then(handle).finally(delay)
  const network = createNetwork(Object.fromEntries(theories.map((theory, at) => [`p${at}`, theory])), { deliver })
  const table = new TruthTable(variables)
  return {
    dice,
    theories,
    variables,
    literal,
    network,
    table,
    clauses: theories.flat(),
    models: table.models(theories.flat()),
  }
}

test('DECA is sound, finds every proper prime implicate that the field allows, and derives each', async () => {
  let proper = 0
  for (let seed = SEED * CASES; seed < (SEED + 1) * CASES; seed++) {
    const { dice, theories, variables, literal, network, table, clauses, models } = draw(seed)
    const input = [...new Set(times(dice.pick([1, 1, 1, 2, 3]), () => literal(dice.below(theories.length))))]
    const after = models & table.rowsOf(input)
    const primes = table.primeImplicates(after).filter((clause) => !table.implies(models, clause))

    const some = [dice.pick(variables), ...variables.filter(() => dice.chance(0.4))]
    for (const field of [{}, { target: some }, { maxLength: dice.below(3) }, { target: some, maxLength: 2 }]) {
      const { target = variables, maxLength = Infinity } = field
      const allowed = (clause) =>
        clause.length <= maxLength && clause.every((each) => target.includes(variableOf(each)))
      const streamed = []
      const options = { ...field, explain: true, onImplicate: (clause) => streamed.push(clause) }
      const found = await network.consequences(`p${dice.below(theories.length)}`, input, options)

      const where = `seed ${seed}, ${JSON.stringify(field)}`
      expect(found.complete, where).toBe(true)
      expect(spelt(found.clauses), where).toEqual(expect.arrayContaining(spelt(primes.filter(allowed))))
      expect(spelt(streamed), where).toEqual(expect.arrayContaining(spelt(found.clauses)))
      expect(
        streamed.filter((clause) => !allowed(clause) || !table.implies(after, clause)),
        where,
      ).toEqual([])
      const subsumes = (a, b) => a !== b && a.every((each) => b.includes(each))
      expect(
        found.clauses.filter((b) => found.clauses.some((a) => subsumes(a, b))),
        where,
      ).toEqual([])
      if (found.unsatisfiable) expect(models, where).toBe(0n)
      found.clauses.forEach((clause, at) => expectDerivation(found.derivations[at], input, clause, clauses))
      proper += primes.filter(allowed).length
    }
  }
  expect(proper).toBeGreaterThan(CASES)
})

test('CECA finds exactly the witnesses, and derives each', async () => {
  let witnesses = 0
  for (let seed = SEED * CASES; seed < (SEED + 1) * CASES; seed++) {
    const { theories, network, table, clauses, models } = draw(seed)
    if (models === 0n) continue
    const primes = table.primeImplicates(models)
    for (const [peer, theory] of theories.entries()) {
      const isOwn = (clause) => clause.every((literal) => literal.includes(`p${peer}:`))
      const alone = table.models(theory.filter(isOwn))
      const expected = primes.filter((clause) => isOwn(clause) && !table.implies(alone, clause))
      const found = await network.witnesses(`p${peer}`, { explain: true })
      expect(spelt(found.clauses), `seed ${seed}, p${peer}`).toEqual(spelt(expected))
      expect(found).toMatchObject({ complete: true, unsatisfiable: false })
      found.derivations.forEach((each, at) => expectDerivation(each, each.start.clause, found.clauses[at], clauses))
      witnesses += expected.length
    }
  }
  expect(witnesses).toBeGreaterThan(CASES / 2)
})
