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
