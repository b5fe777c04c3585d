/** What an operator relies on, with real daemons: backups, a full disk, settings, logs, metrics, old folders. */
// @module-tag slow
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { backupOf } from '../../packages/peer/src/folder/backup.js'
import { restore } from '../../packages/peer/src/folder/restore.js'
import { served } from '../support/http.js'
import { ask, eventually, folders, link, ns, prefixed, scratch, source, startPeer } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'
import { times } from '../support/random.js'

const ALL = prefixed('SELECT ?x { ?x a a:C } ORDER BY ?x')

async function pair() {
  const { dir, file } = scratch()
  const commands = shell(dir)
  for (const name of ['a', 'b']) await commands.ok('init', name, '--namespace', ns(name))
  const [a, b] = await Promise.all([
    commands.daemon('serve', 'a', '--log-level', 'debug'),
    commands.daemon('serve', 'b', '--log-level', 'debug'),
  ])
  const ticket = (await commands.ok('invite', 'a')).trim()
  await commands.ok(
    'join',
    'b',
    ticket,
    '--mappings',
    file('b.ttl', prefixed('b:C rdfs:subClassOf a:C . :b a b:C . :g { :x a b:Private }')),
  )
  return { ...commands, dir, file, a, b, ticket }
}

test('a backup made while serving brings back identity, data and links, and no secret reaches a log', async () => {
  const { ok, run, daemon, dir, file, a, b, ticket } = await pair()
  const [before, token] = [await ok('export', 'b'), await ok('token', 'b')]
  await ok('backup', 'b', 'b.backup')
  expect(await run(['backup', 'b', 'b.backup'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--force'),
  })
  await ok('update', 'b', prefixed('INSERT DATA { :later a b:C , pub:C }'))
  b.child.kill('SIGINT')
  expect(await b.exited).toBe(0)

  file('cut.backup', readFileSync(`${dir}/b.backup`).subarray(0, -20))
  expect(await run(['restore', 'again', 'cut.backup'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cut short'),
  })
  expect(await run(['restore', 'a', 'b.backup'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not empty'),
  })
  expect(readdirSync(dir).filter((name) => name.startsWith('again'))).toEqual([])
  await ok('restore', 'again', 'b.backup')
  expect((await daemon('serve', 'again')).id).toBe(b.id)
  expect([await ok('export', 'again'), await ok('token', 'again')]).toEqual([before, token])
  expect(await ok('query', 'a', ALL)).toBe('?x\n<http://things.example/b>\n')
  for (const path of ['b.backup', 'again/key', 'again/token', 'a/key', 'a/token', 'again'])
    expect(statSync(`${dir}/${path}`).mode & 0o077, path).toBe(0)

  a.child.kill('SIGTERM')
  expect(await a.exited).toBe(0)
  const logs = (await a.stderr) + (await b.stderr)
  expect(
    logs
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).level),
  ).toEqual(expect.arrayContaining(['debug', 'info', 'warn']))
  for (const secret of [
    ticket,
    ...['a/key', 'a/token', 'b/key', 'b/token'].map((path) => readFileSync(`${dir}/${path}`, 'utf8').trim()),
  ])
    expect(logs).not.toContain(secret)
})

test('a copy of a running folder is neither taken for it by commands nor let in beside it by neighbours', async () => {
  const { ok, run, daemon, dir } = await pair()
  cpSync(`${dir}/b`, `${dir}/copy`, { recursive: true })
  expect(await ok('update', 'copy', 'CLEAR DEFAULT')).toContain('Removed 2 triples')
  await daemon('serve', 'copy')
  expect((await run(['status', 'copy'])).stdout).toMatch(/another copy of b is running[^]*Stop one/)
  expect(await ok('query', 'a', ALL)).toBe('?x\n<http://things.example/b>\n')
})

test('a store that lacks a part is refused untouched, and not made anew', async () => {
  const [home] = await folders('a')
  const peer = await startPeer(home)
  await peer.load([source(':x a a:C .')])
  await peer.stop()
  rmSync(`${home}/store/1/CURRENT`)
  const files = readdirSync(`${home}/store/1`)
  await expect(startPeer(home)).rejects.toThrow('CURRENT is missing')
  expect(readdirSync(`${home}/store/1`)).toEqual(files)
  rmSync(`${home}/store`, { recursive: true })
  await expect(startPeer(home)).rejects.toThrow('store is missing')
})

test('a leave from before a backup does not undo a later link, which shows as down', async () => {
  const [home] = await folders('b')
  const [a, b] = [await startPeer('a'), await startPeer(home)]
  await link(b, a)
  await b.member.linkAdmin.leave('a')
  const bytes = await buffer(backupOf(home, b.store))
  await link(b, a)
  await b.stop()
  await restore(`${home}-again`, { name: 'backup', bytes: Readable.from([bytes]) })
  await startPeer(`${home}-again`, { listen: a.peers()[0].addresses })
  await eventually(() => expect(a.status().problems).toMatchObject([{ remedy: expect.stringContaining('new ticket') }]))
})

test('status says what is wrong and what to do, and leave and block work from the command line', async () => {
  const { ok, run, dir, b } = await pair()
  expect(await ok('status', 'a')).toContain('Nothing is wrong.')
  b.child.kill('SIGKILL')
  chmodSync(`${dir}/a/token`, 0o644)
  await eventually(async () =>
    expect(await ok('status', 'a')).toMatch(/! Other users .*\n {2}Make it private[^]*! The link to b has been down/),
  )
  expect(await run(['release', 'a', ns('a')])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('the link to b is down'),
  })
  expect(await ok('block', 'a', 'b')).toMatch(/^Blocked b/)
  expect(await ok('query', 'a', ALL)).toBe('?x\n')
  expect(await ok('status', 'a')).toMatch(/Blocked +b \(12D3/)
  expect(await ok('peers', 'b')).toMatch(/^No links/)
  expect(await run(['leave', 'a', 'b'])).toMatchObject({ status: 2 })
  await ok('claim', 'b', 'urn:more:')
  expect(JSON.parse(await ok('status', 'b', '--json')).namespaces).toEqual([ns('b'), 'urn:more:'])
})

test('a write that the disk refuses leaves nothing, loses nothing, and stops further writes until a restart', async () => {
  const { dir, file } = scratch()
  const { ok, run } = shell(dir)
  await ok('init', 'a', '--namespace', ns('a'))
  // No file may grow past 256 KB or so.
  const daemon = spawn(
    'sh',
    ['-c', `ulimit -f 512 && exec "${process.execPath}" "${BIN}" serve a --json --http 127.0.0.1:0`],
    { cwd: dir },
  )
  onTestFinished(() => daemon.kill('SIGKILL'))
  await once(createInterface(daemon.stdout), 'line')
  await ok('update', 'a', prefixed('INSERT DATA { :first a a:C }'))
  file('big.ttl', prefixed(times(20_000, (at) => `:t${at} a a:C .`).join('\n')))
  expect(await run(['load', 'a', 'big.ttl'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('the write failed (file too large)'),
  })
  expect(await run(['update', 'a', prefixed('INSERT DATA { :second a a:C }')])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('an earlier write failed'),
  })
  const only = '?x\n<http://things.example/first>\n'
  expect([await ok('query', 'a', ALL), await ok('status', 'a')]).toEqual([
    only,
    expect.stringContaining('restart the daemon'),
  ])
  daemon.kill('SIGKILL')
  await once(daemon, 'close')
  expect(await ok('query', 'a', ALL)).toBe(only)
  expect(await ok('load', 'a', 'big.ttl')).toMatch(/20,000 facts/)
})

test("the folder's settings hold unless a flag overrides them, and a fault in them is named by its line", async () => {
  const { dir, file } = scratch()
  const { ok, run, daemon } = shell(dir)
  await ok('init', 'a')
  await ok('update', 'a', 'INSERT DATA { <urn:a> <urn:p> 1, 2, 3 }')
  file('a/settings.json', '{\n  "max-rows": 2,\n  "cors": "https://page.example"\n}')
  const query = ['query', 'a', 'SELECT * { ?s <urn:p> ?o }']
  expect(await run(query)).toMatchObject({ status: 3, stderr: expect.stringContaining('over 2 rows') })
  const { url, child, exited } = await daemon('serve', 'a', '--max-rows', '3')
  expect((await run(query)).status).toBe(0)
  expect((await fetch(`${url}/health`, { headers: { Origin: 'https://page.example' } })).status).toBe(200)
  child.kill()
  await exited
  file('a/settings.json', '{\n  "max-rose": 2\n}')
  expect(await run(['serve', 'a'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('settings.json, line 2: unknown key "max-rose"'),
  })
})

test('/metrics counts, and a spreadsheet gets no formula while CSV gets the text as it is', async () => {
  const peer = await startPeer('a')
  await peer.load([source(':a a:p "=1+1", " @x", "a;-2", "é\\"q", -5 .')])
  const { url, post } = await served(peer)
  const as = async (format) =>
    Buffer.from(
      await (
        await post('/sparql', { format, query: prefixed('SELECT ?ID { :a a:p ?ID } ORDER BY ?ID') })
      ).arrayBuffer(),
    ).toString()
  expect(await as('csv')).toBe('ID\r\n-5\r\n @x\r\n=1+1\r\na;-2\r\n"é""q"\r\n')
  expect(await as('spreadsheet')).toBe(`\ufeff"ID"\r\n-5\r\n"' @x"\r\n"'=1+1"\r\n"a;'-2"\r\n"é""q"\r\n`)
  const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n')
  expect(lines).toEqual(
    expect.arrayContaining([
      'somerdfs_triples{graph="shared"} 5',
      'somerdfs_queries_total{outcome="complete"} 2',
      'somerdfs_queries_running 0',
    ]),
  )
})

test.runIf(process.platform === 'linux')(
  'control characters in data reach a terminal as text, in any format',
  async () => {
    const { dir, file } = scratch()
    const { ok } = shell(dir)
    await ok('init', 'a')
    await ok('load', 'a', file('d.ttl', '<urn:a> <urn:p> "\\u001B[2J\\u009B\\u202E" .'))
    const each = ['csv', 'json', 'tsv', 'table'].map(
      (format) => `"${process.execPath}" "${BIN}" query a 'SELECT * { ?s ?p ?o }' --format ${format}`,
    )
    const { stdout } = await promisify(execFile)('script', ['-qec', each.join(' && '), '/dev/null'], { cwd: dir })
    expect(stdout.match(/\\u001B\[2J\\u009B\\u202E/gi)).toHaveLength(4)
  },
)

test('a folder of format 1 opens whole, and one of a later format is refused untouched', async () => {
  const { dir } = scratch()
  for (const copy of ['old', 'later'])
    cpSync(`${ROOT}test/fixtures/format-1/peer`, `${dir}/${copy}`, { recursive: true })
  const { ok, run } = shell(dir)
  const expected = readFileSync(`${ROOT}test/fixtures/format-1/export.nq`, 'utf8')
  await ok('restore', 'restored', `${ROOT}test/fixtures/format-1/peer.backup`)
  for (const copy of ['old', 'restored'])
    expect((await ok('export', copy)).split('\n').sort()).toEqual(expected.split('\n').sort())
  const peer = await startPeer(`${dir}/old`, { listen: [] })
  expect(peer.peers()).toMatchObject([{ name: 'b', mappings: { ours: 1, theirs: 1 } }])
  expect(peer.status()).toMatchObject({
    name: 'a',
    clauses: 1,
    blocked: [{ name: 'c' }],
    files: [{ path: 'data.trig' }, { path: 'rules.clauses' }],
  })
  expect(await ask(peer, 'SELECT ?x { ?x a a:Work }', { local: true })).toEqual([':vase', '_:'])
  expect(await peer.unload(['data.trig'])).toEqual({ removed: 9 })

  const settings = `${dir}/later/peer.json`
  writeFileSync(settings, readFileSync(settings, 'utf8').replace('"format": 1', '"format": 99'))
  const state = () =>
    readdirSync(`${dir}/later`, { recursive: true }).map((name) => [name, statSync(`${dir}/later/${name}`).mtimeMs])
  const before = state()
  for (const command of [['status'], ['serve', '--http', '0']])
    expect(await run([...command, 'later'])).toMatchObject({ status: 2, stderr: expect.stringContaining('format 99') })
  expect(state()).toEqual(before)
})
