import { expect, test } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { STANDARD_PREFIXES } from '../../common/src/index.js'
import { parse, QueryShapes } from '../src/index.js'

const options = {
  prefixes: { ...STANDARD_PREFIXES, '': 'urn:x:', sr: 'urn:somerdfs:' },
  baseIRI: 'http://base.example/a/b',
}

function reader() {
  const [shapes, parsed] = [new QueryShapes(2 ** 16), []]
  const read = async (text) => shapes.read(text, options, async (each) => parsed.push(each) && parse(each, options))
  return { read, parsed }
}

const outcome = async (work) => {
  try {
    return await work()
  } catch (error) {
    return error.message
  }
}

const CONSTANTS = {
  IRI: [
    '<http://a.example/1>',
    "<http://a.example/it's#(2)>",
    '<urn:b>',
    '<../c>',
    '<urn:somerdfs:where?at=2020>',
    '<urn:é>',
  ],
  NAME: [
    ':a',
    ':b-c',
    ':1',
    ':a.b',
    'rdf:type',
    'rdf:nil',
    'sr:where',
    'sr:other',
    'xsd:string',
    'xsd:integer',
    'none:a',
  ],
  TEXT: ['"a"', '"b # c"', '"<urn:d> 1"', '""', "'e'", '"\\n"', '"""f"""', '"😀"', '"é\'"'],
  NUMBER: ['1', '02', '345', '1.5', '2.50', '1e3', '-4'],
}

test.each([
  'SELECT * { IRI ?p TEXT ; NAME NUMBER , TEXT@en , TEXT^^NAME , TEXT^^IRI . FILTER(?p<NUMBER && ?p IN (IRI, NAME)) }',
  'SELECT * { ?s NAME/IRI+ NAME. GRAPH IRI { ?s ?p ?o } GRAPH NAME {} } LIMIT NUMBER OFFSET NUMBER',
  'PREFIX p: IRI BASE IRI SELECT (NAME(?x) AS ?y) FROM IRI { ?x p:a <d> } # TEXT NUMBER',
  'SELECT (GROUP_CONCAT(?x; SEPARATOR=TEXT) AS ?y) { VALUES ?x { NAME NUMBER TEXT <<( IRI NAME TEXT )>> } }',
  'CONSTRUCT { NAME NAME TEXT } { SERVICE IRI { ?s NAME TEXT FILTER(?s > NUMBER) } ?r ?q <<( ?s NAME NUMBER )>> }',
  'DESCRIBE IRI NAME',
  'INSERT DATA { IRI NAME NUMBER }',
])('whatever its constants, %s is read as the parser reads it', async (template) => {
  const { below, chance } = random(SEED)
  const { read } = reader()
  const chosen = []
  for (let asking = 0; asking < 150; asking++) {
    let place = 0
    const text = template.replace(/\b(?:IRI|NAME|TEXT|NUMBER)\b/g, (kind) => {
      // Mostly the plainest ones, so that a shape comes again.
      if (chosen[place] === undefined || chance(0.3)) chosen[place] = below(chance(0.85) ? 3 : CONSTANTS[kind].length)
      return CONSTANTS[kind][chosen[place++]]
    })
    expect(await outcome(() => read(text)), text).toEqual(await outcome(() => parse(text, options)))
  }
})

test('a query that comes again with new constants is not parsed again', async () => {
  const { read, parsed } = reader()
  for (const at of times(20, Number))
    await read(`SELECT * { <urn:thing:${at}> :p${at} ?o FILTER(?o > ${at} && ?o != "n${at}"@en) } LIMIT 5`)
  expect(parsed).toHaveLength(2)
})
