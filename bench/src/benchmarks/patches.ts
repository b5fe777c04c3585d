/** What each patch to libp2p saves: the same work on loopback with it and without it, in turns. */
import { generateKeyPair } from '@libp2p/crypto/keys'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { MessageStream } from '../../../packages/transport/src/message-stream.js'
import type { Node } from '../../../packages/transport/src/node.js'
import { PATCHES, type Patches } from '../../../packages/transport/src/patches/index.js'
import { createTcpNode } from '../../../packages/transport/src/tcp.js'
import { median } from '../../../simulations/src/statistics.js'
import { figure, timed, type Bench, type Comparison } from '../measure/measure.js'
import { SlowLinks, type Distance } from '../measure/slow-links.js'

type Work = (dial: () => Promise<MessageStream>) => Promise<void>

const LONG_LINK: Distance = { roundTripMs: 100, bitsPerSecond: 1e9 }

/** A node that sends back whatever it is sent. */
async function echoing(patches: Patches): Promise<{ id: string; node: Node }> {
  const key = await generateKeyPair('Ed25519')
  const id = peerIdFromPrivateKey(key).toString()
  const node = await createTcpNode(
    { id, key },
    { transport: 'tcp', listen: ['/ip4/127.0.0.1/tcp/0'], announce: [] },
    patches,
  )
  await node.start((pipe) => {
    const stream = new MessageStream(pipe)
    stream.listen({ message: (bytes) => stream.send(bytes), end: () => stream.abort() })
  })
  return { id, node }
}

async function timeOf({ work, distance }: Case, patches: Patches, signal: AbortSignal): Promise<number> {
  const [a, b] = [await echoing(patches), await echoing(patches)]
  const links = distance && new SlowLinks(distance)
  const port = Number(b.node.addresses[0].split('/').at(-1))
  try {
    const address = `/ip4/127.0.0.1/tcp/${(await links?.before(() => port)) ?? port}`
    return (await timed(() => work(async () => new MessageStream(await a.node.dial(b.id, [address], signal)))))[0]
  } finally {
    await Promise.all([a.node.stop(), b.node.stop()])
    links?.stop()
  }
}

/** Sends `count` messages, `atOnce` of them before the first has come back, and closes the stream. */
function exchange(stream: MessageStream, count: number, bytes = 200, atOnce = 1): Promise<void> {
  const message = new Uint8Array(bytes)
  return new Promise<void>((resolve, reject) => {
    let returned = 0
    stream.listen({
      message() {
        if (++returned === count) resolve()
        else if (returned + atOnce <= count) stream.send(message)
      },
      end: reject,
    })
    for (let sent = 0; sent < atOnce; sent++) stream.send(message)
  }).finally(() => stream.abort())
}

interface Case {
  what: string
  work: Work
  distance?: Distance
  rival: string
  without: Partial<Patches>
}

export async function benchPatches({ quick, signal, progress }: Bench): Promise<Comparison[]> {
  const [links, trips, mebibytes, rounds] = quick ? [2, 20, 1, 1] : [100, 3_000, 16, 6]
  const roundTrips = {
    what: `${figure(trips)} round trips of 200 bytes`,
    work: (async (dial) => exchange(await dial(), trips)) satisfies Work,
  }
  const ownWindow = {
    rival: "yamux's own window",
    without: { window: () => ({ consumed: () => undefined, widen: () => undefined }) },
  }
  const cases: Case[] = [
    {
      what: `Making ${links} links`,
      async work(dial) {
        for (let made = 0; made < links; made++) await exchange(await dial(), 1)
      },
      rival: "Noise's own primitives",
      without: { ciphers: undefined },
    },
    { ...roundTrips, rival: "Noise's own framing", without: { encrypter: (noise) => noise } },
    { ...roundTrips, ...ownWindow },
    {
      what: `A dial, and ${mebibytes} MiB there and back, at ${LONG_LINK.roundTripMs} ms and 1 Gbit/s`,
      work: async (dial) => exchange(await dial(), mebibytes, 2 ** 20, mebibytes),
      distance: LONG_LINK,
      ...ownWindow,
    },
  ]
  const comparisons: Comparison[] = []
  for (const each of cases) {
    const { what, rival, without } = each
    const [ours, theirs]: number[][] = [[], []]
    for (let round = 0; round < rounds; round++) {
      progress(what, round, rounds)
      ours.push(await timeOf(each, PATCHES, signal))
      theirs.push(await timeOf(each, { ...PATCHES, ...without }, signal))
    }
    // The first round warms both up.
    const [patched, plain] = [ours, theirs].map((times) => median(times.slice(rounds > 1 ? 1 : 0)))
    const result = `${figure(plain / patched)} times as fast: ${figure(patched)} ms against ${figure(plain)} ms`
    comparisons.push({ work: what, rival, result })
  }
  return comparisons
}
