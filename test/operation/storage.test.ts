/** A peer's folder through damage, compaction, migration and restoring, with real daemons and real kills. */
// @module-tag slow
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, chownSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { relative } from 'node:path'
import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { gunzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { restore } from '../../packages/peer/src/folder/restore.js'
import { verifyFolder } from '../../packages/peer/src/folder/verification.js'
import { createPeer } from '../../packages/peer/src/library.js'
import { bytesOf, filesIn, flipBit } from '../support/files.js'
import { answer, ask, folders, link, parsed, prefixed, scratch, source, startPeer, update } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'
import { random, SEED, times } from '../support/random.js'

const FORMAT_1 = `${ROOT}test/fixtures/format-1`
const linesOf = (text) => text.split('\n').sort()
const exported = async (peer) => linesOf((await Readable.from(peer.export()).toArray()).join(''))
const backupIn = (bytes) => ({ name: 'backup', bytes: Readable.from([bytes]) })

/** Each is one run of letters that repeats nothing, so that compression leaves it as it is. */
const SECRETS = ['QZJXKVWPYG', 'HBFMUDCLOT', 'ΩΨΞΦΘΔΣ', 'жэюящцф', '甲乙丙丁', 'աբգդեզ']

test('what was deleted is in no backup, and after compaction in no file, while a running query keeps its state', async () => {
  const [home] = await folders('a')
  const peer = await startPeer(home)
  const [graph, subject, property, text, long, noted] = SECRETS
  await update(
    peer,
    `INSERT DATA { :vase a:keptAt :cellar {| sr:until "1950-12-31"^^xsd:date |} .
    :plan rdf:reifies <<( :vase a:lentTo :louvre )>> ; sr:from "2030-01-01"^^xsd:date .
    :vase :${noted} 1 {| sr:confidence 0.5 |} .
    GRAPH :${graph} { :${subject} :${property} "${text}" {| sr:confidence 0.5 |}, "${'-'.repeat(5_000)}${long}" } }`,
  )
  const reader = peer.query(parsed(peer, 'SELECT ?o { VALUES ?n { 1 } GRAPH ?g { ?s ?p ?o } }'), { local: true })
  const first = await reader.batches.next()
  await update(peer, `DROP GRAPH :${graph} ; DELETE DATA { :vase :${noted} 1 }`)
  const left = await exported(peer)
  const among = (bytes) => SECRETS.filter((secret) => bytes.includes(secret))
  expect(among(bytesOf(home))).toEqual(SECRETS)

  const backup = await buffer(peer.backup())
  expect(among(gunzipSync(backup))).toEqual([])
  const compaction = peer.compact()
  await expect.poll(() => existsSync(`${home}/store/2/CURRENT`)).toBe(true)
  await update(peer, 'INSERT DATA { :later a a:C }')
  expect(among(bytesOf(home))).toEqual(SECRETS)
  expect([first.value, ...(await Readable.from(reader.batches).toArray())].flat(2)).toContain(`"${text}"`)
  expect(await compaction).toMatchObject({ removed: true })
  expect(among(bytesOf(home))).toEqual([])

  await restore(`${home}-again`, backupIn(backup))
  const again = await startPeer(`${home}-again`, { listen: [] })
  expect(await exported(again)).toEqual(left)
  for (const each of [peer, again]) {
    // The annotation was stated before its triple, and before the compaction.
    await update(each, 'INSERT DATA { :vase a:lentTo :louvre }')
    const where = (at) => ask(each, 'SELECT ?where { :vase a:keptAt|a:lentTo ?where }', { at })
    expect([await where('1900-01-01'), await where('2040-01-01')]).toEqual([[':cellar'], [':louvre']])
    expect(await each.verify()).toMatchObject({ intact: true })
  }
})

test("compaction gives back space, and does not wait for a neighbour's finished query", async () => {
  const [home] = await folders('a')
  const [a, b] = [await startPeer(home), await startPeer('b')]
  await link(b, a)
  await a.load([source(times(5_000, (at) => `:t${at} a:note "${Math.sin(at)}" .`).join('\n'))])
  await update(a, 'INSERT DATA { :kept a a:C }')
  expect(await ask(b, 'SELECT ?x { ?x a a:C }')).toEqual([':kept'])
  await a.unload(['data.ttl'])
  const { bytesBefore, bytesAfter, removed } = await a.compact({ signal: AbortSignal.timeout(30_000) })
  expect([removed, bytesAfter < bytesBefore / 10]).toEqual([true, true])
  await update(a, 'INSERT DATA { :t1 a a:C ; a:note "again" }')
  expect(await ask(b, 'SELECT ?x ?n { ?x a a:C ; a:note ?n }')).toEqual([':t1 "again"'])
})

test('damage fails what needs it, at the peer and at its neighbours, and verify says how to recover', async () => {
  const [home] = await folders('a')
  let a = await startPeer(home)
  await a.load([source(`:x a a:C . ${times(4_000, (at) => `:t${at} a:dose "${Math.sin(at)} mg" .`).join('\n')}`)])
  await a.compact()
  await a.stop()
  const { ok, run } = shell(home)
  expect(await ok('verify', '.')).toContain('Nothing is damaged')
  const table = filesIn(home).find((path) => path.endsWith('.ldb'))
  flipBit(table, readFileSync(table).indexOf(String(Math.sin(2_000)).slice(6, 12)))

  a = await startPeer(home)
  const b = await startPeer('b')
  await link(b, a)
  expect(await ask(b, 'SELECT ?x { ?x a a:C }')).toEqual([':x'])
  for (const text of [
    'SELECT * { ?x a:dose ?d }',
    'SELECT (COUNT(*) AS ?n) { ?x a:dose ?d FILTER (STRLEN(?d) > 0) }',
  ]) {
    await expect(answer(a, text)).rejects.toThrow(/the store is damaged: page \d+ of the dictionary fails its checksum/)
    expect((await answer(b, text)).missing).toEqual(['a'])
  }
  expect(a.status().problems).toMatchObject([{ kind: 'damage' }])
  await expect(buffer(a.backup())).rejects.toThrow('damaged')
  await expect(a.compact()).rejects.toThrow('damaged')
  await a.stop()

  const { status, stdout } = await run(['verify', '.'])
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/\.ldb fails[^]*dictionary fails[^]*restore[^]*--salvage/),
  ])
  expect(await ok('verify', '.', '--salvage', '../saved.nq')).toMatch(/Wrote 3,9\d\d triples.* 6\d others could not/)
})

test('one folder is open once, by whatever path', async () => {
  const [home] = await folders('a')
  const first = await createPeer({ dir: relative('.', home) })
  await expect(createPeer({ dir: home })).rejects.toThrow('a peer of this same process')
  await first.queryVoid('INSERT DATA { <urn:s> <urn:p> 1 }')
  await first.stop()
  expect(await verifyFolder(home)).toMatchObject({ intact: true, triples: 1 })
})

test('a migration from format 1 that is killed at any point loses nothing, and leaves nothing of that format', async () => {
  const { below } = random(SEED)
  const expected = linesOf(readFileSync(`${FORMAT_1}/export.nq`, 'utf8'))
  const home = (name) => {
    const path = `${scratch().dir}/${name}`
    cpSync(`${FORMAT_1}/peer`, path, { recursive: true })
    return path
  }
  // Only the store is loaded, so that the time before a kill is the migration's own.
  const program = `const { openStore } = await import(${JSON.stringify(`${ROOT}dist/packages/peer/src/folder/folder.js`)})
    await openStore(process.argv[1], { onMigrate: () => console.log() }); console.log()`
  const migrating = async (dir, milliseconds) => {
    const child = spawn(process.execPath, ['--input-type=module', '-e', program, dir])
    const closed = once(child, 'close')
    await once(child.stdout, 'data')
    const started = performance.now()
    await (milliseconds === undefined ? closed : sleep(milliseconds))
    child.kill('SIGKILL')
    await closed
    return performance.now() - started
  }
  const whole = await migrating(home('timed'))
  for (let round = 0; round < Number(process.env.KILLS ?? 6); round++) {
    const dir = home('a')
    await migrating(dir, below(Math.ceil(whole)))
    const peer = await startPeer(dir, { listen: [] })
    expect(await exported(peer)).toEqual(expected)
    expect(readdirSync(`${dir}/store`).sort()).toEqual(['1', 'COMMITS', 'locked'])
    await peer.stop()
  }
})

test('damage in a folder of format 1 is not migrated, and the folder stays in that format', async () => {
  const { dir } = scratch()
  cpSync(`${FORMAT_1}/peer`, dir, { recursive: true })
  flipBit(`${dir}/store/000005.ldb`, 300)
  expect(await verifyFolder(dir)).toMatchObject({ intact: false, damage: [expect.stringContaining('000005.ldb')] })
  expect(readFileSync(`${dir}/peer.json`, 'utf8')).toContain('"format": 1')
})

test('restore keeps the folder itself, with its mode and owner, and begins again after a kill', async () => {
  const { dir } = scratch()
  const [home, backup] = [`${dir}/mounted`, readFileSync(`${FORMAT_1}/peer.backup`)]
  mkdirSync(`${home}/lost+found`, { recursive: true })
  chmodSync(home, 0o750)
  if (process.getuid() === 0) chownSync(home, 4321, 4321)
  const marks = () => (({ ino, mode, uid, gid }) => ({ ino, mode, uid, gid }))(statSync(home))
  const before = marks()
  await expect(restore(home, backupIn(backup.subarray(0, -9)))).rejects.toThrow('cut short')
  expect(readdirSync(home)).toEqual(['lost+found'])

  const killed = spawn('sh', ['-c', `cat | exec "${process.execPath}" "${BIN}" restore "${home}" /dev/stdin`], {
    detached: true,
  })
  killed.stdin.write(backup.subarray(0, -9))
  await expect.poll(() => existsSync(`${home}/.restoring/peer/peer.json`), { timeout: 60_000 }).toBe(true)
  await expect(restore(home, backupIn(backup))).rejects.toThrow('another restore')
  process.kill(-killed.pid, 'SIGKILL')
  await once(killed, 'close')

  await restore(home, backupIn(backup))
  expect(marks()).toEqual(before)
  expect(readdirSync(home).sort()).toEqual(['key', 'lost+found', 'peer.json', 'store', 'token'])
  expect(filesIn(home).filter((path) => statSync(path).uid !== before.uid)).toEqual([])
  expect(await exported(await startPeer(home, { listen: [] }))).toEqual(
    linesOf(readFileSync(`${FORMAT_1}/export.nq`, 'utf8')),
  )
})

test('a folder saved by an editor on Windows opens, and stop needs no signal', async () => {
  const { dir, file } = scratch()
  const { ok, daemon } = shell(dir)
  await ok('init', 'a')
  for (const name of ['peer.json', 'key', 'token'])
    file(`a/${name}`, `\ufeff${readFileSync(`${dir}/a/${name}`, 'utf8').replaceAll('\n', '\r\n')}`)
  const { url, exited } = await daemon('serve', 'a')
  await ok('update', 'a', prefixed('INSERT DATA { :x a a:C }'))
  expect(await ok('compact', 'a')).toContain('What was deleted is gone')
  expect(JSON.parse(await ok('verify', 'a', '--json'))).toMatchObject({ intact: true, triples: 1 })
  const stop = (headers) => fetch(`${url}/stop`, { method: 'POST', headers })
  expect((await stop({})).status).toBe(401)
  expect((await stop({ Authorization: `Bearer ${(await ok('token', 'a')).trim()}` })).status).toBe(200)
  expect([await exited, existsSync(`${dir}/a/daemon.json`)]).toEqual([0, false])
})
