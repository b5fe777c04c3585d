/** Loads that take the quick reader of lines or a scratch file, and updates that share a commit. */
import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { OWL, RDF, VIEW } from '../../packages/common/src/index.js'
import { ask, folders, startPeer, update } from '../support/peers.js'
import { times } from '../support/random.js'

const lines = (name, statements) => ({
  name,
  path: name,
  baseIRI: 'http://base.example/',
  bytes: Readable.from([Buffer.from(statements.map((statement) => `${statement} .\n`).join(''))]),
})

async function exported(peer) {
  let text = ''
  for await (const part of peer.export()) text += part
  return text.split(' .\n').slice(0, -1).sort()
}

test('a file of many segments is loaded, found unchanged, replaced and unloaded', { tags: 'slow' }, async () => {
  const peer = await startPeer((await folders('a'))[0])
  const statement = (at) =>
    `<urn:s:${(at * 7) % 1_000}> <urn:p> "${at}${'é\\n'.repeat(at % 2)}${'x'.repeat(at % 5_000)}"`
  const [first, second] = [times(6_000, statement), times(6_000, (at) => statement(at + 3_000))]
  // The store gets another seed between the reading and the commit.
  const loaded = await peer.editor.prepare([lines('a.nt', [...first, first[0]])], {}, async (prepared) => {
    expect(prepared.files[0].segments.length).toBeGreaterThan(1)
    await peer.compact()
    return peer.editor.commit(prepared, {})
  })
  expect(loaded).toMatchObject({ facts: 6_000, files: [{ triples: 6_001 }] })
  await update(peer, `DELETE DATA { ${first[1]} }`)
  expect((await peer.load([lines('a.nt', [...first, first[0]])])).files).toMatchObject([
    { outcome: 'unchanged', deleted: 1 },
  ])
  await peer.load([lines('a.nt', second)], { replace: true })
  expect((await exported(peer)).join() === second.sort().join()).toBe(true)
  expect((await peer.store.verify()).faults).toEqual([])
  expect(await peer.unload(['a.nt'])).toEqual({ removed: 6_000 })
})

test('plain lines get the checks and the graphs that other syntaxes do', async () => {
  const peer = await startPeer('a')
  const load = (statements, options) => peer.load([lines('a.nq', ['_:x <urn:p> "1" <urn:g>', ...statements])], options)
  await expect(load(['<urn:s> <urn:somerdfs:confidense> "1"'])).rejects.toThrow('a.nq, line 2: there is no property')
  const report = await load(
    [
      `<urn:o> <${OWL}imports> <http://far.example/o>`,
      `<urn:o> <${OWL}imports> <http://near.example/o>`,
      `<http://near.example/o> <${RDF}type> <${OWL}Ontology>`,
      `<urn:view> <${RDF}type> <${VIEW.type}>`,
      `<urn:view> <${VIEW.construct}> "CONSTRUCT WHERE { ?s <urn:p> ?o }"`,
      '_:x <urn:p> "one"^^<http://www.w3.org/2001/XMLSchema#int>',
    ],
    { graph: 'urn:private' },
  )
  expect(report).toMatchObject({
    views: 1,
    importsLeft: ['http://far.example/o'],
    privateGraphs: [{ graph: 'urn:private', triples: 5 }],
    files: [{ illTyped: 1, firstIllTyped: 'a.nq, line 7: "one"^^xsd:int' }],
  })
  expect(await ask(peer, 'SELECT DISTINCT ?s { GRAPH <urn:private> { ?s <urn:p> ?o } }')).toHaveLength(1)
  expect(peer.store.read(({ terms }) => terms.lookup('urn:g'))).toBeUndefined()
})

test('blank nodes keep their identity past the labels that a reader remembers', async () => {
  const peer = await startPeer('a')
  const chain = times(140_000, (at) => `_:n${at} <urn:next> _:n${at + 1}`)
  await peer.load([lines('a.nt', [...chain, '_:n140000 <urn:next> [ <urn:next> _:n0 ]'])])
  // The default graph, the property, and the nodes.
  expect(peer.store.read(({ terms }) => terms.size)).toBe(2 + 140_002)
})

test('concurrent updates share commits, and keep a shared view current, whichever of them are refused', async () => {
  const peer = await startPeer((await folders('a'))[0])
  await peer.viewEditor.addView('urn:view', 'CONSTRUCT { ?s <urn:q> ?o } WHERE { ?s <urn:p> ?o }', { share: true })
  const version = () => peer.store.read((view) => view.version)
  const before = version()
  const faults = [':s :p :o {| sr:confidence 7 |}', `<urn:bad> a <${VIEW.type}> ; <${VIEW.construct}> "no query"`]
  const data = (at) => `<urn:s:${at % 30}> <urn:p> 1 . ${at % 10 === 9 ? faults[(at / 10) & 1] : ''}`
  const outcomes = await Promise.allSettled(times(40, (at) => update(peer, `INSERT DATA { ${data(at)} }`)))
  expect(outcomes.map(({ value }) => value?.added)).toEqual(
    times(40, (at) => (at % 10 === 9 ? undefined : Number(at < 30))),
  )
  expect(version() - before).toBeLessThan(27)
  expect(peer.viewEditor.views()).toMatchObject([{ name: 'urn:view', triples: 27 }])
  expect(await ask(peer, 'SELECT ?s { ?s <urn:q> 1 }')).toHaveLength(27)
})
