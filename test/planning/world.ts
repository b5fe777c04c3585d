/**
 * Random data and random queries for the planner. The data has equal values of different types, values that cannot be
 * compared, and ill-formed ones. The queries read unbound variables, and have each shape that some rewrite looks for.
 */
import { random, times } from '../support/random.js'

const NUMBERS = [
  '1',
  '"01"^^xsd:integer',
  '1.0',
  '1e0',
  '"1"^^xsd:float',
  '2',
  '2.5',
  '3',
  '-1',
  '0.1',
  '"0.1"^^xsd:float',
]
const LARGE = ['16777217', '16777216', '"16777216"^^xsd:float', '"INF"^^xsd:double', '"NaN"^^xsd:double']
const DATES = [
  ...['"2020-01-01"^^xsd:date', '"2020-01-01Z"^^xsd:date', '"2020-01-03"^^xsd:date', '"2021"^^xsd:gYear'],
  ...['"2020-01-01T00:00:00Z"^^xsd:dateTime', '"2020-01-01T01:00:00+01:00"^^xsd:dateTime'],
]
const OTHERS = [
  ...['"a"', '"b"', '"a"@en', '""', 'true', '"1"^^xsd:boolean', '"x"^^xsd:integer', '"a"^^:type', '"b"^^:type'],
  ...['"P1Y"^^xsd:duration', '"P12M"^^xsd:yearMonthDuration', '<<( :t0 :p 1 )>>', '<<( :t0 :p 1.0 )>>'],
]
const LITERALS = [...NUMBERS, ...LARGE, ...DATES, ...OTHERS]

export function world(seed) {
  const { below, chance, pick } = random(seed)
  const thing = () => `:t${below(7)}`
  const literal = () => pick(pick([NUMBERS, NUMBERS, LITERALS]))
  const facts = (count) =>
    times(count, () =>
      pick([
        () => `${thing()} ${pick([':p', ':q'])} ${thing()} .`,
        () => `${thing()} a ${pick([':C', ':D'])} .`,
        () => `${thing()} :value ${literal()} .`,
        () => `${thing()} :any ${chance(0.3) ? thing() : pick(LITERALS)} .`,
        () => `${thing()} :date ${pick(DATES)} .`,
      ])(),
    ).join('\n')
  // Enough on one line for a top-k to start from the end of the store's order.
  const ranks = times(60, (at) => `:t${at} :rank ${pick([below(40), `${below(40)}.0`, `${below(40)}e0`])} .`).join('\n')
  const data = `${facts(55)} ${ranks} GRAPH :g0 { ${facts(12)} :t0 :p :t1 } GRAPH :g1 { ${facts(12)} :t1 :p :t0 }`

  const node = () => pick(['?x', '?x', '?y', '?z'])
  const value = () => pick(['?u', '?v'])
  const variable = () => (chance(0.5) ? node() : value())
  const valued = () => pick([':value', ':value', ':any', ':date'])
  const constant = () => (chance(0.4) ? thing() : literal())
  const leaf = () =>
    pick([
      () => `${node()} ${pick([':p', ':q'])} ${chance(0.2) ? thing() : node()} .`,
      () => `${chance(0.1) ? thing() : node()} ${valued()} ${value()} .`,
      () => `${node()} ${valued()} ${value()} .`,
      () => `?x :p ?y . ?y ${valued()} ${value()} .`,
      () => `?x ${valued()} ?u . ?y ${valued()} ?v .`,
      () => `${node()} a ${pick([':C', ':D', '?z'])} .`,
      () => `${thing()} ?z ${variable()} .`,
      () =>
        `${chance(0.4) ? thing() : node()} ${pick([':p+', '(:p|^:q)+', ':q/:p+'])} ${chance(0.2) ? thing() : node()} .`,
      () => `${pick([thing(), '?x'])} ${pick([':p*', ':q?'])} ?y .`,
      () => `VALUES ${variable()} { ${constant()} ${constant()} ${chance(0.3) ? 'UNDEF' : ''} }`,
    ])()
  const comparator = () => pick(['<', '<=', '>', '>=', '=', '!='])
  const test = (depth) =>
    pick([
      () => `${variable()} = ${constant()}`,
      () => `${node()} = ${thing()}`,
      () => `${pick(['?u = ?v', '?x = ?y', '?z = ?u', 'sameTerm(?u, ?v)', 'STR(?u) = STR(?v)', '?u + 1 = ?v'])}`,
      () => `sameTerm(${variable()}, ${constant()})`,
      () => `${value()} ${comparator()} ${chance(0.3) ? pick(DATES) : literal()}`,
      () => `${pick(NUMBERS)} ${pick('+-*/')} ${pick(NUMBERS)} ${comparator()} ${value()}`,
      () => `?u ${comparator()} ?v`,
      () => `${variable()} ${pick(['IN', 'NOT IN'])} (${times(1 + below(7), pick([thing, literal, constant])).join()})`,
      () => `STR(${variable()}) = "http://things.example/t${below(7)}"`,
      () => `${pick(['!BOUND', '!BOUND', 'BOUND', 'isLiteral', 'isIRI', '!isNumeric'])}(${variable()})`,
      () => `CONTAINS(${value()}, "a")`,
      () => `!(${test(depth)})`,
      () => `(${test(depth)} ${pick(['&&', '||'])} ${test(depth)})`,
      () => ((each) => `(${each} = ${constant()} || ${constant()} = ${each})`)(variable()),
      () => `${pick(['', 'NOT'])} EXISTS { ${group(below(depth + 1))} }`,
    ])()

  let fresh = 0
  /** Every variable is a key, and so are the spellings, so that no two different rows tie. */
  const totally = (variables) => variables.flatMap((each) => [each, `STR(${each})`, `DATATYPE(${each})`]).join(' ')
  function group(depth) {
    if (depth === 0) return leaf()
    const inner = () => group(below(depth))
    const key = node()
    return pick([
      () => `{ ${inner()} } { ${inner()} }`,
      () => `${inner()} ${inner()}`,
      () => `{ ${inner()} } UNION { ${inner()} }`,
      () => `${inner()} OPTIONAL { ${inner()} } ${chance(0.5) ? leaf() : ''}`,
      () => `${inner()} OPTIONAL { ${inner()} FILTER(${test(0)}) }`,
      () => `{ ${inner()} OPTIONAL { ${inner()} } FILTER(${chance(0.5) ? `!BOUND(${variable()})` : test(0)}) }`,
      () => `${inner()} MINUS { ${inner()} } ${chance(0.3) ? leaf() : ''}`,
      () => `{ ${inner()} FILTER(${test(depth - 1)}) }`,
      () => `{ ${inner()} ${inner()} FILTER(${test(0)}) FILTER(${test(0)}) }`,
      () => `{ ${inner()} FILTER ${pick(['', 'NOT'])} EXISTS { ${inner()} FILTER(${test(0)}) } }`,
      () =>
        `{ ?x ${valued()} ?u FILTER ${pick(['', 'NOT'])} EXISTS { ${node()} ${valued()} ?v FILTER(?v ${comparator()} ?u) } }`,
      () => {
        const [value, key] = [valued(), valued()]
        return `{ ?x ${value} ?u ; ${key} ?y FILTER NOT EXISTS { ?z ${key} ?y ; ${value} ?v FILTER(?v ${comparator()} ?u) } }`
      },
      () =>
        `{ ${inner()} BIND(${pick([`COALESCE(${variable()}, 1)`, `${value()} + 1`, test(0)])} AS ?b${fresh++}) } ${leaf()}`,
      () => `GRAPH ${pick([':g0', ':g1', '?g', ':none'])} { ${inner()} }`,
      () => `{ SELECT * { ?x ${pick([':p+', '(:p|:q|:p)*', ':q?'])} ${pick(['?y', '?y', '?x'])} } LIMIT 5000 }`,
      () => `${leaf()} { SELECT DISTINCT ${key} { ${inner()} } }`,
      () =>
        `${leaf()} { SELECT ${key} (COUNT(${pick(['*', 'DISTINCT *', `DISTINCT ${value()}`])}) AS ?n${fresh++}) { ${inner()} } GROUP BY ${key} }`,
      () =>
        ((text) =>
          `{ SELECT ?x ?y { ${text} } } ${pick(['', 'UNION', 'OPTIONAL'])} { SELECT ?z ?y { ${text.replaceAll('?z', '?w').replaceAll('?x', '?z')} } }`)(
          leaf(),
        ),
      () =>
        `${leaf()} { SELECT ${pick(['', 'DISTINCT'])} ?x ?y { ?x :p ?y ${chance(0.5) ? 'OPTIONAL { ?y :q ?z }' : ''} } ORDER BY DESC(?x) ?y LIMIT ${below(6)} OFFSET ${below(3)} }`,
    ])()
  }

  /** The queries that can use the store's order. Equal values of different types tie, so MIN and MAX are cast. */
  const ranked = () => {
    const where = `?x :rank ?r . ${pick(['', '', 'OPTIONAL { ?x :p ?y }', 'FILTER(?r < 20)', 'FILTER(?r > 20)', '?x a :C'])}`
    return pick([
      () =>
        `SELECT ${pick(['', 'DISTINCT'])} ?x ?r ?y { ${where} } ORDER BY ${pick(['ASC', 'DESC'])}(?r) ${totally(['?x', '?y'])} LIMIT ${1 + below(3)} OFFSET ${below(2)}`,
      () => `SELECT (xsd:integer(MAX(?r)) AS ?a) ${pick(['', '(xsd:integer(MIN(?r)) AS ?b)'])} { ${where} }`,
      () => `SELECT ?y (xsd:integer(SUM(?r)) AS ?a) { ${where} } GROUP BY ?y`,
    ])()
  }
  const query = () =>
    chance(0.12)
      ? ranked()
      : `SELECT ${pick(['*', '*', '?x ?u', 'DISTINCT ?y', '(COUNT(*) AS ?all)'])} { ${group(1 + below(3))} }`
  return { data, query }
}
