import { expect, test } from 'vitest'
import { parse } from '../src/index.js'

test.each([
  ['SELECT ?x\nWHERE { ?x', 'line 2, column 11: the text ends too early'],
  ['SELECT ?x\nWHERE { ?x ?y }', 'line 2, column 15: did not expect "}" here'],
  ['SELECT ?x # no:\n{ ?x <urn:no:a> "no:" ;\n no:b 1 }', 'line 3, column 2: unknown prefix "no:"'],
  ['ASK {\n?x <near> 1 }', 'line 2, column 4: <near> is a relative IRI, and there is no BASE'],
  ['ASK {\n\n?x ?y "open }', 'line 3, column 7: this string is not closed'],
  ['ASK {\n?x § 1 }', 'line 2, column 4: cannot read "§"'],
  ['ASK {\nFILTER(<urn:f:mine>(1)) }', 'line 2, column 15: unknown function <urn:f:mine>'],
  ['DELETE WHERE {\n?s ?p ?o {| ?q ?r |} }', 'line 2, column 10: what is deleted cannot have a blank node'],
  ['INSERT DATA {\n"text" <urn:p> 1 }', 'line 2, column 2: only an IRI or a blank node can be a subject'],
  [
    `ASK { FILTER(${'('.repeat(50_000)}1${')'.repeat(50_000)}) }`,
    'line 1, column 140: brackets are nested more than 128 deep',
  ],
])('refuses a faulty text at its place (%#)', (text, message) => {
  expect(() => parse(text)).toThrow(message)
})

test.each([
  ['../x', 'http://h/a/x'],
  ['//other/y', 'http://other/y'],
  ['#f', 'http://h/a/b/c?q#f'],
])('resolves <%s> as RFC 3986 does', (relative, absolute) => {
  expect(parse(`ASK { <${relative}> ?p ?o }`, { baseIRI: 'http://h/a/b/c?q' }).where.patterns[0][0]).toBe(absolute)
})

test("a query's own prefix wins over the peer's, and does not outlast the query", () => {
  const prefixes = { ex: 'urn:peer:' }
  expect(parse('PREFIX ex: <urn:own:> ASK { ex:a ?p ?o }', { prefixes }).where.patterns[0][0]).toBe('urn:own:a')
  expect(parse('ASK { ex:a ?p ?o }', { prefixes }).where.patterns[0][0]).toBe('urn:peer:a')
})

test.each(['\r', '\n', '\r\n'])('a comment ends at %j, wherever it stands', (end) => {
  const text = `PREFIX p: <urn:#> SELECT ?o { [ # none${end} ] p:a\\#b ?o, "#", ( # empty${end} ) } # one${end}LIMIT 1${end}`
  const { limit, where } = parse(text)
  expect([limit, ...where.input.input.patterns.map(([, predicate, object]) => `${predicate} ${object}`)]).toEqual([
    1,
    'urn:#a#b ?o',
    'urn:#a#b "#"',
    'urn:#a#b http://www.w3.org/1999/02/22-rdf-syntax-ns#nil',
  ])
  expect(parse(`INSERT # one${end} DATA { <urn:s> <urn:p> 1 } # two${end}; CLEAR ALL`).steps).toHaveLength(2)
  expect(() => parse(`# one${end}# two${end}ASK { ?x }`)).toThrow('line 3, column 10')
})

test.each([
  [`"""a"b""c\\""""`, 'a"b""c"'],
  [`'''a\n'b'''`, "a\n'b"],
  [`'\\u00e9\\t"'`, 'é\t"'],
  [`"${'x'.repeat(12_000_000)}"`, 'x'.repeat(12_000_000)],
])('reads a string (%#)', (written, text) => {
  expect(parse(`ASK { ?s ?p ${written} }`).where.patterns[0][2] === `"${text}"`).toBe(true)
})

test('a decimal needs no digit before its point, and ADJUST is a function', () => {
  const { bindings } = parse('SELECT (.5 AS ?a) (-.5 AS ?b) (adjust(?a, ?b) AS ?c) {}').where.input
  expect(bindings.map(([, { node, name }]) => name ?? node.split('^')[0])).toEqual(['".5"', '"-.5"', 'adjust'])
})

test.each([
  `ASK { ${'?s ?p ?o . '.repeat(513)} }`,
  `ASK { ?s ${'<urn:p>*/'.repeat(513)}<urn:p> ?o }`,
  `ASK { ${'OPTIONAL { ?s ?p ?o } '.repeat(600)} }`,
  `ASK { ?s (${'<urn:p>|'.repeat(10_000)}<urn:p>)+ ?o }`,
])('a query with more parts than can be planned is refused by that limit (%#)', (text) => {
  expect(() => parse(text)).toThrow('more than the limit of')
})
