/** Many clients query a network for a long time. Every answer is checked, and memory and open files are watched. */
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../../../packages/common/src/index.js'
import { SeededRandom, times } from '../../../simulations/src/seeded-random.js'
import { settingsOf } from '../../../simulations/src/settings.js'
import { generate, writeNetwork } from '../../../simulations/src/simulate.js'
import { median, quantile } from '../../../simulations/src/statistics.js'
import { startDaemon } from '../measure/daemon.js'
import { figure, megabytes, timed, type Bench, type Comparison } from '../measure/measure.js'

const [PEERS, CLIENTS, QUERIES, SAMPLES] = [16, 64, 500, 60]

interface Results {
  head: { vars: string[] }
  results: { bindings: Record<string, { type: string; value: string }>[] }
}

export async function benchSoak({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  const seconds = quick ? 3 : 600
  const world = generate(settingsOf({ peers: PEERS, degree: 4, seed, public: 0.05 }))
  const tasks = times(QUERIES, () => world.workload.next())
  const manifest = await writeNetwork(world, join(dir, 'soak'))
  const { process: network, peers } = await startDaemon(['up', manifest], signal)
  try {
    const [latencies, errors, samples]: [number[], string[], number[][]] = [[], [], []]

    const ask = async ({ peer, question, ...task }: (typeof tasks)[number]): Promise<void> => {
      const response = await fetch(`${peers[peer].url}/sparql`, {
        method: 'POST',
        body: new URLSearchParams({ query: 'sparql' in question ? question.sparql : '' }),
        signal: AbortSignal.timeout(120_000),
      })
      if (!response.ok) throw new Error(await response.text())
      const { head, results } = (await response.json()) as Results
      const rows = results.bindings.map((row) =>
        head.vars.map((name) => (row[name].type === 'literal' ? `"${row[name].value}"` : row[name].value)).join(' '),
      )
      const fault = task.fault(rows, true)
      if (fault !== undefined) throw new Error(fault)
    }
    const client = async (number: number): Promise<void> => {
      for (const dice = new SeededRandom(seed + number); samples.length < SAMPLES && !signal.aborted;) {
        const [milliseconds] = await timed(() =>
          ask(dice.pick(tasks)).catch((error: unknown) => errors.push(messageOf(error))),
        )
        latencies.push(milliseconds)
      }
    }
    const sample = async (): Promise<void> => {
      for (const started = performance.now(); samples.length < SAMPLES;) {
        progress('Soaking', samples.length, SAMPLES)
        await sleep(
          Math.max(0, started + ((samples.length + 1) * seconds * 1000) / SAMPLES - performance.now()),
          undefined,
          { signal },
        )
        const text = await (await fetch(`${peers[0].url}/metrics`, { signal })).text()
        const value = (name: string): number => Number(new RegExp(`^${name} (.*)`, 'm').exec(text)?.[1])
        samples.push([megabytes(value('process_resident_memory_bytes')), value('process_open_fds')])
      }
    }
    await Promise.all([sample(), ...times(CLIENTS, client)])

    const fifths = times(5, (at) => samples.slice((at * SAMPLES) / 5, ((at + 1) * SAMPLES) / 5))
    const [memory, files] = [0, 1].map((column) => fifths.map((fifth) => median(fifth.map((each) => each[column]))))
    return [
      {
        ...{
          work: `${CLIENTS} clients query ${PEERS} peers over HTTP for ${seconds} s`,
          rival: 'The start of the same run',
        },
        result:
          `${figure(latencies.length)} queries, ${errors.length} errors or wrong answers; ` +
          `median ${figure(median(latencies))} ms, p99 ${figure(quantile(latencies, 0.99))} ms; ` +
          // The first fifth is for caches to fill.
          `from the second fifth of the run to the last, memory changes by a factor of ${figure(memory[4] / memory[1])}`,
        faults: errors.slice(0, 1),
        detail: [
          ['Fifth of the run', '1', '2', '3', '4', '5'],
          ['Resident MB', ...memory.map(figure)],
          ['Open files', ...files.map(figure)],
        ],
      },
    ]
  } finally {
    await network.kill()
  }
}
