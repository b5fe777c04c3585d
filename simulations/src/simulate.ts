/** Generates a network, runs it on the real peer code, asks it questions, and checks every answer. */
import { mkdir, readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { entry, fileError, InputError } from '../../packages/common/src/index.js'
import { clauseWorkload } from './clauses.js'
import { graphWorkload } from './graphs.js'
import { SeededRandom, times } from './seeded-random.js'
import type { Settings } from './settings.js'
import type { Traffic } from './shard.js'
import { Simulated, type Oversight } from './shards.js'
import { summarise, type Asking, type Outcome } from './summary.js'
import { linksOf, type Edge } from './topology.js'
import { nameOf, namespaceOf, type OnProgress, type Task, type Workload } from './workload.js'

export interface World {
  settings: Settings
  edges: Edge[]
  workload: Workload
}

export function generate(settings: Settings, progress?: OnProgress): World {
  const dice = new SeededRandom(settings.seed)
  const edges = linksOf(settings, dice)
  return {
    settings,
    edges,
    workload:
      settings.workload === 'sparql'
        ? graphWorkload(settings, edges, dice, progress)
        : clauseWorkload(settings, edges, dice),
  }
}

/** Writes the network for `somerdfs up`, and returns the path of its manifest. */
export async function writeNetwork(
  { settings, edges, workload }: World,
  dir: string,
  progress?: OnProgress,
): Promise<string> {
  const peers = times(settings.peers, (peer) => ({
    ...{ name: nameOf(peer), namespaces: [namespaceOf(peer)] },
    ...{ files: [`${nameOf(peer)}.${workload.extension}`], links: [] as string[] },
  }))
  for (const [a, b] of edges) peers[a].links.push(nameOf(b))
  try {
    await mkdir(dir, { recursive: true })
    if ((await readdir(dir)).length > 0) throw new InputError(`${dir} is not empty: give --write a new folder`)
    for (const [at, { files }] of peers.entries()) {
      await writeFile(join(dir, files[0]), workload.contents(at))
      progress?.('Writing files', at + 1, peers.length)
    }
    await writeFile(
      join(dir, 'network.json'),
      `{"peers": [\n${peers.map((peer) => JSON.stringify(peer)).join(',\n')}\n]}\n`,
    )
  } catch (error) {
    throw fileError(dir, error)
  }
  return join(dir, 'network.json')
}

/** How many other peers a query's requests reached, and over how many links at most, by the shortest of those used. */
function reachOf(asker: string, { crossings }: Traffic): { reached: number; depth: number } {
  const onward = new Map<string, string[]>()
  for (const [from, to] of crossings) entry(onward, from, () => []).push(to)
  const depths = new Map([[asker, 0]])
  for (const [peer, depth] of depths) for (const next of onward.get(peer) ?? []) entry(depths, next, () => depth + 1)
  return { reached: depths.size - 1, depth: [...depths.values()].at(-1) ?? 0 }
}

/** For each peer, some of its neighbours at random. */
function mirrorsOf({ mirrors, seed }: Settings, edges: readonly Edge[]): [origin: number, keeper: number][] {
  const [dice, neighbours] = [new SeededRandom(seed + 2), new Map<number, number[]>()]
  for (const [a, b] of mirrors > 0 ? edges : []) {
    entry(neighbours, a, () => []).push(b)
    entry(neighbours, b, () => []).push(a)
  }
  return [...neighbours].flatMap(([origin, all]) =>
    times(Math.min(mirrors, all.length), (): [number, number] => [origin, all.splice(dice.below(all.length), 1)[0]]),
  )
}

/** Keeps a share of the peers away, and changes which. */
class Churn {
  readonly #away: number[] = []
  readonly #dice: SeededRandom
  readonly #count: number

  constructor(
    readonly network: Simulated,
    readonly settings: Settings,
  ) {
    this.#dice = new SeededRandom(settings.seed + 1)
    this.#count = Math.max(0, Math.min(Math.ceil(settings.churn * settings.peers), settings.peers - 2))
  }

  /** Before a query: its asker must be there. */
  async prepare(asker: number): Promise<void> {
    if (this.#away.includes(asker)) await this.network.comeBack(this.#away.splice(this.#away.indexOf(asker), 1)[0])
    while (this.#away.length < this.#count) await this.network.leave(this.#choose(asker))
  }

  /** During a query. */
  async turn(asker: number): Promise<void> {
    if (this.#count === 0) return
    const leaver = this.#choose(asker)
    await Promise.all([this.network.leave(leaver), this.network.comeBack(this.#away.splice(0, 1)[0])])
  }

  #choose(asker: number): number {
    for (;;) {
      const peer = this.#dice.below(this.settings.peers)
      if (peer !== asker && !this.#away.includes(peer)) return this.#away[this.#away.push(peer) - 1]
    }
  }
}

export async function simulate({ settings, edges, workload }: World, oversight: Oversight): Promise<Outcome> {
  const started = performance.now()
  return Simulated.run({ ...settings, edges, workload }, oversight, async (network) => {
    await network.mirror(mirrorsOf(settings, edges))
    const { messages, bytes } = await network.takeTraffic()
    const start = { milliseconds: performance.now() - started, messages, bytes }
    const churn = new Churn(network, settings)
    let done = 0
    const doing = (step: string): void => oversight.progress(`Queries (${step})`, done, settings.queries)
    const ask = async (task: Task, warm: boolean): Promise<Asking> => {
      const { kind, peer, question } = task
      doing(warm ? 'asking again' : 'asking')
      await churn.prepare(peer)
      await network.takeTraffic()
      const [{ rows, missing, first, last, mirrored = 0 }] = await Promise.all([
        network.ask(peer, question),
        churn.turn(peer),
      ])
      const traffic = await network.takeTraffic()
      doing('checking the answer')
      const timedOut = missing.some(({ name, reason }) => name === 'timeout' || reason.includes('in time'))
      return {
        ...{ kind, warm, at: question.at, text: 'sparql' in question ? question.sparql : question.clause },
        ...{
          rows: rows.length,
          first,
          last,
          messages: traffic.messages,
          bytes: traffic.bytes,
          ...reachOf(question.at, traffic),
        },
        ...{
          missing: missing.map(({ name }) => name),
          timedOut,
          mirrored,
          fault: task.fault(rows, missing.length === 0),
        },
      }
    }
    const askings: Asking[] = []
    for (; done < settings.queries; done++) {
      doing('finding the reference answer')
      const task = workload.next()
      askings.push(await ask(task, false), await ask(task, true))
    }
    return { summary: summarise(settings, edges.length, start, await network.peakMemory(), askings), askings }
  })
}
