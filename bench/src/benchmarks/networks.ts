/** How the network scales: starting it, asking in a large one, distance, and a vocabulary that everyone uses. */
import { join } from 'node:path'
import { SUB_CLASS_OF, TYPE } from '../../../packages/common/src/index.js'
import { faultIn } from '../../../simulations/src/graphs.js'
import { writeTriple, type Triple } from '../../../simulations/src/reference.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { settingsOf } from '../../../simulations/src/settings.js'
import { Simulated, type Plan } from '../../../simulations/src/shards.js'
import { generate, simulate, writeNetwork } from '../../../simulations/src/simulate.js'
import { median } from '../../../simulations/src/statistics.js'
import { linksOf } from '../../../simulations/src/topology.js'
import { nameOf, namespaceOf, type Question } from '../../../simulations/src/workload.js'
import { figure, megabytes, type Bench, type Comparison } from '../measure/measure.js'
import { inChild } from '../rivals/children.js'

export async function benchStart({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  const world = generate(settingsOf({ peers: quick ? 12 : 1_000, seed }))
  const { settings, edges } = world
  progress('Starting our peers', 0, 2)
  const ours = await inChild('startOurs', [await writeNetwork(world, join(dir, 'start'))], signal)
  progress('Starting bare libp2p', 1, 2)
  const bare = await inChild('startLibp2p', [settings.peers, edges], signal)
  const slower = ours.milliseconds / bare.milliseconds
  return [
    {
      work: `Start ${figure(settings.peers)} peers with ${figure(edges.length)} links, load their files and exchange their mappings`,
      rival: 'Bare libp2p making the same connections',
      result: `${figure(slower)} times as long, in ${figure(megabytes(ours.memory))} MB`,
      detail: [
        ['', 'Seconds', 'MB'],
        ...Object.entries({ Ours: ours, libp2p: bare }).map(([side, cost]) => [
          side,
          figure(cost.milliseconds / 1000),
          figure(megabytes(cost.memory)),
        ]),
      ],
    },
  ]
}

const FACTS = 10

/**
 * Every peer has a chain of mappings to the next for each of some classes, broken after each `length` peers. So a
 * query on one of them at the first peer reaches `length` peers, whatever the size of the network.
 */
function chains(
  peers: number,
  length: number,
  classes: number,
  more: Partial<Plan>,
): Plan & { ask(network: Simulated, kind: number): Promise<number> } {
  const kindAt = (peer: number, kind: number): string => `${namespaceOf(peer)}Class${kind}`
  const thing = (peer: number, at: number): string => `http://things.example/${peer}/${at}`
  const graph = (peer: number): Triple[] =>
    times(classes, (kind): Triple[] => [
      ...(peer % (length + 1) === 0 ? [] : [[kindAt(peer, kind), SUB_CLASS_OF, kindAt(peer - 1, kind)] as const]),
      ...times(peer <= length ? FACTS : 1, (at): Triple => [thing(peer, at), TYPE, kindAt(peer, kind)]),
    ]).flat()
  const expected = new Set(times(length + 1, (peer) => times(FACTS, (at) => thing(peer, at))).flat())
  return {
    ...{ peers, processes: 1, transport: 'memory', latency: 0, jitter: 0, seed: 1, ...more },
    edges:
      more.edges ??
      linksOf({ peers, topology: 'ring', degree: 2, rewired: 0 }, new SeededRandom(1)).filter(([a, b]) => a === b + 1),
    workload: { extension: 'nt', contents: (peer) => graph(peer).map(writeTriple).join('\n') },
    async ask(network, kind) {
      const question: Question = { at: nameOf(0), timeout: 60, sparql: `SELECT * { ?x a <${kindAt(0, kind)}> }` }
      const { rows, missing, last } = await network.ask(0, question)
      const fault = missing.length > 0 ? 'it is incomplete' : faultIn(rows, expected, true)
      if (fault !== undefined) throw new Error(`a chain of mappings gave a wrong answer: ${fault}`)
      return last
    },
  }
}

export async function benchReach(bench: Bench): Promise<Comparison[]> {
  const [sizes, classes] = bench.quick ? [[30, 60], 4] : [[100, 10_000], 20]
  const sides = []
  for (const peers of sizes) {
    // No link is rewired, so that the peers which the query reaches are linked alike in both.
    const plan = chains(peers, 20, classes, {
      edges: linksOf({ peers, topology: 'small-world', degree: 10, rewired: 0 }, new SeededRandom(bench.seed)),
    })
    sides.push(
      await Simulated.run(plan, bench, async (network) => {
        // The first half of the classes only warm the code. Each of the rest is then asked for the first time.
        for (let run = 0; run < 5 * classes; run++) await plan.ask(network, run % (classes / 2))
        await network.takeTraffic()
        const cold: number[] = []
        while (cold.length < classes / 2) cold.push(await plan.ask(network, classes / 2 + cold.length))
        return {
          peers,
          time: median(cold),
          messages: (await network.takeTraffic()).messages / cold.length,
          memory: await network.peakMemory(),
        }
      }),
    )
  }
  const [small, large] = sides
  const slower = large.time / small.time
  return [
    {
      ...{
        work: `A cold query that reaches 20 peers, among ${figure(large.peers)}`,
        rival: `The same among ${small.peers}`,
      },
      result: `${figure(slower)} times as long, with ${large.messages} messages against ${small.messages}`,
      detail: [
        ['Peers', 'Median, ms', 'Messages', 'MB in all'],
        ...sides.map(({ peers, time, messages, memory }) => [peers, time, messages, megabytes(memory)].map(figure)),
      ],
    },
  ]
}

export async function benchDistance(bench: Bench): Promise<Comparison[]> {
  const [depth, latency, classes] = [bench.quick ? 2 : 8, 20, bench.quick ? 2 : 10]
  const plan = chains(depth + 1, depth, classes, { transport: 'tcp', latency })
  const { cold, warm } = await Simulated.run(plan, bench, async (network) => {
    const reformulate = (kind: number): Promise<{ milliseconds: number; messages: number }> =>
      network.reformulate(0, `${namespaceOf(0)}Class${kind}`)
    const rounds = { cold: [] as number[], warm: 0 }
    for (let kind = 0; kind < classes; kind++) {
      rounds.cold.push((await reformulate(kind)).milliseconds)
      rounds.warm += (await reformulate(kind)).messages
      await plan.ask(network, kind)
    }
    return rounds
  })
  const slower = median(cold) / (depth * 2 * latency)
  return [
    {
      ...{
        work: `Reformulation through ${depth} peers, with ${latency} ms links`,
        rival: 'The depth times the round trip',
      },
      result: `${figure(slower)} times as long cold, and ${warm} messages warm`,
    },
  ]
}

export async function benchCards(bench: Bench): Promise<Comparison[]> {
  const peers = bench.quick ? 40 : 1_000
  const sides = []
  for (const share of [0, 0.02]) {
    // Enough for every peer to use the public vocabulary, and little enough to leave the rest of the work alike.
    const world = generate(
      settingsOf({ peers, seed: bench.seed, transport: 'memory', public: share, facts: 200, queries: 3 }),
    )
    const { summary } = await simulate(world, bench)
    if (summary.wrong + summary.incomplete > 0) throw new Error('a simulation gave a wrong or incomplete answer')
    sides.push(summary)
  }
  const [owned, shared] = sides
  const slower = shared.start.milliseconds / owned.start.milliseconds
  return [
    {
      ...{
        work: `Start ${figure(peers)} peers that all use one public vocabulary, in memory`,
        rival: 'The same with owned vocabularies only',
      },
      result: `${figure(slower)} times as long, with ${figure(shared.start.bytes / owned.start.bytes)} times the bytes and ${figure(shared.memory / owned.memory)} times the memory`,
      detail: [
        ['', 'Seconds', 'Messages', 'MB sent', 'MB held'],
        ...sides.map(({ start, memory }, at) => [
          at === 0 ? 'Owned' : 'Public',
          ...[start.milliseconds / 1000, start.messages, megabytes(start.bytes), megabytes(memory)].map(figure),
        ]),
      ],
    },
  ]
}
