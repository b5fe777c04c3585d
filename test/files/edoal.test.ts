/** Complex EDOAL cells, which load as shared views. */
import { describe, expect, test } from 'vitest'
import { read } from '../../packages/formats/test/support.js'
import { fileSource } from '../../packages/peer/src/files/sources.js'
import { ask, network, scratch, source, update } from '../support/peers.js'

describe('a complex EDOAL cell', () => {
  const named = (kind, name) => `<e:${kind} rdf:about="http://${name.replace(':', '.example/ns#')}"/>`
  const [type, relation] = ['Class', 'Relation'].map((kind) => (name) => named(kind, name))
  const within = (kind, operator, ...parts) =>
    `<e:${kind}><e:${operator} rdf:parseType="Collection">${parts.join('')}</e:${operator}></e:${kind}>`
  const restricted = (kind, attribute, rest) =>
    `<e:Attribute${kind}Restriction><e:onAttribute>${relation(attribute)}</e:onAttribute>${rest}</e:Attribute${kind}Restriction>`
  const compared = (comparator, value) =>
    `<e:comparator rdf:resource="http://ns.inria.org/edoal/1.0/#${comparator}"/><e:value>${value}</e:value>`
  const alignment = (
    first,
    sign,
    second,
    measure = 1,
  ) => `<rdf:RDF xmlns="http://knowledgeweb.semanticweb.org/heterogeneity/alignment#"
    xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://ns.inria.org/edoal/1.0/#"><Alignment><map><Cell>
    <entity1>${first}</entity1><entity2>${second}</entity2><relation>${sign}</relation><measure>${measure}</measure></Cell></map></Alignment></rdf:RDF>`
  const STRING = '<e:datatype><e:Datatype rdf:about="http://www.w3.org/2001/XMLSchema#string"/></e:datatype>'
  const DATA = `a:Oil rdfs:subClassOf a:Work . a:Painter rdfs:subClassOf a:Artist . :monet a a:Painter . :lilies a a:Oil ; a:year 1906 ; a:state "lost" ; a:making [ a:by :monet ] ; a:owner :monet .
    :bust a a:Work ; a:year 1850 ; a:owner :bank ; a:state :good . :lilies a:name "Nymphéas"@fr, "Water Lilies"@en .`
  async function load(...cell) {
    const { a, b } = await network({ a: DATA, b: '' }, 'a-b', 'memory')
    const { file } = scratch()
    return { a, b, report: await a.load([fileSource(file('cells.rdf', alignment(...cell)))]) }
  }
  const [CLASS, PAIRS] = ['SELECT ?x { ?x a b:C }', 'SELECT * { ?x b:p ?y }']

  test('that asks for some value takes one that the schema says exists', async () => {
    const owned = restricted('Domain', 'a:owner', `<e:exists>${type('a:Artist')}</e:exists>`)
    const { a, b } = await load(owned, '&lt;', type('b:C'))
    expect(await ask(b, CLASS)).toEqual([':lilies'])
    await a.load([source('a:Kept rdfs:subClassOf [ owl:onProperty a:owner ; owl:someValuesFrom a:Painter ] .')])
    await update(a, 'INSERT DATA { :sketch a a:Kept }')
    expect(await ask(b, CLASS)).toEqual([':lilies', ':sketch'])
  })

  test.each([
    [
      within('Relation', 'compose', relation('a:making'), relation('a:by')),
      '=',
      relation('b:p'),
      PAIRS,
      ':lilies :monet',
    ],
    [
      relation('b:p'),
      '&gt;',
      `<e:Relation><e:inverse>${relation('a:owner')}</e:inverse></e:Relation>`,
      PAIRS,
      ':bank :bust,:monet :lilies',
    ],
    [
      within(
        'Relation',
        'and',
        relation('a:owner'),
        `<e:RelationCoDomainRestriction><e:class>${type('a:Artist')}</e:class></e:RelationCoDomainRestriction>`,
      ),
      '&lt;',
      relation('b:p'),
      PAIRS,
      ':lilies :monet',
    ],
    [
      within(
        'Class',
        'and',
        type('a:Work'),
        restricted('Value', 'a:state', compared('equals', '<e:Literal e:string="lost"/>')),
      ),
      '=',
      type('b:C'),
      CLASS,
      ':lilies',
    ],
    [
      restricted('Value', 'a:year', compared('lower-than', '<e:Literal e:string="1900"/>')),
      '=',
      type('b:C'),
      CLASS,
      ':bust',
    ],
    [restricted('Domain', 'a:owner', `<e:exists>${type('a:Artist')}</e:exists>`), '=', type('b:C'), CLASS, ':lilies'],
    [
      within(
        'Property',
        'and',
        named('Property', 'a:state'),
        `<e:PropertyTypeRestriction>${STRING}</e:PropertyTypeRestriction>`,
      ),
      '&lt;',
      named('Property', 'b:p'),
      PAIRS,
      ':lilies "lost"',
    ],
    [
      named('Property', 'a:name').replace('/>', ' e:lang="fr"/>'),
      '&lt;',
      named('Property', 'b:p'),
      PAIRS,
      ':lilies "Nymphéas"@fr',
    ],
    [
      within('Class', 'or', type('a:Artist'), restricted('Occurence', 'a:making', compared('greater-than', '0'))),
      '=',
      type('b:C'),
      CLASS,
      ':lilies,:monet',
    ],
    [
      relation('a:owner'),
      '=',
      within('Relation', 'compose', relation('b:title'), relation('b:holder')),
      'SELECT * { ?x b:title/b:holder ?y }',
      ':bust :bank,:lilies :monet',
    ],
  ])("becomes a shared view under the peer's own schema (%#)", async (first, sign, second, query, rows) => {
    const { b, report } = await load(first, sign, second)
    expect([report.views, (await ask(b, query)).join()]).toEqual([1, rows])
  })

  test('keeps its measure, follows the schema, and goes with its file', async () => {
    const { a, b, report } = await load(
      within('Class', 'and', type('a:Work'), type('a:Rare')),
      '&lt;',
      type('b:C'),
      0.6,
    )
    await update(a, 'INSERT DATA { a:Oil rdfs:subClassOf a:Rare }')
    expect([await ask(b, CLASS, { minConfidence: 0.6 }), await ask(b, CLASS, { minConfidence: 0.7 })]).toEqual([
      [':lilies'],
      [],
    ])
    await a.unload([report.files[0].name])
    expect([await ask(b, CLASS), a.viewEditor.views()]).toEqual([[], []])
  })

  test.each([
    [`<e:Class><e:not>${type('a:Work')}</e:not></e:Class>`, type('b:C'), 'no CONSTRUCT can state'],
    [within('Class', 'and', type('b:C'), type('b:D')), type('a:Work'), "another peer's data"],
  ])('is counted where it cannot be used (%#)', async (first, second, reason) => {
    const { report } = await load(first, '&lt;', second)
    expect([report.views, Object.entries(report.files[0].leftOut)]).toEqual([0, [[expect.stringContaining(reason), 1]]])
  })

  const reasonsFor = async (text) => {
    const { quads, leftOut } = await read('a.rdf', text)
    return [quads.length, Object.entries(leftOut).map(([reason, count]) => `${count} ${reason}`)]
  }
  const both = (first, second) => `<e:Class>${first}${second}</e:Class>`
  const and = (...parts) => `<e:and rdf:parseType="Collection">${parts.join('')}</e:and>`

  test.each([
    [restricted('Domain', 'a:owner', `<e:class>${type('a:Artist')}</e:class>`), 'all the values'],
    [restricted('Domain', 'a:owner', `<e:all>${type('a:Artist')}</e:all>`), 'all the values'],
    [restricted('Type', 'a:state', STRING), 'all the values'],
    [within('Class', 'and', type('a:Work'), restricted('Type', 'a:state', STRING)), 'all the values'],
    [
      restricted('Domain', 'a:owner', `<e:exists>${type('a:A')}</e:exists><e:all>${type('a:B')}</e:all>`),
      'no CONSTRUCT',
    ],
    [restricted('Domain', 'a:owner', `<e:exists>${type('a:A')}${type('a:B')}</e:exists>`), 'no CONSTRUCT'],
    [restricted('Occurence', 'a:owner', compared('greater-than-or-equal', '1.5')), 'no CONSTRUCT'],
    [both(and(type('a:Work')), `<e:not>${type('a:Oil')}</e:not>`), 'no CONSTRUCT'],
    [both(and(type('a:Work')), and(type('a:Oil'))), 'no CONSTRUCT'],
    [type('a:Work').replace('/>', `>${and(type('a:Rare'))}</e:Class>`), 'no CONSTRUCT'],
    [within('Class', 'or', named('Instance', 'a:one'), type('a:Work')), 'no CONSTRUCT'],
    [within('Class', 'and', type('a:Work'), '<rdf:Description rdf:nodeID="elsewhere"/>'), 'no CONSTRUCT'],
  ])('says nothing, in either direction, where a part of it cannot be honoured (%#)', async (first, reason) => {
    expect(await reasonsFor(alignment(first, '=', type('b:C')))).toEqual([0, [expect.stringMatching(`^1 .*${reason}`)]])
  })

  test('keeps a member of a list that it only refers to', async () => {
    const first = within('Class', 'and', type('a:Work'), '<rdf:Description rdf:about="http://a.example/ns#Oil"/>')
    expect(await ask((await load(first, '&lt;', type('b:C'))).b, CLASS)).toEqual([':lilies'])
  })

  test('counts the direction of an equivalence that it cannot state, and a link key', async () => {
    const text = alignment(within('Class', 'or', type('a:A'), type('a:B')), '=', type('b:C'))
    expect(await reasonsFor(text.replace('</Cell>', '<e:linkkey><e:Linkkey/></e:linkkey></Cell>'))).toEqual([
      4,
      ['1 link keys', '1 directions of complex EDOAL equivalences that no CONSTRUCT can state'],
    ])
  })

  test('or a plain one is left out if it transforms values, so that miles do not pass for kilometres', async () => {
    const text = alignment(named('Property', 'a:miles'), '=', named('Property', 'b:km')).replace(
      '</Cell>',
      '<e:transformation><e:Transformation e:direction="o-"/></e:transformation></Cell>',
    )
    expect(await reasonsFor(text)).toEqual([0, ['1 cells that transform values']])
  })

  test.each([
    ['</relation>', '<relation rdf:resource="urn:relations#Subsumes"/>'],
    ['<Cell>', '<Cell relation="&gt;">'],
  ])('or a plain one is not taken for an equivalence when its relation is not a text (%#)', async (mark, written) => {
    const text = alignment(type('a:A'), '', type('b:C'), '')
    const changed =
      mark === '<Cell>'
        ? text.replace('<relation></relation>', '').replace(mark, written)
        : text.replace('<relation></relation>', written)
    expect((await read('a.rdf', changed)).quads).toEqual([
      'http://b.example/ns#C http://www.w3.org/2000/01/rdf-schema#subClassOf http://a.example/ns#A',
    ])
  })
})
