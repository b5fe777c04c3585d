import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { readClause, readDocument } from '../src/index.js'

async function read(name, text, options = {}) {
  const clauses = []
  const bytes = Readable.from([...Buffer.from(text)].map((byte) => Buffer.of(byte)))
  const sink = { quad: (_s, _p, object) => clauses.push(object.slice(1, -1)), prefix: () => undefined }
  const { skipped } = await readDocument({ name, bytes, baseIRI: 'http://base/', namespaces: ['n:'], ...options }, sink)
  return options.lenient ? { clauses, skipped } : clauses
}

const P = '@prefix p: <http://p/#> .\n'

test.each([
  [
    'f.clauses',
    `${P}-p:a <http://p/#b> # a comment\n\n# another\np:c^d\tp:c^d`,
    ['-http://p/#a http://p/#b', 'http://p/#c^d'],
  ],
  ['f.clauses', `\ufeffPREFIX : <urn:x:>\r\n−:a :b\r\n:c\r:d`, ['-urn:x:a urn:x:b', 'urn:x:c', 'urn:x:d']],
  ['f.txt', `${P}-p:a p:b`, ['-http://p/#a http://p/#b']],
  ['f.cnf', 'c hello\np cnf 3 2\n1 -2\n3 0 -1 0\n', ['-n:2 n:1 n:3', '-n:1']],
  ['uf.txt', 'c SATLIB\r\np cnf 2  1 \r\n 1 2 0\r\n%\r\n0\r\n', ['n:1 n:2']],
  ['f.cnf', 'p cnf 2 1\n1 2', ['n:1 n:2']],
])('%s %j is read', async (name, text, clauses) => expect(await read(name, text)).toEqual(clauses))

test.each([
  ['f.clauses', `${P}\np:a q:b`, 'line 3: the prefix "q:" is not declared'],
  ['f.clauses', `${P}p:a - p:b`, 'line 2: "-" is not a variable'],
  ['f.clauses', `${P}p:a p:b .`, 'line 2: "." is not a variable'],
  ['f.clauses', `${P}p:a^x`, 'line 2: "p:a^x" is not a variable'],
  ['f.clauses', '_:b', 'line 1: a blank node cannot be a variable'],
  ['f.clauses', '@base <http://p/> .', 'line 1: expected a declaration'],
  ['f.cnf', '1 2 0', 'line 1: expected the header'],
  ['f.cnf', 'p cnf 2 1\n1 3 0', 'line 2: "3" is not a literal of the 2 variables'],
  ['f.cnf', 'p cnf 2 2\n1 2 0\n0', 'line 3: this clause is empty'],
  ['f.cnf', 'p cnf 2 2\n1 2 0', 'line 1: the header declares 2 clauses, and the file has 1: is it cut short?'],
])('%s %j is refused', (name, text, cause) => expect(read(name, text)).rejects.toThrow(`${name}, ${cause}`))

test('a lenient reading skips a bad clause whole, since part of one would say more than it does', async () => {
  expect(await read('f.cnf', 'p cnf 2 2\n1 x 0\n2 0', { lenient: true })).toEqual({ clauses: ['n:2'], skipped: 1 })
  expect(await read('f.clauses', `${P}p:a q:b\np:c`, { lenient: true })).toEqual({
    clauses: ['http://p/#c'],
    skipped: 1,
  })
})

test('a comment in a typed clause ends at a carriage return', () => {
  expect(readClause('<urn:a> # one\r-<urn:b>', {})).toEqual(['urn:a', '-urn:b'])
})
