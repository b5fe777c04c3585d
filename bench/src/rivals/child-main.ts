/** The jobs of children.ts. Each imports only what it needs, since what is loaded counts towards its memory. */
import type { Edge } from '../../../simulations/src/topology.js'
import { digestOf, timed, warmTime, type Cost, type Solution } from '../measure/measure.js'

async function costOf(job: () => unknown): Promise<Cost> {
  const [milliseconds] = await timed(job)
  return { milliseconds, memory: process.resourceUsage().maxRSS * 1024 }
}

export const JOBS = {
  async loadOurs(dir: string, files: string | string[]): Promise<Cost & { triples: number }> {
    const peer = await (await import('../../../packages/peer/src/library.js')).createPeer({ dir })
    const cost = await costOf(() => peer.load(files))
    const triples = peer.status().triples.shared
    await peer.stop()
    return { ...cost, triples }
  },

  /** The warm time of each query at a peer that has just been opened. */
  async queryOurs(
    dir: string,
    queries: string[],
  ): Promise<{ memory: number; answers: { milliseconds: number; digest: string }[] }> {
    const peer = await (await import('../../../packages/peer/src/library.js')).createPeer({ dir })
    const answers = []
    for (const query of queries) {
      const ask = async (): Promise<Solution[]> =>
        (await (await peer.queryBindings(query)).toArray()).map((row) =>
          [...row].flatMap(([name, term]) => [name.value, term.value]),
        )
      answers.push({ digest: digestOf(await ask()), milliseconds: await warmTime(ask, false) })
    }
    await peer.stop()
    return { answers, memory: process.resourceUsage().maxRSS * 1024 }
  },

  async startOurs(manifest: string): Promise<Cost> {
    const { readManifest, startCluster } = await import('../../../packages/peer/src/index.js')
    return costOf(async () => startCluster(await readManifest(manifest)))
  },

  async startLibp2p(peers: number, edges: readonly Edge[]): Promise<Cost> {
    const { connectBare } = await import('./bare-libp2p.js')
    return costOf(() => connectBare(peers, edges))
  },
}

process.once('message', ({ job, given }: { job: keyof typeof JOBS; given: never[] }) => {
  const run: (...values: never[]) => Promise<unknown> = JOBS[job].bind(JOBS)
  void run(...given).then((result) => process.send?.(result))
})
process.once('disconnect', () => process.exit())
