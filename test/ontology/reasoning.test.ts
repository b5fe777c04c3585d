/** DECA, CECA and SomeOWL between real peers, against truth tables. */
import { expect, test } from 'vitest'
import { expectDerivation, randomTheories, spelt, TruthTable, variableOf } from '../support/logic.js'
import { answer, ask, delayMessages, network, ns, shorten } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'

const CASES = Number(process.env.CASES ?? 10)
const NAMES = ['a', 'b', 'c', 'd']
const written = (clause) => clause.map((literal) => literal.replace(/^(-?)(.*)$/, '$1<$2>')).join(' ')

/** A ring of four has peers that are not neighbours, and the fifth vocabulary is nobody's. */
async function ring(contents, dice) {
  const peers = await network(
    Object.fromEntries(NAMES.map((name, at) => [name, contents[at]])),
    'a-b b-c c-d d-a',
    'memory',
  )
  delayMessages(Object.values(peers), dice)
  return peers
}

test.each(times(CASES, (at) => SEED * CASES + at))('consequences and witnesses are exact, seed %i', async (seed) => {
  const dice = random(seed)
  const name = (peer, at) => (peer === 3 && at === 1 ? `${ns('pub')}v` : `${ns(NAMES[peer])}v${at}`)
  let drawn, table
  do {
    drawn = randomTheories(dice, 4, 2, name)
    table = new TruthTable(drawn.variables)
  } while (table.models(drawn.theories.flat()) === 0n)
  const { theories, variables, literal } = drawn
  const models = table.models(theories.flat())
  const peers = await ring(
    theories.map((theory) => theory.map(written)),
    dice,
  )

  for (const [at, peer] of Object.values(peers).entries()) {
    for (const target of [undefined, undefined, [dice.pick(variables), dice.pick(variables), dice.pick(variables)]]) {
      const input = [...new Set(times(dice.pick([1, 1, 2]), () => literal(dice.below(4))))]
      const after = models & table.rowsOf(input)
      const allowed = (clause) => clause.every((each) => (target ?? variables).includes(variableOf(each)))
      const proper = table.primeImplicates(after).filter((clause) => allowed(clause) && !table.implies(models, clause))
      const found = await peer.consequences(written(input), { target, explain: true })
      expect(found.missing).toEqual([])
      expect(spelt(found.clauses)).toEqual(expect.arrayContaining(spelt(proper)))
      expect(found.clauses.filter((clause) => !allowed(clause) || !table.implies(after, clause))).toEqual([])
      found.clauses.forEach((clause, index) =>
        expectDerivation(found.derivations[index], input, clause, theories.flat()),
      )
    }
    const isOwn = (clause) => clause.every((each) => each.includes(ns(NAMES[at])))
    const alone = table.models(theories[at].filter(isOwn))
    const expected = table.primeImplicates(models).filter((clause) => isOwn(clause) && !table.implies(alone, clause))
    const found = await peer.witnesses()
    expect([spelt(found.clauses), found.missing]).toEqual([spelt(expected), []])
  }
})

/** Class axioms as Turtle, each with the rows of a truth table over the named classes in which it holds. */
function randomOntology(dice) {
  const classes = [...NAMES.flatMap((name) => [`${name}:X`, `${name}:Y`]), 'pub:Z']
  const table = new TruthTable(classes)
  const expression = (depth) => {
    const operator =
      depth === 0 ? 'named' : dice.pick(['named', 'named', 'unionOf', 'unionOf', 'intersectionOf', 'complementOf'])
    if (operator === 'named') {
      const name = dice.pick(classes)
      return { text: name, rows: table.rowsOf([name]) }
    }
    const [x, y] = [expression(depth - 1), expression(depth - 1)]
    if (operator === 'complementOf') return { text: `[ owl:complementOf ${x.text} ]`, rows: table.all ^ x.rows }
    return {
      text: `[ owl:${operator} (${x.text} ${y.text}) ]`,
      rows: operator === 'unionOf' ? x.rows | y.rows : x.rows & y.rows,
    }
  }
  const axiom = () => {
    const [x, y] = [expression(dice.pick([0, 0, 1])), expression(dice.pick([0, 1, 1, 2]))]
    const [predicate, broken] = dice.pick([
      ...times(4, () => ['rdfs:subClassOf', x.rows & (table.all ^ y.rows)]),
      ['owl:equivalentClass', x.rows ^ y.rows],
      ['owl:disjointWith', x.rows & y.rows],
    ])
    return { text: `${x.text} ${predicate} ${y.text} .`, rows: table.all ^ broken }
  }
  const fact = (thing, at) => {
    const { text, rows } = expression(dice.pick([0, 0, 0, 1]))
    const property = `${dice.pick(NAMES)}:p${thing}_${at}`
    const ways = [
      `:t${thing} a ${text} .`,
      `:t${thing} ${property} 1 . ${property} rdfs:domain ${text} .`,
      `:other ${property} :t${thing} . ${property} rdfs:range ${text} .`,
    ]
    return { text: dice.pick([ways[0], ...ways]), rows }
  }
  return {
    classes,
    table,
    axioms: times(6, axiom),
    things: times(12, (thing) => times(1 + dice.below(3), (at) => fact(thing, at))),
  }
}

test(
  'clu gives each thing the classes that it has in every model, and never fewer than owl',
  { tags: 'slow' },
  async () => {
    let byCases = 0
    for (let seed = SEED * CASES; seed < (SEED + 1) * CASES; seed++) {
      const dice = random(seed)
      const { classes, table, axioms, things } = randomOntology(dice)
      const contents = NAMES.map(() => '')
      for (const { text } of [...axioms, ...things.flat()]) contents[dice.below(4)] += `${text}\n`
      const peers = await ring(contents, dice)
      const modelsOf = (facts) => [...axioms, ...facts].reduce((all, { rows }) => all & rows, table.all)
      const consistent = things.flatMap((facts, at) => (modelsOf(facts) === 0n ? [] : [[`:t${at}`, modelsOf(facts)]]))
      const isChecked = (thing) => consistent.some(([name]) => name === thing)

      const { rows: pairs, missing } = await answer(peers.a, 'SELECT ?x ?c { ?x a ?c }', { entailment: 'clu' })
      expect(missing).toEqual([])
      for (const name of classes) {
        const [peer, query] = [peers[dice.pick(NAMES)], `SELECT ?x { ?x a ${name} }`]
        const [rows, below] = [await ask(peer, query, { entailment: 'clu' }), await ask(peer, query)]
        const expected = consistent
          .filter(([, models]) => table.implies(models, [name]))
          .map(([thing]) => thing)
          .sort()
        expect(rows.filter(isChecked), `seed ${seed}, ${name}`).toEqual(expected)
        expect(rows).toEqual(expect.arrayContaining(below))
        const byVariable = pairs
          .map((pair) => pair.map(shorten))
          .filter(([thing, each]) => each === name && isChecked(thing))
        expect(byVariable.map(([thing]) => thing).sort(), `seed ${seed}, ?c = ${name}`).toEqual(expected)
        byCases += expected.length - below.filter(isChecked).length
      }
      await Promise.all(Object.values(peers).map((peer) => peer.stop()))
    }
    expect(byCases).toBeGreaterThan(CASES)
  },
)
