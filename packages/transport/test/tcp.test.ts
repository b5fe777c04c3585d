import { once } from 'node:events'
import { createServer, Socket } from 'node:net'
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { expect, onTestFinished, test, vi } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { deferred } from '../../common/src/index.js'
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

test('a short message is not answered with a packet to renew the window', async () => {
  const [a, b] = await linked()
  const pass = async () => {
    a.send(Uint8Array.of(1))
    await b.receive()
  }
  await pass()
  const write = vi.spyOn(Socket.prototype, 'write')
  onTestFinished(() => write.mockRestore())
  for (let count = 0; count < 20; count++) await pass()
  expect(new Set(write.mock.contexts.filter(({ remotePort }) => remotePort !== undefined)).size).toBe(1)
})

test('addresses are dialled at once, so silent ones cost nothing, and only one connection stays', async () => {
  const silent = await Promise.all(
    times(3, async () => {
      const server = createServer((socket) => socket.on('error', () => undefined).resume()).listen(0, '127.0.0.1')
      onTestFinished(() => void server.close())
      await once(server, 'listening')
      return `/ip4/127.0.0.1/tcp/${server.address().port}`
    }),
  )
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
