/** Random DL-Lite networks, as triples of keys. */
import { writeTerm } from '../../packages/common/src/index.js'
import { readDocument } from '../../packages/formats/src/index.js'
import { network, ns, PREFIXES, source } from './peers.js'
import { random, times } from './random.js'

export const [rdf, rdfs, owl] = ['rdf', 'rdfs', 'owl'].map((prefix) => (name) => PREFIXES[prefix] + name)
export const [A, SC, SP] = [rdf('type'), rdfs('subClassOf'), rdfs('subPropertyOf')]

export const written = (triples) =>
  triples.map((triple) => `${triple.map((node) => (node[0] === '?' ? node : writeTerm(node))).join(' ')} .`).join('\n')

export async function triplesIn(turtle) {
  const triples = []
  await readDocument(source(turtle), { quad: (s, p, o) => triples.push([s, p, o]), prefix: () => undefined })
  return triples
}

/** Rows of keys as `answer` gives them, sorted, with every blank node alike. */
export const lines = (rows, write = writeTerm) =>
  rows.map((row) => row.map((term) => (term[0] === '_' ? '_:' : write(term))).join(' ')).sort()

/**
 * The options say how often an axiom is a constraint, and whether there is transitivity, an unnamed literal, or a
 * stated one. With literals a property may be both an object and a data property, to which OWL gives no meaning.
 */
export function ontologyWorld(seed, { constraints = 0, transitive = true, values = true, literals = true } = {}) {
  const dice = random(seed)
  const { below, chance, pick } = dice
  const names = times(2 + below(3), (at) => `p${at}`)
  const links = names.flatMap((name, at) => times(at && 1 + below(2), () => `${name}-${names[below(at)]}`))
  const vocabulary = () => ns(chance(0.1) ? 'pub' : pick(names))
  const classes = times(6, (at) => `${vocabulary()}C${at}`)
  const properties = times(4, (at) => `${vocabulary()}r${at}`)
  const things = times(6, (at) => `${PREFIXES['']}t${at}`)
  let blanks = 0

  function axiom() {
    const triples = []
    const node = (...pairs) => {
      const blank = `_:n${blanks++}`
      triples.push(...pairs.map((pair) => [blank, ...pair]))
      return blank
    }
    const list = ([first, ...rest]) => (first ? node([rdf('first'), first], [rdf('rest'), list(rest)]) : rdf('nil'))
    const role = () => (chance(0.3) ? node([owl('inverseOf'), pick(properties)]) : pick(properties))
    const some = (filler) => node([owl('onProperty'), role()], [owl('someValuesFrom'), filler])
    const atLeast = (count) => node([owl('onProperty'), role()], [owl('minCardinality'), `"${count}"`])
    const named = () => pick(classes)
    const left = () =>
      pick([
        named,
        named,
        named,
        () => some(owl('Thing')),
        () => atLeast(1),
        () => node([owl('unionOf'), list([named(), left()])]),
      ])()
    const right = () =>
      pick([
        named,
        () => some(chance(0.8) ? named() : right()),
        () => some(named()),
        () => some(pick([owl('Thing'), values ? rdfs('Literal') : owl('Thing')])),
        () => atLeast(1 + below(2)),
        () => node([owl('intersectionOf'), list([named(), right()])]),
      ])()
    const kind = (...kinds) => [pick(properties), A, owl(`${pick(kinds)}Property`)]
    const positive = [
      ...times(6, () => () => [left(), SC, right()]),
      () => [named(), owl('equivalentClass'), right()],
      () => [pick(properties), SP, role()],
      () => [pick(properties), SP, role()],
      () => [pick(properties), rdfs(pick(['domain', 'range'])), chance(0.7) ? named() : right()],
      () => [pick(properties), owl('inverseOf'), pick(properties)],
      () =>
        kind('Symmetric', ...(transitive ? ['Transitive', 'Transitive'] : []), ...(chance(0.4) ? ['Reflexive'] : [])),
      () => [chance(0.15) ? owl('Thing') : named(), SC, named()],
    ]
    const negative = [
      ...times(3, () => () => [left(), owl('disjointWith'), named()]),
      () => [named(), SC, chance(0.3) ? owl('Nothing') : node([owl('complementOf'), left()])],
      () => [pick(properties), owl('propertyDisjointWith'), role()],
      () => kind('Asymmetric', 'Irreflexive'),
      () => kind('Functional', 'InverseFunctional'),
    ]
    const head = pick(chance(constraints) ? negative : positive)()
    return [head, ...triples]
  }
  const fact = (among = { classes, properties }) =>
    chance(0.5)
      ? [pick(things), A, pick(among.classes)]
      : [pick(things), pick(among.properties), chance(0.1) && literals ? '"text"' : pick(things)]

  /** Connected, mostly, with blank nodes that several patterns share. */
  function query() {
    const nodes = [pick(['?x', '?x', '?x', '_:a', pick(things)])]
    const patterns = times(1 + below(4), () => {
      const from = chance(0.6) ? nodes.at(-1) : pick(nodes)
      if (chance(0.3)) return [from, A, chance(0.15) ? '?class' : pick(classes)]
      const to = pick(['_:a', '_:b', '_:b', '_:c', '_:c', '?y', '?x', ...(chance(0.3) ? [pick(things)] : [])])
      nodes.push(to)
      return chance(0.7) ? [from, pick(properties), to] : [to, pick(properties), from]
    })
    if (chance(0.12))
      return [[pick(things), '?p', pick(['?o', '_:a', '_:a'])], ...(chance(0.5) ? [['_:a', A, pick(classes)]] : [])]
    return [...new Map(patterns.map((pattern) => [pattern.join(), pattern])).values()]
  }

  /** For each peer, its axioms, each as its heading triple and then those of its expressions. */
  const grouped = Object.fromEntries(names.map((name) => [name, times(Math.ceil(9 / names.length), axiom)]))
  const axioms = Object.fromEntries(names.map((name) => [name, grouped[name].flat()]))
  const facts = Object.fromEntries(names.map((name) => [name, times(1 + below(3), () => fact())]))
  const start = () =>
    network(
      Object.fromEntries(names.map((name) => [name, written([...axioms[name], ...facts[name]])])),
      links.join(' '),
      'memory',
    )
  return { dice, names, classes, properties, things, links, grouped, axioms, facts, fact, query, start }
}

export function selecting(patterns) {
  const variables = [...new Set(patterns.flat().filter((node) => node[0] === '?'))]
  return { variables, text: `SELECT ${variables.join(' ') || '*'} { ${written(patterns)} }` }
}
