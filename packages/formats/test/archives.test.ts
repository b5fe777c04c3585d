import { readFileSync } from 'node:fs'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { tar, zip } from './packing.js'
import { inChunks, read } from './support.js'

/** Made by `bzip2 -1`, `xz` and `zstd -19` from these triples, which fill more than one block of bzip2 and of zstd. */
const squares = (ending) => readFileSync(new URL(`fixtures/squares.nt.${ending}`, import.meta.url))
const SQUARES = Array.from({ length: 5_000 }, (_, at) => `urn:s:${at} urn:p "${at * at}"`)

const flipped = (bytes, at) =>
  Buffer.from(bytes).fill(
    bytes.at(at) ^ 0x10,
    (at + bytes.length) % bytes.length,
    ((at + bytes.length) % bytes.length) + 1,
  )

describe.each(['bz2', 'xz', 'zst'])('a .%s file', (ending) => {
  const bytes = squares(ending)

  test('is known by its content, and may be several streams, in chunks of any size', async () => {
    const { quads } = await read('dump', inChunks(Buffer.concat([bytes, bytes]), 61))
    expect(quads).toEqual([...SQUARES, ...SQUARES])
  })

  test.each([
    ['cut in the middle', bytes.subarray(0, bytes.length >> 1)],
    ['short of one byte', bytes.subarray(0, -1)],
    ['damaged in the middle', flipped(bytes, bytes.length >> 1)],
    ['damaged in its checksum', flipped(bytes, -3)],
    ['followed by a damaged stream', Buffer.concat([bytes, flipped(bytes, 1)])],
  ])('is refused when it is %s', async (_, spoilt) => {
    await expect(read('dump', spoilt)).rejects.toThrow(/^dump: the \w+ data is damaged or cut short/)
  })

  test('passes on a failure of its source as it is', async () => {
    async function* cut() {
      yield await Promise.resolve(bytes.subarray(0, 1_000))
      throw new Error('the client went away')
    }
    await expect(read('dump', Readable.from(cut()))).rejects.toThrow(/^the client went away$/)
  })
})

test('an xz file whose sender has stalled does not hold up another', async () => {
  const stalled = new Readable({ read: () => undefined })
  stalled.push(squares('xz').subarray(0, 1_000))
  const first = read('slow', stalled)
  expect((await read('quick', squares('xz'))).quads).toEqual(SQUARES)
  stalled.push(squares('xz').subarray(1_000))
  stalled.push(null)
  expect((await first).quads).toEqual(SQUARES)
})

describe.each([
  ['zip', zip],
  ['stored.zip', (members) => zip(members, { method: 0 })],
  ['tar', tar],
  ['tar.gz', (members) => gzipSync(tar(members))],
])('a .%s archive', (_, pack) => {
  const DEEP = `${'folder/'.repeat(20)}é.nt`

  test('gives each member its own format, base and blank nodes, and names what it skips', async () => {
    const { quads, members } = await read(
      'dump',
      pack({
        'data/': '',
        'data/a b.ttl': '_:n <urn:p> <../rel> .',
        'data/b.json': '{"@id": "_:n", "urn:p": "json"}',
        [DEEP]: gzipSync('_:n <urn:p> <> .'),
        'inner.zip': zip({ noname: '@prefix x: <urn:> . x:s x:p "inner" .' }),
        'README.md': '# Use\n@prefix x: <urn:> . x:s x:p "an example" .',
        '__MACOSX/data/._a b.ttl': '\0\x05\x16\x07',
        'package.json': '{"name": "dump"}',
        'index.hdt': '$HDT\x01',
        'sheet.xlsx': zip({ '[Content_Types].xml': '' }),
      }),
    )
    expect(quads).toEqual([
      '_:0 urn:p http://base.example/dir/file/rel',
      '_:1 urn:p "json"',
      `_:2 urn:p http://base.example/dir/file/${encodeURI(DEEP)}`,
      'urn:s urn:p "inner"',
    ])
    expect([members.read, members.firstSkipped.map((name) => name.split(' ')[0])]).toEqual([
      4,
      ['README.md', '__MACOSX/data/._a', 'package.json', 'index.hdt', 'sheet.xlsx'],
    ])
  })

  test('has SSSOM metadata before or after its table', async () => {
    const table = ['a.sssom.tsv', 'subject_id\tpredicate_id\tobject_id\nx:a\towl:sameAs\tx:b\n']
    const yaml = ['a.sssom.yaml', 'curie_map:\n  x: "urn:x:"\n']
    for (const members of [
      [table, yaml],
      [yaml, table],
    ]) {
      expect(await read('dump', pack(Object.fromEntries(members)))).toMatchObject({
        quads: ['urn:x:a http://www.w3.org/2002/07/owl#sameAs urn:x:b'],
        members: { read: 1, skipped: 0 },
      })
    }
  })

  test.each([
    [{ 'a.nt': '', 'in/b.ttl': '\n<urn:s> <urn:p> .' }, /^dump\/in\/b\.ttl, line 2: /],
    [{ 'a.nt': '', 'b.ttl': '$HDT\x01' }, /^dump\/b\.ttl: this is HDT/],
    [{ 'notes.txt': 'Nothing here' }, /^dump: this archive holds no RDF file. It has notes.txt/],
  ])('is refused with the member and the cause (%#)', async (members, message) => {
    await expect(read('dump', pack(members))).rejects.toThrow(message)
  })

  test('is refused wherever it is cut', async () => {
    const bytes = pack({ 'a.nt': '<urn:s> <urn:p> "a" .\n'.repeat(30), 'b.nt': '<urn:s> <urn:p> "b" .\n' })
    const end = bytes.at(-600) === 0 ? bytes.length - 512 : bytes.length
    for (let length = end > 2_000 ? 512 : 8; length < end; length += end > 2_000 ? 128 : 13)
      await expect(read('dump', bytes.subarray(0, length))).rejects.toThrow('damaged or cut short')
  })
})

const DOSE = { 'a.nt': '<urn:s> <urn:dose> "250 mg" .\n' }

test.each([
  [
    Buffer.from(zip(DOSE, { method: 0 }).toString('latin1').replace('250', '350'), 'latin1'),
    /a\.nt: the zip data is damaged/,
  ],
  [flipped(tar({ 'z.nt': '', ...DOSE }), 513), /the tar data is damaged/],
  [zip(DOSE, { flags: 1 }), /a\.nt: it is encrypted/],
  [zip(DOSE, { method: 9 }), /method 9 is not read here/],
  [
    Array(8)
      .fill(0)
      .reduce((bytes) => gzipSync(bytes), ''),
    /packed over 6 times/,
  ],
  ['$HDT\x01<http://purl.org/HDT/hdt#HDTv1>', /this is HDT.*hdt2rdf/],
  [Buffer.from('377abcaf271c0004', 'hex'), /this is a 7z archive.*Unpack it/],
  ['Rar!\x1a\x07\x01\0', /this is a rar archive/],
  [zip({ 'xl/workbook.xml': '', '[Content_Types].xml': '' }), /this is a workbook.*save the sheet/],
])('what cannot be read is named (%#)', async (bytes, message) => {
  await expect(read('dump', bytes)).rejects.toThrow(message)
})

test('layers and members share one bound on expansion', async () => {
  const padding = gzipSync(tar({ 'padding.bin': Buffer.alloc(2 ** 23) }))
  const members = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`${at}.tgz`, padding]))
  await expect(read('dump', gzipSync(tar(members)))).rejects.toThrow('expands over 300 times')
})
