// @module-tag slow
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { ns, prefixed, scratch } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'
import { times } from '../support/random.js'

function workspace() {
  const { dir, file } = scratch()
  return { dir, file, ...shell(dir) }
}

const lines = (text) => text.trim().split('\n').sort()
const WORKS = 'SELECT ?x { ?x a a:Work }'

/** Two peers in folders, of which `a` is serving and `b` has joined it without a daemon. */
async function pair() {
  const space = workspace()
  const { file, ok, daemon } = space
  file('a.ttl', prefixed('<urn:1> a a:Work .'))
  file('b.ttl', prefixed('<urn:ann> b:paints <urn:2> . b:paints rdfs:subPropertyOf b:makes .'))
  file('map.ttl', prefixed('b:makes rdfs:range a:Work .'))
  await Promise.all(
    ['a', 'b'].map(async (name) => {
      await ok('init', name, '--namespace', ns(name))
      await ok('load', name, `${name}.ttl`)
    }),
  )
  const a = await daemon('serve', 'a')
  await ok('join', 'b', (await ok('invite', 'a')).trim(), '--mappings', 'map.ttl')
  return { ...space, a }
}

test('the demo answers across a chain of mappings, and says why', async () => {
  const output = await workspace().ok('demo', '--once', '--http', '127.0.0.1:0')
  expect(output).toMatch(/"Wallpaper Samples, Customs House" +material:emerald-green/)
  expect(output).toContain('Asked alone, the 5 peers give 0 rows')
  expect(output).toMatch(
    /since lab:detected rdfs:subPropertyOf museum:madeOf .*\n +and museum:madeOf .* agency:contains/,
  )
})

test('every command has help with an example', async () => {
  const { ok } = workspace()
  const commands = [...(await ok('--help')).matchAll(/^ {2}(?!help)([a-z]+) /gm)].map(([, name]) => name)
  expect(commands.length).toBeGreaterThanOrEqual(15)
  for (const name of commands) expect(await ok(name, '--help')).toMatch(new RegExp(`Examples?:\n  somerdfs ${name}`))
})

test('commands do the same with or without a daemon, and a peer that is down is named', async () => {
  const { ok, run, daemon, dir } = await pair()
  expect(lines(await ok('query', 'b', WORKS))).toEqual(['<urn:1>', '<urn:2>', '?x'])
  expect(await run(['query', 'a', WORKS])).toMatchObject({
    status: 3,
    stdout: '?x\n<urn:1>\n',
    stderr: 'somerdfs: the answer is incomplete: peer b is not reachable\n',
  })
  expect(await ok('peers', 'a')).toMatch(/b +down: .* 0 ours, 1 theirs/)

  const reports = () => Promise.all([ok('export', 'b'), ok('clauses', 'b'), ok('token', 'b')])
  const alone = await reports()
  const b = await daemon('serve', 'b')
  expect(await reports()).toEqual(alone)
  expect(JSON.parse(await ok('status', 'b', '--json'))).toMatchObject({ running: true, url: b.url, links: { up: 1 } })
  expect(lines(await ok('query', 'a', WORKS))).toEqual(['<urn:1>', '<urn:2>', '?x'])
  for (const name of ['key', 'token']) expect(statSync(join(dir, 'b', name)).mode & 0o077).toBe(0)

  b.child.kill('SIGTERM')
  expect(await b.exited).toBe(0)
})

test('clauses and --explain show the encoding, and the chain of axioms behind each rewriting', async () => {
  const { ok } = await pair()
  expect(await ok('clauses', 'b')).toBe(
    `@prefix a: <${ns('a')}> .\n@prefix b: <${ns('b')}> .\n\n` +
      '# Theory\n-b:paints^p b:makes^p\n\n# Mappings with a\n-b:makes^p a:Work^r\n',
  )
  expect(await ok('query', 'b', WORKS, '--plan')).toMatch(
    /^Estimate {2}At +Operator\n +2 {2}(?:a, b|b, a) {2}scan \?x a a:Work\n/,
  )
  expect(await ok('query', 'b', WORKS, '--explain')).toContain(
    [
      'Rewritings of ?x a a:Work',
      '  ?x a a:Work  ← 1 row from a',
      '  [] b:makes ?x',
      '      since b:makes rdfs:range a:Work  (b)',
      '  [] b:paints ?x  ← 1 row from b',
      '      since b:paints rdfs:subPropertyOf b:makes  (b)',
      '        and b:makes rdfs:range a:Work  (b)',
    ].join('\n'),
  )
})

test('a write survives kill -9, and a frozen peer costs no more than the timeout', async () => {
  const { ok, run, daemon } = await pair()
  const b = await daemon('serve', 'b')
  await ok('update', 'b', 'INSERT DATA { <urn:ann> b:paints <urn:3> }')
  b.child.kill('SIGSTOP')
  expect(await run(['query', 'a', WORKS, '--timeout', '1'])).toMatchObject({
    status: 3,
    stdout: '?x\n<urn:1>\n',
    stderr: expect.stringContaining('peer b did not answer in time'),
  })
  b.child.kill('SIGKILL')
  await b.exited
  await daemon('serve', 'b')
  await vi.waitFor(async () => expect(lines(await ok('query', 'a', WORKS))).toHaveLength(4), 20_000)
})

describe('bad input gets one message and status 2', () => {
  const refused = async (result, message) => {
    expect(await result).toMatchObject({ status: 2, stdout: '', stderr: expect.stringMatching(message) })
    expect((await result).stderr).toMatch(/^somerdfs: .*\n$/)
  }

  test('and leaves the store as it was', async () => {
    const { ok, run, file, a } = await pair()
    const before = await ok('export', 'a')
    const many = times(60_000, (at) => `<urn:s${at}> <urn:p> "${at}" .\n`).join('')
    file('late.nt', `${many}<urn:s> <urn:p> .\n`)
    file('early.nt', `nonsense\n${many}${many}${many}`)
    file('bad.rq', 'SELECT *\n{ ?x }')
    const ticket = (await ok('invite', 'a')).trim()
    const [, port] = /tcp\/(\d+)/.exec(a.addresses[0])

    await refused(run(['load', 'a', 'b.ttl', 'late.nt']), /late\.nt, line 60001: /)
    await refused(run(['load', 'a', 'early.nt']), /early\.nt, line 1: /)
    await refused(run(['load', 'a', 'absent.ttl']), /absent\.ttl: no such file/)
    await refused(run(['load', 'nowhere', 'a.ttl']), /nowhere is not a peer's folder/)
    await refused(run(['query', 'a', '--file', 'bad.rq']), /bad\.rq, line 2, column 6: /)
    await refused(run(['query', 'a', WORKS, '--timeout', 'soon']), /timeout must be a number/)
    await refused(run(['update', 'a', 'INSERT DATA { <urn:a> a a:Work } ; INSERT']), /line 1/)
    await refused(run(['join', 'b', ticket.slice(0, -9)]), /damaged or cut short/)
    await refused(run(['join', 'a', ticket]), /from this very peer/)
    await refused(run(['invite', 'b']), /no address to hand out/)
    await refused(run(['init', 'a']), /already holds a peer/)
    await refused(run(['init', 'c', '--namespace', 'museum']), /not an absolute IRI/)
    await refused(run(['serve', 'a']), /a is in use by the daemon at http/)
    await refused(run(['serve', 'b', '--http', a.url.slice(7)]), /port is taken/)
    await refused(run(['serve', 'b', '--http', '0', '--listen', `/ip4/127.0.0.1/tcp/${port}`]), /port is taken/)
    expect(await ok('export', 'a')).toBe(before)
  })

  test.each([
    ['{"peers": [\n{"name": "a" "files": []}]}', /line 2: not valid JSON/],
    ['{"peers": [{"name": "a", "files": [],\n"link": []}]}', /line 2: unknown key "link"/],
    ['{"peers": [\n\n{"name": "a"}]}', /line 3: "files" is missing/],
    ['{"peers": [{"name": "a", "files": [],\n"links": ["b"]}]}', /line 2: a links to "b", but no peer has that name/],
    ['{"peers": [{"name": "a", "files": []},\n{"name": "a", "files": []}]}', /line 2: two peers are called "a"/],
    ['{"peers": [{"name": "a", "files": [\n"gone.ttl"]}]}', /line 2: gone\.ttl: no such file/],
    ['{"peers": [{"name": "a", "files": ["broken.ttl"]}]}', /broken\.ttl, line 1: /],
    [
      JSON.stringify({ peers: ['a', 'b'].map((name) => ({ name, files: [], namespaces: ['urn:x:'] })) }),
      /b claims .* a already owns/,
    ],
  ])('in a network.json (%#)', async (manifest, message) => {
    const { run, file } = workspace()
    file('network.json', manifest)
    file('broken.ttl', '<urn:a>')
    await refused(run(['up', 'network.json', '--http', '0']), message)
  })
})

test('output that cannot be written is a failure, and a daemon that does not answer is not taken for absent', async () => {
  const { dir, run, a } = await pair()
  // Opened for reading, so that every write to it fails.
  const unwritable = openSync(join(dir, 'a.ttl'), 'r')
  for (const command of ['export', 'token']) {
    const { status, stderr } = spawnSync(process.execPath, [BIN, command, 'a'], {
      cwd: dir,
      stdio: ['ignore', unwritable, 'pipe'],
    })
    expect([status, String(stderr)]).toEqual([1, expect.stringMatching(/^somerdfs: cannot write the output: .*\n$/)])
  }
  closeSync(unwritable)
  a.child.kill('SIGSTOP')
  expect(await run(['stop', 'a'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('is running but does not answer'),
  })
})

test("other peers' text cannot drive the terminal", async () => {
  const { ok, run } = workspace()
  await ok('init', 'a')
  await run(['load', 'a', '-'], '<urn:a> <urn:b> "\\u001B[2J\\u009B\\u202E" .')
  expect(await ok('query', 'a', 'SELECT ?o { <urn:a> <urn:b> ?o }', '--format', 'table')).toContain(
    '"\\u001B[2J\\u009B\\u202E"',
  )
})

test.each(['tcp', 'memory'])('up runs the example network over %s', async (transport) => {
  const { peers } = await workspace().daemon('up', `${ROOT}examples/heritage/network.json`, '--transport', transport)
  const query = `SELECT * { ?x a <${ns('agency')}Hazard> }`
  const response = await fetch(
    `${peers.find(({ name }) => name === 'archive').url}/sparql?${new URLSearchParams({ query })}`,
  )
  expect((await response.json()).results.bindings).toHaveLength(4)
})

describe('in a pipeline', () => {
  const TRIPLES = times(20_000, (at) => `<urn:s${at}> <urn:p> "${at}" .\n`).join('')

  test('a query can feed a load of its own folder, with no daemon', async () => {
    const { dir, file, ok } = workspace()
    await ok('init', 'a')
    await ok('load', 'a', file('a.nt', TRIPLES))
    const script = `set -o pipefail; "$0" "$1" query a 'CONSTRUCT { ?s <urn:q> ?o } { ?s <urn:p> ?o }' | "$0" "$1" load a -`
    const { status, stdout } = spawnSync('bash', ['-c', script, process.execPath, BIN], { cwd: dir, encoding: 'utf8' })
    expect([status, stdout]).toEqual([0, expect.stringContaining('20,000 facts')])
  })

  test('one Ctrl-C ends a command that waits on a pipe, and what came before it is not stored', async () => {
    const { dir, ok, daemon } = workspace()
    await ok('init', 'a')
    await daemon('serve', 'a')
    for (const isCutOff of [false, true]) {
      const child = spawn(process.execPath, [BIN, 'load', 'a', '-'], { cwd: dir })
      // More than a pipe holds, so the command is reading by the time that this has been written.
      await new Promise((written) => child.stdin.write(TRIPLES, written))
      // Stopped, it meets the end of its input and the signal at once, as when Ctrl-C also kills the writer.
      child.kill('SIGSTOP')
      if (isCutOff) await once(child.stdin.end(), 'finish')
      child.kill('SIGINT')
      child.kill('SIGCONT')
      expect((await once(child, 'exit'))[0]).toBe(130)
    }
    expect(await ok('export', 'a')).toBe('')
  })
})
