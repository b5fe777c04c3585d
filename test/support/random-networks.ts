/** Random RDFS networks, with queries for them. */
import { ns } from './peers.js'
import { random, times } from './random.js'
import * as reference from './saturation.js'

const { A, SC, SP, DOM, RNG, EQC, EQP, STRUCTURAL, CLASS_KINDS, PROPERTY_KINDS } = reference

/** Statements and queries in own, far and unowned terms, with blank nodes, literals and schema in odd places. */
export function world(seed, size) {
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

export const turtle = (triples) => triples.map((triple) => `${triple.join(' ')} .`).join('\n')

/** Blank nodes all read alike, and the number of distinct ones is compared beside the rows. */
export function comparable(rows) {
  const blanks = new Set(rows.flat().filter((term) => term.startsWith('_:')))
  return { rows: rows.map((row) => row.join(' ').replace(/_:\w+/g, '_:')).sort(), blanks: blanks.size }
}
