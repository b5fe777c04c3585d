/**
 * Random networks in which each peer describes things of its own in its own vocabulary, and some of other peers' too.
 * The queries are in the first peer's terms, and have each shape that may be sent to the data.
 */
import { random, times } from '../support/random.js'

export const NAMES = ['a', 'b', 'c', 'd']
const CLASSES = ['Jug', 'Cup', 'Maker', 'Part']
const PROPERTIES = ['size', 'colour', 'note', 'madeBy', 'part', 'label']

/** @param overlap The share of facts that are about another peer's thing, or repeat another peer's fact. */
export function world(seed, overlap) {
  const { below, chance, pick } = random(seed)
  const [hasRanges, hasInverses, isDated] = [chance(0.3), chance(0.3), chance(0.3)]
  // Some peers name their things in their own namespace, which a summary never lists one by one.
  const homes = Object.fromEntries(
    NAMES.map((name) => [name, pick([`http://${name}.example/ns#`, `http://${name}.example/id/`, `urn:${name}:`])]),
  )
  const iri = (name, kind = 't') => `<${homes[name]}${kind}${below(kind === 't' ? 14 : 4)}>`
  const thing = (name, kind) => iri(chance(overlap) ? pick(NAMES) : name, kind)
  const size = () => (chance(0.03) ? '"big"' : pick([below(9), below(9), `${below(9)}.5`]))
  const colour = () => pick(['"red"', '"blue"', '"green"@en', '"Grey"'])
  const when = () =>
    isDated && chance(0.3) ? ` {| sr:from "200${below(5)}-01-01"^^xsd:date ; sr:confidence 0.${1 + below(9)} |}` : ''

  function fact(name) {
    const subject = chance(0.08) ? `_:${name}${below(3)}` : thing(name)
    const part = chance(0.5) ? `_:${name}part${below(5)}` : thing(name, 'p')
    return pick([
      () => `${subject} a ${name}:${pick(['Jug', 'Jug', 'Cup'])}${when()} .`,
      () => `${subject} a ${name}:${pick(['Jug', 'Cup'])} .`,
      () => `${subject} ${name}:size ${size()}${when()} .`,
      () => `${subject} ${name}:size ${size()} .`,
      () => `${subject} ${name}:colour ${colour()} .`,
      () => `${subject} ${pick([name, 'a'])}:note "note ${below(5)}" .`,
      () => `${subject} ${name}:madeBy ${iri(pick([name, 'd']), 'm')} .`,
      () => `${thing(name, 'm')} ${name}:${hasInverses ? `made ${subject}` : `label "maker ${below(3)}"`} .`,
      () => `${subject} ${name}:part ${part} . ${part} ${name}:label "part ${below(4)}" .`,
    ])()
  }
  const axioms = (name, to) =>
    [
      ...CLASSES.map((each) => `${name}:${each} rdfs:subClassOf ${to}:${each} .`),
      ...PROPERTIES.map((each) => `${name}:${each} rdfs:subPropertyOf ${to}:${each} .`),
      hasRanges
        ? `${name}:${pick(['madeBy rdfs:range a:Maker', 'part rdfs:range a:Part', 'note rdfs:domain a:Cup'])} .`
        : '',
      hasInverses ? `${name}:made owl:inverseOf ${name}:madeBy .` : '',
    ].join('\n')
  const parents = { b: 'a', c: pick(['a', 'b']), d: pick(['a', 'c']) }
  const data = Object.fromEntries(
    NAMES.map((name) => [
      name,
      [
        name === 'a'
          ? 'a:Jug rdfs:subClassOf a:Vessel . a:Cup rdfs:subClassOf a:Vessel .'
          : axioms(name, parents[name]),
        ...times(name === 'a' ? pick([0, 40]) : 70, () => fact(name)),
      ].join('\n'),
    ]),
  )

  const named = () => iri(pick(NAMES))
  const kind = () => `a:${pick(['Jug', 'Cup', 'Vessel', 'Vessel', 'Maker', 'Part'])}`
  const leaf = (x) =>
    pick([
      () => `${x} a ${kind()} .`,
      () => `${x} a:size ?n .`,
      () => `${x} a:size ?n .`,
      () => `${x} a:colour ${chance(0.2) ? colour() : '?c'} .`,
      () => `${x} a:note ?t .`,
      () => `${x} a:madeBy ${chance(0.2) ? iri('d', 'm') : '?m'} .`,
      () => `${x} a:madeBy ?m . ?m a:label ?l .`,
      () => `${x} a:part ?p . ?p a:label ?l .`,
      () => `${x} a:part [ a:label ?l ] .`,
      () => `${x} a ?k FILTER (?k != a:Vessel)`,
    ])()
  const condition = () =>
    pick([
      ...[`?n > ${below(8)}`, `?n < ${below(8)} || !BOUND(?c)`, 'BOUND(?t)', '!BOUND(?m)', 'isIRI(?x)'],
      ...['REGEX(?c, "^g", "i")', `?c IN (${colour()}, ${colour()})`, `?x != ${named()}`, '?n < YEAR(NOW())'],
    ])
  function step(x, depth) {
    const inner = () => `${leaf(x)} ${depth > 0 && chance(0.4) ? step(x, depth - 1) : ''}`
    return pick([
      () => leaf(x),
      () => leaf(x),
      () => `OPTIONAL { ${inner()} }`,
      () => `OPTIONAL { ${inner()} FILTER (${condition()}) }`,
      () => `OPTIONAL { ${pick(['?p', '?m'])} a:label ?l }`,
      () => `FILTER ${pick(['', 'NOT', 'NOT'])} EXISTS { ${inner()} }`,
      () => `MINUS { ${inner()} }`,
      () => `${x} a:size ?n FILTER NOT EXISTS { ?z a:colour ?c ; a:size ?h FILTER (?h ${pick('<>')} ?n) }`,
      () =>
        `{ ?u a:colour ?c ; a:size ?n FILTER NOT EXISTS { ?z a:size ?h ; a:colour ?c FILTER (?h ${pick('<>')} ?n) } }`,
      () => `{ ${inner()} } UNION { ${chance(0.2) ? leaf('?y') : inner()} }`,
      () => `FILTER (${condition()})`,
      () => `VALUES ?c { ${colour()} ${colour()} ${chance(0.2) ? 'UNDEF' : ''} }`,
      () => `?y a:madeBy ?m ; a:size ${pick(['?o', '?n'])} .`,
      () => `{ SELECT ?x (COUNT(*) AS ?count${below(1e6)}) { ${leaf('?x')} } GROUP BY ?x }`,
      () => `{ SELECT DISTINCT ${pick(['?n', '?x', '?x ?c', '?m'])} { ${leaf('?x')} ${leaf('?x')} } }`,
      () => `BIND (COALESCE(?n + 1, 0) AS ?bound${below(1e6)})`,
    ])()
  }
  function where() {
    const x = chance(0.12) ? named() : '?x'
    const start = chance(0.15)
      ? `VALUES ?x { ${times(1 + below(4), named).join(' ')} } ${chance(0.5) ? leaf(x) : ''}`
      : leaf(x)
    return `{ ${start} ${times(below(4), () => step(x, 1)).join(' ')} }`
  }
  const aggregate = () =>
    pick([
      ...['COUNT(*)', 'COUNT(?x)', 'COUNT(?c)', 'COUNT(DISTINCT ?x)', 'COUNT(DISTINCT ?c)', 'COUNT(DISTINCT *)'],
      ...[
        'SUM(?n)',
        'SUM(?n * 2)',
        'SUM(DISTINCT ?n)',
        'SUM(?o)',
        'AVG(?n)',
        'AVG(COALESCE(?n + 0, 1))',
        'MIN(?n)',
        'MAX(?n)',
      ],
      ...['MAX(?l)', 'MIN(?o)', 'STRLEN(GROUP_CONCAT(?t; SEPARATOR="--"))', 'isLiteral(SAMPLE(?n))'],
    ])
  function query() {
    const keys = pick(['', '', '?c', '?k', '?x', '?c ?t', '?m', '?l'])
    const [columns, order] = pick([
      ['?n', 'DESC(?n)'],
      ['?n ?c', '?c DESC(?n)'],
      ['?t ?l', '?t ?l'],
    ])
    const aggregates = times(1 + below(2), (at) => `(${aggregate()} AS ?a${at})`).join(' ')
    return pick([
      () => `SELECT ${pick(['*', '*', '?n ?c', 'DISTINCT ?c', 'DISTINCT ?x ?m'])} ${where()}`,
      () => `SELECT ${keys} ${aggregates} ${where()} ${keys && `GROUP BY ${keys}`}`,
      () => `SELECT ${keys} ${aggregates} ${where()} ${keys && `GROUP BY ${keys}`}`,
      () =>
        `SELECT ${pick(['', 'DISTINCT'])} ${columns} ${where()} ORDER BY ${order} LIMIT ${1 + below(6)} OFFSET ${pick([0, 0, 3])}`,
      () => `SELECT (COUNT(*) AS ?all) { SELECT * ${where()} LIMIT ${1 + below(30)} }`,
    ])()
  }
  const options = () => ({
    entailment: pick(['owl', 'owl', 'owl', 'rdfs', 'none', 'clu']),
    ...(isDated && pick([{}, { at: '2002-06-01' }, { minConfidence: 0.5 }])),
  })
  const links = Object.entries(parents).map((pair) => pair.join('-'))
  return { data, links: links.join(' '), query, options, fact: (name) => fact(name) }
}
