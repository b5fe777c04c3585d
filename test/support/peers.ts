/** Real peers in this process, cleaned up when the test ends. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, vi } from 'vitest'
import { writeTerm } from '../../packages/common/src/index.js'
import { createFolder } from '../../packages/peer/src/folder/folder.js'
import { Runtime, startCluster } from '../../packages/peer/src/index.js'
import { expectQuery, expectUpdate } from '../../packages/sparql/src/syntax/parse.js'

export const ns = (name) => `http://${name}.example/ns#`

/** A folder, and a way to write a file in it that returns the file's path. */
export function scratch() {
  const dir = mkdtempSync(join(tmpdir(), 'somerdfs-test-'))
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }))
  const file = (name, content) => {
    writeFileSync(join(dir, name), content)
    return join(dir, name)
  }
  return { dir, file }
}

export const PREFIXES = {
  rdf: 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  rdfs: 'http://www.w3.org/2000/01/rdf-schema#',
  owl: 'http://www.w3.org/2002/07/owl#',
  xsd: 'http://www.w3.org/2001/XMLSchema#',
  sr: 'urn:somerdfs:',
  '': 'http://things.example/',
  ...Object.fromEntries(['a', 'b', 'c', 'd', 'pub'].map((name) => [name, ns(name)])),
}
const PROLOGUE = Object.entries(PREFIXES)
  .map(([prefix, iri]) => `PREFIX ${prefix}: <${iri}>`)
  .join(' ')

/** With the prefixes declared, on the same line so that line numbers stay. */
export const prefixed = (text) => `${PROLOGUE} ${text}`

export const source = (text, name = 'data.ttl') => ({
  name,
  path: name,
  baseIRI: 'http://base.example/',
  bytes: Readable.from([Buffer.from(prefixed(text))]),
})

/** A peer that owns the namespace of its name, or the one in a folder. */
export async function startPeer(home, options = {}) {
  const settings = home.includes('/') ? home : { name: home, namespaces: [ns(home)], open: false }
  const peer = await Runtime.start(settings, options)
  onTestFinished(() => peer.stop())
  await peer.member.connect()
  return peer
}

export const link = async (joiner, inviter, mappings = '') =>
  joiner.join((await inviter.invite()).ticket, mappings ? [source(mappings, `to-${inviter.identity.name}.ttl`)] : [])

export const clauseFile = (lines) =>
  [...Object.entries(PREFIXES).map(([prefix, iri]) => `@prefix ${prefix}: <${iri}> .`), ...lines].join('\n')

/** Holds each request and each reply for a few milliseconds, so that they overtake each other. */
export function delayMessages(peers, dice) {
  for (const { member } of peers) {
    const request = member.messenger.request.bind(member.messenger)
    const delay = () => (dice.chance(0.5) ? sleep(dice.below(4)) : Promise.resolve())
    member.messenger.request = (...given) =>
      delay()
        .then(() => request(...given))
        .finally(delay)
  }
}

/** `data` gives each peer's Turtle, or a list of its clauses, by name; `links` is like "a-b b-c". */
export async function network(data, links, transport = 'tcp') {
  const { file } = scratch()
  const pairs = links.split(' ').map((pair) => pair.split('-'))
  const peers = Object.entries(data).map(([name, text]) => ({
    name,
    namespaces: [ns(name)],
    files: [Array.isArray(text) ? file(`${name}.clauses`, clauseFile(text)) : file(`${name}.ttl`, prefixed(text))],
    links: pairs.filter(([from]) => from === name).map(([, to]) => to),
  }))
  const cluster = await startCluster({ peers }, { transport })
  onTestFinished(() => cluster.stop())
  return Object.fromEntries(cluster.peers)
}

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 25 })
export const isDown = (peer, count = 1) => eventually(() => expect(peer.status().links.down).toBe(count))

export async function folders(...names) {
  const { dir } = scratch()
  for (const name of names) await createFolder(join(dir, name), { name, namespaces: [ns(name)], open: false })
  return names.map((name) => join(dir, name))
}

export async function claimant(name, namespaces, open = false) {
  const peer = await Runtime.start({ name, namespaces, open })
  onTestFinished(() => peer.stop())
  return peer
}

export const parsed = (peer, text) => expectQuery(peer.parse(prefixed(text)))

export const update = (peer, text, options = {}) => peer.update(expectUpdate(peer.parse(prefixed(text))), options)

/** Rows of N-Triples terms, in the order given, and the names of whatever is missing. */
export async function answer(peer, text, options = {}) {
  const run = peer.query(parsed(peer, text), options)
  const rows = []
  for await (const batch of run.batches) for (const row of batch) rows.push(row.map((key) => key && writeTerm(key)))
  return { rows, missing: (run.incomplete?.missing ?? []).map(({ name }) => name).sort(), run }
}

export function shorten(term) {
  const short = Object.entries(PREFIXES).reduce(
    (text, [prefix, iri]) => text.replaceAll(`<${iri}`, `<${prefix}:`),
    term,
  )
  return short.replace(/<(\w*:[\w-]*)>/g, '$1').replace(/_:\w+/g, '_:')
}

/** A complete answer as sorted lines of prefixed names. */
export async function ask(peer, text, options = {}) {
  const { rows, missing } = await answer(peer, text, options)
  if (missing.length > 0) throw new Error(`the answer lacks ${missing.join(', ')}`)
  return rows.map((row) => row.map(shorten).join(' ')).sort()
}

/**
 * Collects the requests that the peers send from now on. A peer does not count what it asks in the background, such
 * as another's addresses. A relay cannot tell that from any other sealed request, so it is left out here.
 */
export function watchRequests(peers) {
  const requests = []
  const counted = new Map(peers.map(({ member }) => [member.messenger.selfId, new Set()]))
  for (const peer of peers) {
    const { messenger } = peer.member
    messenger.onRequest = (to, request) => {
      const [bodies, body] = [counted.get(request.origin), Buffer.from(request.body).toString('base64')]
      if (request.origin === messenger.selfId) bodies.add(body)
      if (bodies?.has(body) !== false) requests.push({ from: peer.identity.name, to: to.name, ...request })
    }
  }
  return requests
}
