/** What each patch to libp2p saves: the same work on loopback with it and without it, in turns. */
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { MessageStream } from '../../../packages/transport/src/message-stream.js'
import type { Node } from '../../../packages/transport/src/node.js'
import { PATCHES, type Patches } from '../../../packages/transport/src/patches/index.js'
import { createTcpNode } from '../../../packages/transport/src/tcp.js'
import { median } from '../../../simulations/src/statistics.js'
import { figure, timed, type Bench, type Comparison } from '../measure/measure.js'

type Work = (dial: () => Promise<MessageStream>) => Promise<void>

/** A node that sends back whatever it is sent. */
async function echoing(patches: Patches): Promise<{ id: string; node: Node }> {
  const key = await generateKeyPair('Ed25519')
  const id = peerIdFromPrivateKey(key).toString()
  const node = await createTcpNode(
    { id, key },
    { transport: 'tcp', listen: ['/ip4/127.0.0.1/tcp/0'], announce: [] },
    patches,
  )
  const echo = async (stream: MessageStream): Promise<void> => {
    for (;;) stream.send(await stream.receive())
  }
  // It ends when the stream is closed.
  await node.start((pipe) => void echo(new MessageStream(pipe)).catch(() => undefined))
  return { id, node }
}

async function timeOf(work: Work, patches: Patches, signal: AbortSignal): Promise<number> {
  const [a, b] = [await echoing(patches), await echoing(patches)]
  try {
    return (
      await timed(() => work(async () => new MessageStream(await a.node.dial(b.id, b.node.addresses, signal))))
    )[0]
  } finally {
    await Promise.all([a.node.stop(), b.node.stop()])
  }
}

async function exchange(stream: MessageStream, count: number): Promise<void> {
  for (let sent = 0; sent < count; sent++) {
    stream.send(new Uint8Array(200))
    await stream.receive()
  }
  stream.abort()
}

export async function benchPatches({ quick, signal, progress }: Bench): Promise<Comparison[]> {
  const [links, trips, rounds] = quick ? [2, 20, 1] : [100, 3_000, 6]
  const cases: [what: string, work: Work, rival: string, without: Patches][] = [
    [
      `Making ${links} links`,
      async (dial) => {
        for (let made = 0; made < links; made++) await exchange(await dial(), 1)
      },
      "Noise's own primitives",
      { ...PATCHES, ciphers: undefined },
    ],
    [
      `${figure(trips)} round trips of 200 bytes`,
      async (dial) => exchange(await dial(), trips),
      "yamux's own window updates",
      { ...PATCHES, read: (stream) => stream },
    ],
  ]
  const comparisons: Comparison[] = []
  for (const [what, work, rival, without] of cases) {
    const [ours, theirs]: number[][] = [[], []]
    for (let round = 0; round < rounds; round++) {
      progress(what, round, rounds)
      ours.push(await timeOf(work, PATCHES, signal))
      theirs.push(await timeOf(work, without, signal))
    }
    // The first round warms both up.
    const [patched, plain] = [ours, theirs].map((times) => median(times.slice(rounds > 1 ? 1 : 0)))
    const result = `${figure(plain / patched)} times as fast: ${figure(patched)} ms against ${figure(plain)} ms`
    comparisons.push({ work: what, rival, result })
  }
  return comparisons
}
