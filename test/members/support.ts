/** Ways to stand between peers, to stop and restart them, and to see all that one can read. */
import { inspect } from 'node:util'
import { inflateRawSync } from 'node:zlib'
import { onTestFinished } from 'vitest'
import { readFindings } from '../../packages/federation/src/messages/findings.js'
import { isSealed } from '../../packages/federation/src/sealing/keys.js'
import { wire } from '../../packages/proto/src/index.js'
import { eventually, isDown } from '../support/peers.js'

export const names = (peers) => peers.map(({ name }) => name).sort()
export const linkOf = (from, to) => from.member.directory.links.get(to.identity.id)

/** Has `relay` pass each request for its neighbour `to` through `meddle`, which is given the way to send it on. */
export function intercept(relay, to, meddle) {
  const { channel } = linkOf(relay, to)
  const call = channel.call.bind(channel)
  channel.call = (request, options) => meddle(request, (changed = request) => call(changed, options))
  return () => void (channel.call = call)
}

/** Makes a peer's next query search afresh. */
export const forget = (peer) => peer.member.announcer.invalidations.invalidateAll()

/** Stops a peer, and waits until its neighbours have noticed. Returns the way to start it again. */
export async function takeDown(peer, neighbours) {
  const { addresses } = peer.member
  const transport = addresses[0].startsWith('/memory') ? 'memory' : 'tcp'
  const resume = await peer.suspend()
  for (const each of neighbours) await eventually(() => linkOf(each, peer).channel && Promise.reject(new Error('up')))
  await Promise.all(neighbours.map(({ member }) => member.announcer.settled()))
  return async (options) => {
    const back = await resume({ transport, listen: addresses, ...options })
    onTestFinished(() => back.member.stop())
    await back.member.connect()
    await isDown(back, back.status().links.down)
    return back
  }
}

export async function mirror(origin, keeper) {
  await origin.member.mirroring.allow(keeper.identity.name)
  return keeper.member.mirroring.add(origin.identity.name)
}

/** A summary's serial is the reader's own. */
const inspected = (value) => inspect(value, { depth: null, breakLength: Infinity }).replace(/serial: \d+/g, '')

const inflated = (bytes) => {
  const page = wire.page.decode(bytes)
  return page.deflated.length > 0 ? inflateRawSync(page.deflated) : bytes
}

/**
 * Records all that a peer can read from now on: `served` has the requests that it is sent and `replies` the answers to its
 * own, both as they are once it has opened them. `raw` has every body on its links, whoever it is for.
 */
export function tap(peer) {
  const { messenger, directory } = peer.member
  const seen = { served: [], replies: [], raw: [] }
  const [{ sealer }, hex] = [messenger, (bytes) => Buffer.from(bytes).toString('hex')]
  const noteServed = ({ method, body }) => {
    // The name of a search is random, and the time that is left varies.
    const message = { fetch: wire.fetch, ask: wire.ask, census: wire.census }[method]?.decode(body)
    const parts = method === 'ask' ? message.literals.map((literal) => ({ ...message, literals: literal })) : [message]
    for (const part of parts)
      seen.served.push(`${method} ${part ? JSON.stringify({ ...part, search: '', holdMs: 0 }) : hex(body)}`)
    if (method === 'ask') seen.served.push(JSON.stringify(message.detours))
  }
  for (const { channel } of directory.links.all()) {
    const [handler, call] = [channel.handler, channel.call.bind(channel)]
    channel.handler = (request, options) => {
      seen.raw.push(Buffer.from(request.body))
      if (!isSealed(request.body) && !['ping', 'invalidate', 'introduce'].includes(request.method)) noteServed(request)
      return handler(request, options)
    }
    channel.call = async (request, options) => {
      const reply = await call(request, options)
      seen.raw.push(Buffer.from(reply))
      return reply
    }
  }
  const [serve, openReport, request] = [sealer.serve, sealer.openReport, messenger.request]
  sealer.serve = (origin, trail, envelope, answer) =>
    serve.call(
      sealer,
      origin,
      trail,
      envelope,
      (plain) => (plain.method !== 'locate' && noteServed(plain), answer(plain)),
    )
  sealer.openReport = (from, wave, report) => {
    const opened = openReport.call(sealer, from, wave, report)
    const isCensus = / (census|map)$/.test(wave)
    for (const part of isCensus ? [hex(opened.body)] : readFindings(opened.body, from).map(inspected))
      seen.replies.push(`${from.name} ${part} ${opened.proved.issued} ${sealer.versionOf(from.id)}`)
    return opened
  }
  messenger.request = async (route, method, ...rest) => {
    const reply = await request.call(messenger, route, method, ...rest)
    if (!['ask', 'census', 'invalidate'].includes(method))
      seen.replies.push(`${method} ${hex(method === 'fetch' ? inflated(reply) : reply)}`)
    return reply
  }
  const taken = (lines) => [...new Set(lines.splice(0))].sort()
  /** Gives what has been seen since the last call. Which literals travel together, and how often, is a matter of timing. */
  return () => ({ served: taken(seen.served), replies: taken(seen.replies), raw: Buffer.concat(seen.raw.splice(0)) })
}

/** Keeps every request on the links, where a test can see it. */
export function withoutDirectConnections(peers) {
  for (const { member } of Object.values(peers)) member.messenger.direct.stop()
  return peers
}
