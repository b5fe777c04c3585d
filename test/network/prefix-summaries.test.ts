/** Peers are sent only the values that they might have, and a vocabulary that all use needs no card from each. */
import { expect, test } from 'vitest'
import { pack, unpack } from '../../packages/proto/src/terms.js'
import { answer, ask, network, ns, update, watchRequests } from '../support/peers.js'
import { times } from '../support/random.js'

test('a peer whose things are named elsewhere is not asked, until it states one that is not', async () => {
  const peers = await network(
    { a: '', b: '<http://b.example/x> a:size 1 .', c: '<http://c.example/y> a:size 2 .' },
    'a-b a-c',
  )
  const query = 'SELECT ?n { <http://b.example/x> a:size ?n }'
  const sizes = async () => (await ask(peers.a, query)).map((row) => row[1])
  expect(await sizes()).toEqual(['1'])
  const requests = watchRequests([peers.a])
  await sizes()
  expect(requests.map(({ to }) => to)).toEqual(['b'])
  await update(peers.c, 'INSERT DATA { <http://b.example/x> a:size 3 }')
  expect(await sizes()).toEqual(['1', '3'])
})

test('values are found whatever their shape, and however scattered', async () => {
  const things = [
    '<http://h.example>',
    '<http://h.example/>',
    '<http://h.example#x>',
    '<http://h.example?q=a/b>',
    '<urn:a:b>',
    '<mailto:x@y>',
    '<tag:a,1:b/c>',
  ]
  const paths = times(40, (at) => `<http://p.example/${at}/x>`)
  const hosts = times(40, (at) => `<http://h${at}.example/x>`)
  const state = (list, property) => list.map((thing) => `${thing} a:${property} ${thing} .`).join(' ')
  const { a } = await network(
    { a: '', b: state(things, 'p') + state([...things, ...paths], 'q') + state([...things, ...hosts], 'r') },
    'a-b',
  )
  for (const [property, list] of Object.entries({ p: things, q: [...things, ...paths], r: [...things, ...hosts] })) {
    for (const thing of list)
      expect(await ask(a, `SELECT ?x { ${thing} a:${property} ?x . ?x a:${property} ${thing} }`), thing).toHaveLength(1)
  }
})

test('a packed list of terms survives UTF-8, even where neighbours share half a character', () => {
  const terms = ['"😀"', '"😁"', '', '"😁', '"😁"@en', 'urn:a']
  const { text, lengths } = pack(terms)
  expect(unpack({ text: Buffer.from(text).toString(), lengths })).toEqual(terms)
  expect(() => unpack({ text: 'ab', lengths: [1, 1] })).toThrow('malformed')
})

test(
  'a vocabulary that everyone uses is answered in full, by peers that hold few cards',
  { tags: 'slow' },
  async () => {
    const names = times(120, (at) => `n${at}`)
    const data = Object.fromEntries(names.map((name, at) => [name, `:t${at} a pub:Thing .`]))
    const peers = await network(
      { ...data, late: '', hub: `<${ns('hub')}X> rdfs:subClassOf pub:Thing . :h a <${ns('hub')}X> .` },
      [...names, 'late', 'hub'].map((name, at, all) => `${name}-${all[(at + 1) % all.length]}`).join(' '),
      'memory',
    )
    expect(Math.max(...Object.values(peers).map(({ member }) => member.directory.cards.all().length))).toBeLessThan(100)
    const query = 'SELECT ?x { ?x a pub:Thing }'
    expect(await ask(peers.n7, query)).toHaveLength(121)
    await update(peers.late, 'INSERT DATA { :late a pub:Thing }')
    expect(await ask(peers.n7, query)).toHaveLength(122)
    await peers.late.stop()
    expect((await answer(peers.n7, query)).missing).toEqual(['late'])
  },
)
