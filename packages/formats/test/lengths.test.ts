/** Very long terms, and the ends of lines. */
import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { MAX_TERM_CHARACTERS } from '../../common/src/index.js'
import { inChunks, read } from './support.js'

const XML = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">'
const NODE = `${XML}\n<rdf:Description rdf:about="urn:a">`
const COLUMNS = 'subject_id\tpredicate_id\tobject_id'

test.each([
  ['a.ttl', '\n<urn:s> <urn:p> "', 'x', false],
  ['a.ttl', "\n<urn:s> <urn:p> '''", `${'x'.repeat(1_023)}\n`, true],
  ['a.nt', '\n<urn:s> <urn:p> <urn:', 'x', true],
  ['a.ttl', '\n# ', 'x', false],
  ['a.ttl', '@prefix : <urn:> .\n:s :p :', 'x', false],
  ['a.rdf', `${NODE}<x:p>`, `${'x'.repeat(1_023)}\n`, true],
  ['a.rdf', `${NODE}<x:p x:q="`, 'x', false],
  ['a.rdf', `${NODE}<x:p rdf:parseType="Literal">`, `<b>${'x'.repeat(1_017)}</b>`, false],
  ['a.jsonld', '{"@id": "urn:a",\n"urn:p": 1', '0', false],
  ['a.tsv', `${COLUMNS}\nurn:a\t`, 'x', false],
  ['a.clauses', '\n<urn:', 'x', false],
])(
  'what never ends in %s is refused at its line, once it passes the limit (%#)',
  async (name, start, filler, lenient) => {
    const chunk = Buffer.from(filler.repeat(2 ** 16 / filler.length))
    let sent = 0
    function* endless() {
      for (yield Buffer.from(start); ; sent += chunk.length) yield chunk
    }
    await expect(read(name, Readable.from(endless()), { lenient })).rejects.toThrow(
      /line 2: .* longer than the limit of/,
    )
    expect(sent).toBeLessThan(1.2 * MAX_TERM_CHARACTERS)
  },
)

describe.each([false, true])('a very long string (lenient: %s)', (lenient) => {
  const [written, meant] = [String.raw`a\"\u00e9\\\U0001F600 . # ~ |} '`, 'a"é\\😀 . # ~ |} \'']

  test('is the same however it arrives, and the lines after it keep their numbers', async () => {
    const text = `<urn:s> <urn:p> "${written.repeat(6_000)}"@en, """${`${written}""\r\n`.repeat(6_000)}""" .\n`
    const wanted = [`"${meant.repeat(6_000)}"@en`, `"${`${meant}""\r\n`.repeat(6_000)}"`]
    for (const size of [997, 2 ** 20]) {
      const { quads } = await read('a.ttl', inChunks(text, size), { lenient })
      expect(quads.map((quad, at) => quad === `urn:s urn:p ${wanted[at]}`)).toEqual([true, true])
    }
    const bad = read('a.ttl', `${text}<urn:s> .`, { lenient })
    expect(await bad.then(({ faults }) => faults[0], String)).toContain('line 6002: ')
  })

  test('with a bad escape is a fault of its statement', async () => {
    const result = read('a.nt', `<urn:s> <urn:p> "${written.repeat(6_000)}\\q" .\n<urn:s> <urn:p> "b" .`, { lenient })
    if (lenient) expect(await result).toMatchObject({ quads: ['urn:s urn:p "b"'], skipped: 1 })
    else await expect(result).rejects.toThrow('line 1: Unexpected')
  })
})

describe.each([
  ['a.ttl', ['# one', '<urn:a> <urn:p> "x" . # two', '<urn:b> <urn:p> "y" .'], '<urn:c> <urn:p> "z .'],
  ['a.nt', ['# one', '<urn:a> <urn:p> "x" . # two', '<urn:b> <urn:p> "y" .'], '<urn:c> <urn:p> .'],
  ['a.clauses', ['@prefix p: <urn:p:> . # one', 'p:a # two', '-p:b p:c'], 'q:d'],
  ['a.cnf', ['c one', 'p cnf 2 1', '1 -2 0'], '7 0'],
  ['a.tsv', ['# one', COLUMNS, 'urn:a\towl:sameAs\turn:b'], 'x:a\towl:sameAs\turn:b'],
  ['a.jsonld', ['[', '{"@id": "urn:a", "urn:p": "x"}', ']'], ']'],
  ['a.rdf', ['', `${XML}<x:T rdf:about="urn:a"/>`, '</rdf:RDF>'], '<x:more/>'],
])('the lines of %s', (name, lines, bad) => {
  test.each(['\r', '\r\n'])('may end in %j', async (end) => {
    for (const lenient of [false, true]) {
      const options = { lenient, namespaces: ['urn:v:'] }
      const plain = await read(name, lines.join('\n'), options)
      expect(plain.quads).not.toEqual([])
      expect(await read(name, inChunks(lines.join(end), 1), options)).toEqual(plain)
      const outcome = read(name, inChunks([...lines, bad, ''].join(end), 1), options)
      expect(await outcome.then(({ faults }) => faults[0], String)).toContain('line 4: ')
      const latin1 = Buffer.from([...lines, '"é"'].join(end), 'latin1')
      await expect(read(name, latin1, options)).rejects.toThrow('line 4: the bytes')
    }
  })
})

test('a triple term whose escapes double past the limit is refused', async () => {
  const term = `${'<<( <urn:a> <urn:b> '.repeat(11)}"${'\\\\'.repeat(2 ** 18)}"${' )>>'.repeat(11)}`
  await expect(read('a.ttl', `<urn:s> <urn:p> ${term} .`)).rejects.toThrow('line 1: a term is longer than the limit')
})
