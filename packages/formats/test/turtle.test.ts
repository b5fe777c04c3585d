import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { read } from './support.js'

const TEXT = '@prefix : <urn:x:> .\n:a :b "naïve 😀" ,\n "01"^^<urn:x:int> , "hi"@EN-gb .\n'
const QUADS = ['urn:x:a urn:x:b "naïve 😀"', 'urn:x:a urn:x:b "01"^^urn:x:int', 'urn:x:a urn:x:b "hi"@en-gb']
const utf16 = (text) => Buffer.from(text, 'utf16le')

test.each([
  ['as it is', Buffer.from(TEXT)],
  ['with a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
  ['with CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
  ['in UTF-16', utf16(`\ufeff${TEXT}`)],
  ['in big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
  ['in UTF-16 without a mark', utf16(TEXT)],
  ['gzipped', gzipSync(TEXT)],
])('reads a file %s, whole or a byte at a time', async (_, bytes) => {
  expect((await read('a.ttl', bytes)).quads).toEqual(QUADS)
  expect((await read('a.ttl', Readable.from(Array.from(bytes, (byte) => Buffer.of(byte))))).quads).toEqual(QUADS)
})

test.each([
  [Buffer.from('<urn:a> <urn:b> <urn:c> .\n\n<urn:a> <urn:b> .'), /^a\.ttl, line 3: /],
  [Buffer.from('\nx:a <urn:b> <urn:c> .'), /^a\.ttl, line 2: Undefined prefix "x:"/],
  [Buffer.from('<urn:a> <urn:b> "cut'), /^a\.ttl, line 1: /],
  [Buffer.from('# one\n<urn:a> <urn:b> "café" .', 'latin1'), /^a\.ttl, line 2: the bytes here are not valid UTF-8/],
  [gzipSync(TEXT).subarray(0, 40), /^a\.ttl: the gzip data is damaged or cut short/],
])('refuses a broken file with its place and cause (%#)', async (bytes, message) => {
  await expect(read('a.ttl', bytes)).rejects.toThrow(message)
})

test('an empty file has no quads', async () => {
  expect((await read('a.ttl', '')).quads).toEqual([])
})

test('a labelled blank node is never confused with an unlabelled one', async () => {
  const { quads } = await read('a.ttl', '_:0 <urn:p> [] . _:0 <urn:p> _:1 .')
  expect(new Set(quads.join(' ').match(/_:\w+/g)).size).toBe(3)
})

test.each([false, true])(
  'an annotation needs no space before its marks, and texts keep theirs (lenient: %s)',
  async (lenient) => {
    const texts = String.raw`"a|}" , 'b~' , """c~\n"d"|}\"""\n~""" , <urn:x:e~f> , :g\~h`.replaceAll('\\n', '\n')
    const file = (space) =>
      `@prefix : <urn:x:> . # """\n:s :p ${texts} , :o${space}~:r {|:n 0.5${space}|} {|:m true, :v${space}|} .\n`
    const { quads } = await read('a.ttl', file(' '))
    expect(quads.slice(0, 5).map((quad) => quad.slice(16))).toEqual([
      '"a|}"',
      '"b~"',
      '"c~\n"d"|}"""\n~"',
      'urn:x:e~f',
      'urn:x:g~h',
    ])
    const bytes = Buffer.from(file(''))
    for (const content of [bytes, Readable.from(Array.from(bytes, (byte) => Buffer.of(byte)))])
      expect((await read('a.ttl', content, { lenient })).quads).toEqual(quads)
  },
)

test('a file of one long line is read whole', async () => {
  const pieces = Array.from({ length: 40 }, (_, at) => `<urn:s> <urn:p> "${at}${'|}'.repeat(20_000)}" . `)
  const { quads } = await read('a.ttl', Readable.from(pieces.map((piece) => Buffer.from(piece))))
  expect(quads).toEqual(pieces.map((piece) => piece.slice(0, -3).replace(/[<>]/g, '')))
})
