/** Many clients query a network for a long time. Every answer is checked, and memory and files must stay flat. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { messageOf } from '../../packages/common/src/index.js'
import { SeededRandom, times } from '../../simulations/src/seeded-random.js'
import { settingsOf } from '../../simulations/src/settings.js'
import { generate, writeNetwork } from '../../simulations/src/simulate.js'
import { median, quantile } from '../../simulations/src/statistics.js'
import { figure, megabytes, timed, type Bench, type Comparison } from './measure.js'

const [PEERS, CLIENTS, QUERIES, SAMPLES] = [16, 64, 500, 60]
/** How much more than in the second fifth of the run may be held in the last. The first is for caches to fill. */
const FLAT = 1.1

interface Results {
  head: { vars: string[] }
  results: { bindings: Record<string, { type: string; value: string }>[] }
}

export async function benchSoak({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  const seconds = quick ? 3 : 600
  const world = generate(settingsOf({ peers: PEERS, degree: 4, seed, public: 0.05 }))
  const tasks = times(QUERIES, () => world.workload.next())
  const bin = fileURLToPath(new URL('../../packages/cli/src/main.js', import.meta.url))
  const manifest = await writeNetwork(world, join(dir, 'soak'))
  const network = spawn(process.execPath, [bin, 'up', manifest, '--json', '--http', '127.0.0.1:0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  try {
    const [line] = (await once(createInterface(network.stdout), 'line', { signal })) as [string]
    const { peers } = JSON.parse(line) as { peers: { url: string }[] }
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
          `${figure(latencies.length)} queries, ${errors.length} errors or wrong answers${errors.length > 0 ? ` (the first: ${errors[0]})` : ''}; ` +
          `median ${figure(median(latencies))} ms, p99 ${figure(quantile(latencies, 0.99))} ms`,
        target: 'no error, flat memory and file descriptors',
        met: errors.length === 0 && memory[4] <= memory[1] * FLAT && files[4] <= files[1] * FLAT,
        detail: [
          ['Fifth of the run', '1', '2', '3', '4', '5'],
          ['Resident MB', ...memory.map(figure)],
          ['Open files', ...files.map(figure)],
        ],
      },
    ]
  } finally {
    network.kill()
    await once(network, 'exit')
  }
}
