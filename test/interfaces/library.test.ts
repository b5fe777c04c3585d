import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createPeer, IncompleteAnswerError, InputError } from '../../packages/peer/src/library.js'
import { ns, prefixed, scratch } from '../support/peers.js'
import { ROOT } from '../support/processes.js'
import { times } from '../support/random.js'

async function start(options) {
  const peer = await createPeer(options)
  onTestFinished(() => peer.stop())
  return peer
}

const values = async (peer, pattern, options = {}) =>
  (await (await peer.queryBindings(prefixed(`SELECT ?x { ${pattern} }`), options)).toArray())
    .map((row) => row.get('x').value)
    .sort()

async function pair() {
  const { file } = scratch()
  const [a, b] = await Promise.all(['a', 'b'].map((name) => start({ name, namespaces: [ns(name)] })))
  await a.load(file('a.ttl', prefixed('<urn:1> a a:C . <urn:2> a a:C .')))
  await b.load(file('b.ttl', prefixed('<urn:3> a b:C ; b:n "01"^^xsd:integer .')))
  await b.join(await a.invite(), { mappings: [file('map.ttl', prefixed('b:C rdfs:subClassOf a:C .'))] })
  return { a, b }
}

describe('queries', () => {
  test('give RDF/JS bindings, by iteration or by events', async () => {
    const { a } = await pair()
    const [row] = await (await a.queryBindings('SELECT * { ?x a a:C ; b:n ?n }')).toArray()
    expect(row.get('n')).toMatchObject({ termType: 'Literal', value: '01', datatype: { termType: 'NamedNode' } })
    expect([...row].map(([variable, term]) => `${variable.value}=${term.value}`).sort()).toEqual(['n=01', 'x=urn:3'])
    expect(row.delete('n').merge(row).equals(row)).toBe(true)
    expect(row.merge(row.set('n', row.get('x')))).toBeUndefined()

    const [quad] = await (await a.queryQuads('CONSTRUCT WHERE { ?x b:n ?n }')).toArray()
    expect([quad.termType, quad.subject.value, quad.graph.termType]).toEqual(['Quad', 'urn:3', 'DefaultGraph'])

    const stream = await a.queryBindings('SELECT * { ?x a a:C }')
    const seen = []
    stream.on('data', (each) => seen.push(each.get('x').value))
    await once(stream, 'end')
    expect(seen.sort()).toEqual(['urn:1', 'urn:2', 'urn:3'])
    expect([await a.queryBoolean('ASK { <urn:3> a a:C }'), await a.queryBoolean('ASK { <urn:1> a b:C }')]).toEqual([
      true,
      false,
    ])
  })

  test('give every row that could be had before they fail as incomplete', async () => {
    const { a, b } = await pair()
    await b.stop()
    const seen = []
    const failure = await (async () => {
      for await (const row of await a.queryBindings('SELECT * { ?x a a:C }'))
        seen.push(await new Promise((done) => setTimeout(done, 5, row)))
    })().catch((error) => error)
    expect(seen).toHaveLength(2)
    expect(failure).toBeInstanceOf(IncompleteAnswerError)
    expect(failure.missing).toMatchObject([{ kind: 'peer', name: 'b' }])
    await expect(a.queryBoolean('ASK { <urn:3> a a:C }')).rejects.toThrow(IncompleteAnswerError)
  })

  test('that run away end at their timeout, or when they are cancelled', async () => {
    const peer = await start({})
    await peer.queryVoid(`INSERT DATA { ${times(300, (at) => `<urn:${at}> <urn:p> ${at} .`).join(' ')} }`)
    const endless = '?x <urn:p> ?a . ?b <urn:p> ?c . ?d <urn:p> ?e . ?f <urn:p> ?g FILTER(?a + ?c + ?e + ?g < 0)'
    await expect(values(peer, endless, { timeout: 0.2 })).rejects.toMatchObject({
      missing: [{ kind: 'limit', name: 'timeout' }],
    })
    await expect(values(peer, endless, { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({
      name: 'TimeoutError',
    })
  })

  test('are refused when they are faulty, or given to the wrong method', async () => {
    const peer = await start({})
    await expect(peer.queryBindings('SELECT {')).rejects.toThrow(InputError)
    await expect(peer.queryBindings('ASK {}')).rejects.toThrow('use queryBoolean')
    await expect(peer.queryBoolean('ASK {}', { colour: true })).rejects.toThrow('no option "colour"')
    await expect(createPeer({ namespaces: 'urn:a:' })).rejects.toThrow('for "namespaces", expected Array')
    await expect(peer.queryVoid('ASK {}')).rejects.toThrow('expected an update')
    await expect(peer.queryBoolean('ASK {}', { entailment: 'full' })).rejects.toThrow('unknown entailment "full"')
  })
})

describe('files', () => {
  test('load all or not at all', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    const files = [file('good.ttl', '<urn:1> a <urn:C> .'), file('bad.ttl', '<urn:2> a <urn:C> .\n<urn:3> a .')]
    await expect(peer.load(files)).rejects.toThrow(/bad\.ttl, line 2/)
    expect(peer.status()).toMatchObject({ triples: { shared: 0 }, files: [] })
  })

  test('change nothing when loaded again, and need a choice once edited', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    const path = file('a.ttl', '<urn:1> a <urn:C> . [] a <urn:D> .')
    await peer.load(path)
    expect(await peer.load(path)).toMatchObject({ added: 0, files: [{ outcome: 'unchanged' }] })

    file('a.ttl', '<urn:2> a <urn:C> .')
    await expect(peer.load(path)).rejects.toThrow(/--replace .* --append/)
    await peer.load(path, { append: true })
    expect(await values(peer, '?x a <urn:C>')).toEqual(['urn:1', 'urn:2'])
    await peer.load(path, { replace: true })
    expect(await values(peer, '?x a ?c')).toEqual(['urn:2'])
  })

  test('say what has been deleted of them since, and are loaded anew once that is all', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    const path = file('a.ttl', '<urn:1> a <urn:C>, <urn:C> . [] a <urn:D> .')
    await peer.load(path)
    await peer.queryVoid('DELETE DATA { <urn:1> a <urn:C> }')
    expect(await peer.load(path)).toMatchObject({ added: 0, files: [{ outcome: 'unchanged', deleted: 1 }] })
    await peer.queryVoid('CLEAR ALL')
    expect(await peer.load(path)).toMatchObject({ added: 2, files: [{ outcome: 'loaded', deleted: 0 }] })
    expect(peer.status().files).toHaveLength(1)
    expect(await peer.unload(path)).toEqual({ removed: 2 })
  })

  test('take with them only what nothing else brought, even once deleted from the disk', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    const [first] = [file('a.ttl', '<urn:1> a <urn:C> . <urn:2> a <urn:C> . <urn:3> a <urn:C> .')]
    await peer.load([first, file('b.ttl', '<urn:2> a <urn:C> .')])
    await peer.queryVoid('INSERT DATA { <urn:3> a <urn:C> }')
    rmSync(first)
    expect(await peer.unload(first)).toEqual({ removed: 1 })
    expect(await values(peer, '?x a <urn:C>')).toEqual(['urn:2', 'urn:3'])
    await expect(peer.unload(first)).rejects.toThrow('is not loaded')
  })

  test('keep their blank nodes apart', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    await peer.load(
      ['a', 'b'].map((name) => file(`${name}.ttl`, '_:same a <urn:C> ; <urn:p> <<( _:same <urn:q> 1 )>> .')),
    )
    expect(await values(peer, '?x a <urn:C> ; <urn:p> ?t FILTER(SUBJECT(?t) = ?x)')).toHaveLength(2)
  })

  test('report what stays private and what is left unused', async () => {
    const [peer, { file }] = [await start({}), scratch()]
    const path = file('a.ttl', prefixed(':broader rdfs:subPropertyOf rdfs:subClassOf . :A :broader :B . :x a :A .'))
    expect((await peer.load(path)).unusedAxioms).toEqual([{ kind: 'would turn facts into types or schema', count: 1 }])
    expect(await values(peer, '?x a :B')).toEqual([])
    expect((await peer.load(path, { graph: 'urn:g', replace: true })).privateGraphs).toEqual([
      { graph: 'urn:g', triples: 3 },
    ])
    expect(peer.status().triples).toEqual({ shared: 0, private: 3 })
  })
})

describe('a folder', () => {
  test('keeps its peer, for one process at a time', async () => {
    const dir = join(scratch().dir, 'museum')
    const peer = await start({ dir, namespaces: [ns('a')] })
    await peer.queryVoid('INSERT DATA { <urn:1> a <urn:C> }')
    await expect(createPeer({ dir })).rejects.toThrow('is in use')
    await peer.stop()

    await expect(createPeer({ dir, namespaces: [ns('b')] })).rejects.toThrow('was made with other namespaces')
    const again = await start({ dir })
    expect([again.name, again.id, await values(again, '?x a <urn:C>')]).toEqual(['museum', peer.id, ['urn:1']])
  })

  test('from a later release is refused', async () => {
    const { dir } = scratch()
    await (await start({ dir })).stop()
    const settings = join(dir, 'peer.json')
    writeFileSync(settings, readFileSync(settings, 'utf8').replace('"format": 2', '"format": 99'))
    await expect(createPeer({ dir })).rejects.toThrow('is in format 99')
  })
})

test('a program goes on after it stops a peer, whatever stage a dial has reached', async () => {
  const ticket = await (await start({ name: 'a' })).invite({ uses: 100 })
  // The stages are told apart by how often the other end has spoken.
  const program = `import { setImmediate as turn } from 'node:timers/promises'
    import { createPeer } from 'somerdfs'
    import { Socket } from 'node:net'
    const { emit } = Socket.prototype
    let arrived
    Socket.prototype.emit = function (name, ...rest) {
      if (name === 'data') arrived()
      return emit.call(this, name, ...rest)
    }
    for (let arrivals = 1; arrivals <= 6; arrivals++) {
      const peer = await createPeer({ listen: [] })
      const joining = peer.join(process.argv[1]).catch(() => undefined)
      for (let seen = 0; seen < arrivals; seen++) await Promise.race([joining, new Promise((done) => (arrived = done))])
      await turn()
      await peer.stop()
    }
    console.log('went on')`
  const options = ['--input-type=module', '--eval', program, ticket]
  expect((await promisify(execFile)(process.execPath, options, { cwd: ROOT })).stdout).toBe('went on\n')
})
