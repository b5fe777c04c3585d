import { once } from 'node:events'
import { createServer, Socket } from 'node:net'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect, onTestFinished, test, vi } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { deferred } from '../../common/src/index.js'
import { WINDOW_BYTES } from '../src/limits.js'
import { MessageStream } from '../src/message-stream.js'
import { createTcpNode } from '../src/tcp.js'

async function start(accept) {
  const key = await generateKeyPair('Ed25519')
  const id = peerIdFromPrivateKey(key).toString()
  const node = await createTcpNode({ id, key }, { listen: ['/ip4/127.0.0.1/tcp/0'], announce: [] })
  onTestFinished(() => node.stop())
  await node.start(accept)
  return { id, node }
}

async function silentAddress() {
  const server = createServer((socket) => socket.on('error', () => undefined).resume()).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  return `/ip4/127.0.0.1/tcp/${server.address().port}`
}

async function linked() {
  const accepted = deferred()
  const [a, b] = [await start(), await start(accepted.resolve)]
  const dialled = await a.node.dial(b.id, b.node.addresses, AbortSignal.timeout(30_000))
  return [new MessageStream(dialled), new MessageStream(await accepted.promise)]
}

test('messages of any length go both ways at once, through many windows', async () => {
  const { below } = random(SEED)
  const ends = await linked()
  const messages = times(200, (at) => Buffer.alloc(1 + below(2 ** below(21)), at))
  for (const end of ends) for (const message of messages) end.send(message)
  await Promise.all(
    ends.map(async (end) => {
      for (const message of messages) expect(message.equals(await end.receive())).toBe(true)
    }),
  )
})

test('a short message is one write, and is not answered with a packet to renew the window', async () => {
  const [a, b] = await linked()
  const pass = async () => {
    a.send(Uint8Array.of(1))
    await b.receive()
  }
  await pass()
  const write = vi.spyOn(Socket.prototype, 'write')
  onTestFinished(() => write.mockRestore())
  for (let count = 0; count < 20; count++) await pass()
  expect(write.mock.contexts.filter(({ remotePort }) => remotePort !== undefined)).toHaveLength(20)
})

test('a stream that is listened to takes megabytes without a word back, and one that is not read stops its sender', async () => {
  const accepted = deferred()
  const [a, b] = [await start(), await start(accepted.resolve)]
  const sender = new MessageStream(await a.node.dial(b.id, b.node.addresses, AbortSignal.timeout(30_000)))
  const pipe = await accepted.promise
  const receiver = new MessageStream(pipe)
  // So the sender gets no room but what it has at the start, and what widening gives.
  const consumed = vi.spyOn(pipe, 'consumed').mockReturnValue()
  sender.send(Buffer.alloc(8 * 2 ** 20))
  await vi.waitFor(() => expect(receiver.bytesReceived).toBeGreaterThan(250 * 2 ** 10))
  expect([receiver.bytesReceived <= 256 * 2 ** 10, consumed.mock.calls]).toEqual([true, []])
  const arrived = deferred()
  receiver.listen({ message: arrived.resolve, end: arrived.reject })
  expect((await arrived.promise).length).toBe(8 * 2 ** 20)
})

test('a wide window is renewed, and a listener is told of the end', async () => {
  const [a, b] = await linked()
  const [lengths, ended] = [[], deferred()]
  b.listen({ message: ({ length }) => lengths.push(length) === 3 && a.abort(), end: ended.resolve })
  for (let count = 0; count < 3; count++) a.send(Buffer.alloc(WINDOW_BYTES))
  await ended.promise
  expect(lengths).toEqual([WINDOW_BYTES, WINDOW_BYTES, WINDOW_BYTES])
})

test('later addresses are left alone if the first answers soon', async () => {
  const [a, b] = [await start(), await start(() => undefined)]
  const dial = vi.spyOn(a.node.libp2p, 'dial')
  const addresses = [...b.node.addresses, ...(await Promise.all(times(30, silentAddress)))]
  await a.node.dial(b.id, addresses, AbortSignal.timeout(30_000))
  expect(dial.mock.calls.length).toBeLessThan(addresses.length)
})

test('addresses are dialled at once, so silent ones cost little, and only one connection stays', async () => {
  const silent = await Promise.all(times(3, silentAddress))
  const accepted = []
  const [a, b] = [await start(), await start((pipe) => accepted.push(new MessageStream(pipe)))]
  const stranger = await start()
  const byName = b.node.addresses[0].replace('/ip4/127.0.0.1/', '/dns4/localhost/')
  const line = new MessageStream(
    await a.node.dial(
      b.id,
      [...silent, ...stranger.node.addresses, ...b.node.addresses, byName],
      AbortSignal.timeout(10_000),
    ),
  )
  line.send(Uint8Array.of(7))
  await vi.waitFor(() => expect([accepted.length, a.node.connections]).toEqual([1, 1]), { timeout: 30_000 })
  expect([...(await accepted[0].receive())]).toEqual([7])
  await expect(a.node.dial(b.id, silent, AbortSignal.timeout(200))).rejects.toThrow()
  const wrong = [...stranger.node.addresses, '/ip4/127.0.0.1/tcp/1']
  await expect(a.node.dial(b.id, wrong, AbortSignal.timeout(10_000))).rejects.toThrow(
    /another peer|nothing is listening/,
  )
})
