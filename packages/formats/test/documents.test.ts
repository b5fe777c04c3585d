import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { readDocument } from '../src/index.js'
import { read } from './support.js'

const RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"'
const xml = (body, prologue = '') => `${prologue}<rdf:RDF ${RDF} xmlns:x="urn:x:">\n${body}\n</rdf:RDF>`
const said = (value) => `<rdf:Description rdf:about="urn:x:a"><x:b>${value}</x:b></rdf:Description>`

describe('the content decides the format', () => {
  test.each([
    ['a.owl', '@prefix x: <urn:x:> . x:a x:b "c" .'],
    ['A.TTL', xml(said('c'))],
    ['a', '{"@id": "urn:x:a", "urn:x:b": "c"}'],
    ['a.xml', '[{"@id": "urn:x:a", "urn:x:b": "c"}]'],
    ['a.json', '{ <urn:x:a> <urn:x:b> "c" }'],
    ['a.nq', 'PREFIX x: <urn:x:>\nx:a x:b "c" .'],
    ['a.rdf', `\n\n<?xml version="1.0"?>\n<rdf:Description ${RDF} xmlns:x="urn:x:" rdf:about="urn:x:a" x:b="c"/>`],
  ])('%s (%#)', async (name, text) => {
    expect((await read(name, text)).quads).toEqual(['urn:x:a urn:x:b "c"'])
  })

  test.each([
    ['a.txt', '<urn:a> <urn:b> <urn:c> <urn:g> .\n'],
    ['a.ttl', '<urn:g> { <urn:a> <urn:b> <urn:c> }'],
    ['a.jsonld', '{"@graph": {"@id": "urn:a", "urn:b": {"@id": "urn:c"}}, "@id": "urn:g"}'],
  ])('named graphs in %s', async (name, text) => {
    expect((await read(name, text)).quads).toEqual(['urn:a urn:b urn:c urn:g'])
  })

  test('N-Quads whose first named graph comes late', async () => {
    const { quads } = await read(
      'standard input',
      `${'<urn:a> <urn:b> <urn:c> .\n'.repeat(20_000)}<urn:a> <urn:b> <urn:c> <urn:g> .`,
    )
    expect(quads.at(-1)).toBe('urn:a urn:b urn:c urn:g')
  })

  test.each([
    ['are long', 3_000, ','],
    ['are longer than what is looked at', 300_000, ';'],
    ["name SSSOM's columns", 1, ',subject_id,predicate_id,object_id,'],
  ])('N-Quads whose literals %s', async (_, count, text) => {
    const start = `<urn:a> <urn:b> "${text.repeat(count)}" .\n`.repeat(count > 3_000 ? 1 : 100)
    const { quads } = await read('standard input', `${start}<urn:a> <urn:b> <urn:c> <urn:g> .`)
    expect(quads.at(-1)).toBe('urn:a urn:b urn:c urn:g')
  })

  test.each([
    ['a.ttl', '<urn:a> <urn:b> <urn:c> .\n<urn:a> <urn:b> <urn:c> <urn:d> .\n', /line 2/],
    [
      'a.owl',
      '<?xml version="1.0"?><Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="urn:o"/>',
      /OWL\/XML.*Convert it/,
    ],
    ['a.owl', '# note\nPrefix(:=<urn:x:>)\nOntology(<urn:o>)', /functional syntax.*Convert it/],
    ['a.rdf', '<!DOCTYPE html>\n<html><body>Not found</body></html>', /a web page/],
    ['a.json', '{"name": "plain"}', /no "@context"/],
    ['a.jsonld', '{"@id": "urn:a",\n"urn:b": 1,\n}', /line 3: this is not valid JSON/],
    ['a.rdf', xml(said('c')).slice(0, -12), /line 2: /],
    ['a.rdf', xml('\n<rdf:Description rdf:about="urn:a" rdf:ID="b"/>'), /line 3: Only one of/],
  ])('and %s is refused with the cause (%#)', async (name, text, message) => {
    await expect(read(name, text)).rejects.toThrow(message)
  })
})

describe('XML', () => {
  const value = async (...parts) => (await read('a.rdf', xml(...parts))).quads[0].replace('urn:x:a urn:x:b ', '')

  test('is read in the encoding that it declares', async () => {
    const bytes = Buffer.from(xml(said('café'), '<?xml version="1.0" encoding="ISO-8859-1"?>'), 'latin1')
    expect((await read('a.rdf', bytes)).quads).toEqual(['urn:x:a urn:x:b "café"'])
  })

  test('keeps all of a text that a comment or CDATA cuts, and the markup of an XML literal', async () => {
    expect(await value(said('a<!-- -->b<![CDATA[<c>]]>d'))).toBe('"ab<c>d"')
    expect(await value(said('<i t="&quot;">&lt;</i>').replace('<x:b>', '<x:b rdf:parseType="Literal">'))).toContain(
      '"<i t="&quot;">&lt;</i>"',
    )
  })

  test('expands nested entities, in any order', async () => {
    expect(
      await value(
        said('&full;'),
        `<!DOCTYPE rdf:RDF [ <!ENTITY full "&half;-&half;&#33;&amp;"> <!ENTITY half 'so'> ]>`,
      ),
    ).toBe('"so-so!&"')
  })

  test.each([
    ['<!ENTITY e SYSTEM "secret.txt">', /external, and those are never read/],
    ['<!ENTITY e "&e;">', /contains itself/],
    [
      `${Array.from({ length: 9 }, (_, at) => `<!ENTITY n${at} "${`&n${at + 1};`.repeat(10)}">`).join('')}<!ENTITY n9 "ha"><!ENTITY e "&n0;">`,
      /far more text/,
    ],
  ])('refuses a harmful entity (%#)', async (declarations, message) => {
    await expect(value(said('&e;'), `<!DOCTYPE rdf:RDF [${declarations}]>`)).rejects.toThrow(message)
  })
})

describe('a lenient reading', () => {
  const lenient = (name, text) =>
    read(name, Readable.from(text.match(/.{1,7}/gs).map((piece) => Buffer.from(piece))), { lenient: true })

  test('skips whole bad statements, and keeps the prefixes, base, graph and blank nodes around them', async () => {
    const { quads, skipped, faults } = await lenient(
      'a.trig',
      [
        'BASE <http://h/> PREFIX x: <urn:x:>',
        '_:n x:p "a. b" ; x:q 1.5 .',
        'x:lost x:p 1 ; x:q .',
        '<g> { x:in x:p """one .',
        'two""" . x:lost y:p 2 .',
        '  _:n x:p <rel> }',
        'x:lost x:p "unclosed .',
        'x:last x:p 3 . # done.',
        'x:lost x:p',
      ].join('\n'),
    )
    expect(quads.map((quad) => quad.replace(/\^\^\S+/, ''))).toEqual([
      '_:0 urn:x:p "a. b"',
      '_:0 urn:x:q "1.5"',
      'urn:x:in urn:x:p "one .\ntwo" http://h/g',
      '_:0 urn:x:p http://h/rel http://h/g',
      'urn:x:last urn:x:p "3"',
    ])
    expect([skipped, faults.map((fault) => /line (\d+)/.exec(fault)[1])]).toEqual([4, ['3', '5', '7', '9']])
  })

  test('of N-Triples loses only the bad lines', async () => {
    const good = (at) => `<urn:s> <urn:p> "${at}" .\n`
    const { quads, skipped } = await read(
      'a.nt',
      `${good(1)}<urn:s> <urn:p> "no dot"\n${good(2)}<urn:s p> <urn:p> "x" .\n${good(3)}`,
      { lenient: true },
    )
    expect([quads.length, skipped]).toEqual([3, 2])
  })
})

test('a long JSON-LD document that starts with its context gives quads before it has all been read', async () => {
  let sent = 0
  let sentAtFirstQuad
  async function* pieces() {
    yield Buffer.from('{"@context": {"p": "urn:p"}, "@id": "urn:g", "@graph": [{"@id": "urn:0", "p": 0}')
    for (; sent < 300; sent++) yield Buffer.from(`,{"@id": "urn:${sent}", "p": "${'x'.repeat(40_000)}"}`)
    yield Buffer.from(']}')
  }
  let quads = 0
  const sink = { prefix: () => undefined, quad: () => (quads++, (sentAtFirstQuad ??= sent)) }
  await readDocument({ name: 'a.jsonld', baseIRI: 'urn:base', bytes: pieces() }, sink)
  expect(quads).toBe(301)
  expect(sentAtFirstQuad).toBeLessThan(300)
})

describe('a lenient reading of TriG shares no private triple', () => {
  const lenient = (text, format) =>
    read('a.trig', `@prefix : <urn:x:> .\n${text}\n:a :is :shared .\n`, { lenient: true, format })
  const SHARED = 'urn:x:a urn:x:is urn:x:shared'

  test.each([
    ['<urn:staff list> {', undefined],
    ['unknown:staff {', undefined],
    [':no :dot :here\n:staff {', undefined],
    [':staff {', 'turtle'],
  ])('when its graph opens with %j', async (opening, format) => {
    const { quads, skipped } = await lenient(`${opening}\n:ann :earns :much .\n:bob :earns :more .\n# end\n}`, format)
    expect([quads, skipped]).toEqual([[SHARED], 3])
  })

  test('when its graph is parted from its name', async () => {
    expect((await lenient(':staff . {\n:ann :earns :much .\n}')).quads).toEqual([SHARED])
  })

  test('when a string with a brace in it is not closed', async () => {
    const { quads } = await lenient(':staff {\n:cy :note "a } b .\n:dee :earns :much .\n}\n:x :note "{ .')
    expect(quads).toEqual(['urn:x:dee urn:x:earns urn:x:much urn:x:staff', SHARED])
  })

  test.each([
    ':staff :cy :is 1 .\n:dee :earns 5 .\n}',
    ':staff { :cy :note } :x .\n:dee :earns 5 .\n}',
    ':x :note "a . :staff { :cy :is 1 .\n:dee :earns 5 .\n}',
  ])('when its braces do not match (%#)', async (text) => {
    await expect(lenient(text)).rejects.toThrow('line 4: the braces do not match')
  })

  test('and says how far a long string that is not closed has reached, after a banner', async () => {
    const { faults } = await lenient(`${'#'.repeat(80)}\n:a :b """oops" .\n:c :d :e .\n:f :g :h .`)
    expect(faults).toEqual([expect.stringContaining('skipped to line 6')])
  })
})

describe('RDF/XML', () => {
  const about = async (body, attributes = '', options = {}) => {
    const text = xml(`<rdf:Description rdf:about="urn:x:a" ${attributes}>${body}</rdf:Description>`)
    const { quads } = await read('a.rdf', text, options)
    return quads.map((quad) => quad.replace(/http:\S+-ns#|urn:x:|http:..base.example.dir./g, ''))
  }

  test.each([
    ['<x:b xml:base="http://o/d/" rdf:resource="z"/>', ['a b http://o/d/z']],
    [
      '<x:b xml:base="http://o/d/"><rdf:Description rdf:about="z"/></x:b><x:c rdf:resource="z"/>',
      ['a b http://o/d/z', 'a c z'],
    ],
    ['<x:b rdf:resource="urn:x:c" rdf:type="#T"/>', ['a b c', 'c type file#T']],
    ['<x:b><rdf:Description about="urn:x:c" rdf:type="#T"/></x:b>', ['a b c', 'c type file#T']],
    ['<x:b resource="urn:x:c" x:d="e" xml:lang="fr"/>', ['a b c', 'c d "e"@fr']],
    [
      '<x:b rdf:parseType="Other"><x:i><x:j/></x:i>t</x:b><x:c>d</x:c>',
      ['a b "<x:i xmlns:x=""><x:j></x:j></x:i>t"^^XMLLiteral', 'a c "d"'],
    ],
    [
      '<x:b rdf:ID="r"><x:T rdf:about="urn:x:c" x:d="e"/></x:b>',
      [
        'c type T',
        'a b c',
        ...['type Statement', 'subject a', 'predicate b', 'object c'].map((end) => `file#r ${end}`),
        'c d "e"',
      ],
    ],
  ])('reads %s', async (body, quads) => {
    expect(await about(body)).toEqual(quads)
  })

  test.each([
    '<x:b>some <x:i/></x:b>',
    '<x:b><x:i/> text</x:b>',
    '<x:b x:note="n">label</x:b>',
    '<x:b rdf:resource="urn:x:c">label</x:b>',
    '<x:b lang="en">label</x:b>',
    'stray',
  ])('does not drop a part of %s unsaid', async (body) => {
    await expect(about(body)).rejects.toThrow(/line 2: .*(?:text beside|no namespace)/)
    expect(await about(`${body}<x:c>d</x:c>`, '', { lenient: true })).toEqual(['a c "d"'])
  })

  test.each([
    '<x:b rdf:resource="urn:x:b" rdf:nodeID="n"/>',
    '<x:b rdf:resource="urn:x:b c" x:d="e"/>',
    '<x:b resorce="urn:x:b"/>',
    '<x:b rdf:ID="1st">text</x:b>',
    '<x:b xml:lang="en_US">text</x:b>',
    '<b>text</b>',
    '<y:b>text</y:b>',
    '<x:b y:d="e"/>',
    '<x:b>no&nbsp;break</x:b>',
    '<x:b rdf:parseType="Literal"><y:i/></x:b>',
    '<x:b rdf:resource="urn:x:b"><x:T rdf:about="urn:x:e"/></x:b>',
    '<x:b><x:T abuot="urn:x:e"><x:f>g</x:f></x:T></x:b>',
    '<x:b><x:T rdf:about="urn:x:e"><x:f>g</x:f></x:T> text</x:b>',
    '<x:b rdf:parseType="Resource"><x:f>g</x:f><rdf:Description/></x:b>',
    '<x:b rdf:parseType="Collection"><x:T rdf:about="urn:x:e"/><x:T rdf:about="urn:x:e f"/><x:T/></x:b>',
  ])('with --lenient skips all of %s, and nothing else', async (body) => {
    const text = xml(
      `<rdf:Description rdf:about="urn:x:a"><x:p>1</x:p>\n${body}\n<x:p>2</x:p></rdf:Description>${said('c')}`,
    )
    await expect(read('a.rdf', text)).rejects.toThrow('line 3: ')
    expect(await read('a.rdf', text, { lenient: true })).toMatchObject({
      quads: ['urn:x:a urn:x:p "1"', 'urn:x:a urn:x:p "2"', 'urn:x:a urn:x:b "c"'],
      skipped: 1,
      faults: [expect.stringContaining('line 3: ')],
    })
  })

  test('with --lenient keeps the numbers of items, and the other properties of a named node inside', async () => {
    const inner = '<rdf:Description rdf:about="urn:x:n"><bad/><x:c>d</x:c></rdf:Description>'
    const body = `<rdf:li bad="">one</rdf:li><rdf:li>${inner}</rdf:li>`
    expect(await about(body, '', { lenient: true })).toEqual(['a _2 n', 'n c "d"'])
  })

  test('with --lenient skips a node whose tag is bad, and says how far', async () => {
    const text = xml(`<x:T rdf:about="urn:x:e" rdf:ID="f">\n<x:p>1</x:p>\n</x:T>${said('c')}`)
    expect(await read('a.rdf', text, { lenient: true })).toMatchObject({
      quads: ['urn:x:a urn:x:b "c"'],
      faults: [expect.stringMatching(/line 2: Only one of.*skipped to line 4$/)],
    })
    await expect(read('a.rdf', text.replace('</x:T>', ''), { lenient: true })).rejects.toThrow('line 5: ')
  })
})

describe('JSON-LD', () => {
  const document = (part) => `[{"@id": "urn:a", "urn:p": "good", "undefined": 1, "@other": 2},\n${part}]`

  test.each([
    '{"@id": "http://e/my file", "urn:p": "x"}',
    '{"@id": "urn:a", "urn:p": {"@id": "a|b"}}',
    '{"@id": "urn:a", "@type": "http://e/a b"}',
    '{"@id": "urn:a", "http://e/a b": "x"}',
    '{"@id": "urn:a", "urn:p": {"@value": "x", "@language": "en_US"}}',
  ])('does not drop %s unsaid', async (part) => {
    await expect(read('a.jsonld', document(part))).rejects.toThrow(/line 2: .*valid/)
    const outcome = await read('a.jsonld', document(part), { lenient: true })
    expect(outcome).toMatchObject({ quads: ['urn:a urn:p "good"'], skipped: 1 })
  })

  test('keeps every digit of a long integer', async () => {
    const values = `9007199254740993, -9007199254740995, {"@value": 9007199254740997, "@type": "urn:t"}, {"@value": [9007199254740999], "@type": "@json"},
      {"@value": 9007199254741001}, {"@value": 7, "@type": "urn:t"}, {"@value": true, "@type": "urn:t"}`
    const { quads } = await read('a.jsonld', `{"@context": {"@language": "en"}, "@id": "urn:a", "urn:p": [${values}]}`)
    expect(quads.map((quad) => quad.replace(/^urn:a urn:p |http\S+#/g, ''))).toEqual([
      '"9007199254740993"^^integer',
      '"-9007199254740995"^^integer',
      '"9007199254740997"^^urn:t',
      '"[9007199254740999]"^^JSON',
      '"9007199254741001"^^integer',
      '"7"^^urn:t',
      '"true"^^urn:t',
    ])
  })

  test('refuses half of a surrogate pair, and takes a whole one', async () => {
    const value = (text) => read('a.jsonld', `{"@id": "urn:a", "urn:p": "${text}"}`)
    for (const text of ['\\ud83d', '\\ud83dx', '\\ud83d\\n', '\\ude00', '\\ud83d\\u0041'])
      await expect(value(text)).rejects.toThrow('half of a surrogate pair')
    expect((await value('\\uD83D\\ude00\\\\ud83d\\u00e9')).quads).toEqual(['urn:a urn:p "😀\\ud83dé"'])
  })
})
