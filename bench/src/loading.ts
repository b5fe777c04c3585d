/** Loading, a store ten times the size, and the cost of a command. */
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { median } from '../../simulations/src/statistics.js'
import type { Cost } from './child-main.js'
import { inChild } from './children.js'
import { writeUniversities } from './corpus.js'
import { figure, megabytes, timed, type Bench, type Comparison } from './measure.js'
import { QUERIES } from './universities.js'

const describe = ({ milliseconds, memory }: Cost): string[] => [figure(milliseconds / 1000), figure(megabytes(memory))]

export async function benchLoad({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  const file = await writeUniversities(join(dir, 'load.nt'), quick ? 5_000 : 500_000, seed)
  const rounds = quick ? 1 : 3
  const runs: (Cost & { triples: number })[][] = [[], []]
  for (let round = 0; round < rounds; round++) {
    progress('Loading', round, rounds)
    runs[0].push(await inChild('loadOurs', [join(dir, `load${round}`), file], signal))
    runs[1].push(await inChild('loadOxigraph', [file], signal))
  }
  const [{ triples }] = runs[0]
  if (runs.flat().some((run) => run.triples !== triples))
    throw new Error('the two stores hold different numbers of triples')
  const [ours, theirs] = runs.map((side) => ({
    milliseconds: median(side.map((run) => run.milliseconds)),
    memory: Math.max(...side.map((run) => run.memory)),
  }))
  const faster = theirs.milliseconds / ours.milliseconds
  return [
    {
      ...{ work: `Load ${figure(triples)} triples, durably`, rival: 'Oxigraph, in memory' },
      result: `${figure(faster)} times faster, in ${figure(megabytes(ours.memory))} MB`,
      ...{ target: '2 times faster, in under 250 MB', met: faster >= 2 && megabytes(ours.memory) < 250 },
      detail: [
        ['', 'Seconds', 'MB'],
        ['Ours', ...describe(ours)],
        ['Oxigraph', ...describe(theirs)],
      ],
    },
  ]
}

export async function benchGrowth({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  // These are about the first department, which is the same in both.
  const selective = [0, 2, 3, 6].map((at) => QUERIES[at].text)
  const sides = []
  for (const size of quick ? [5_000, 50_000] : [500_000, 5_000_000]) {
    progress(`Loading ${figure(size)} triples`, sides.length, 2)
    const home = join(dir, `grown${size}`)
    const load = await inChild('loadOurs', [home, await writeUniversities(`${home}.nt`, size, seed)], signal)
    sides.push({ load, ...(await inChild('queryOurs', [home, selective], signal)) })
  }
  const [small, large] = sides
  if (large.answers.some(({ digest }, at) => digest !== small.answers[at].digest))
    throw new Error('the larger store gives another answer')
  const loading = large.load.milliseconds / small.load.milliseconds
  const asking = Math.max(...large.answers.map(({ milliseconds }, at) => milliseconds / small.answers[at].milliseconds))
  const memory = megabytes(Math.max(large.load.memory, large.memory))
  return [
    {
      ...{ work: `${figure(large.load.triples)} triples at one peer`, rival: `${figure(small.load.triples)} triples` },
      result: `the load takes ${figure(loading)} times as long, the worst of four selective queries ${figure(asking)} times, in ${figure(memory)} MB`,
      ...{
        target: 'at most 12 times; at most 2 times; under 1 GB',
        met: loading <= 12 && asking <= 2 && memory < 1024,
      },
      detail: [
        ['Triples', 'Load, s', 'MB', 'Queries, ms'],
        ...sides.map(({ load, answers }) => [
          figure(load.triples),
          ...describe(load),
          answers.map(({ milliseconds }) => figure(milliseconds)).join(', '),
        ]),
      ],
    },
  ]
}

export async function benchCommand({ quick, seed, dir, signal, progress }: Bench): Promise<Comparison[]> {
  const bin = fileURLToPath(new URL('../../packages/cli/src/main.js', import.meta.url))
  const node = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)(process.execPath, args, { signal })).stdout
  const home = join(dir, 'served')
  await node(bin, 'init', home)
  await node(bin, 'load', home, await writeUniversities(`${home}.nt`, 5_000, seed))
  const daemon = spawn(process.execPath, [bin, 'serve', home, '--json', '--http', '127.0.0.1:0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  try {
    await once(daemon.stdout, 'data', { signal })
    const expected = await node(bin, 'query', home, QUERIES[2].text)
    const [ours, bare]: number[][] = [[], []]
    for (const runs = quick ? 2 : 30; ours.length < runs;) {
      progress('Commands', ours.length, runs)
      const [milliseconds, output] = await timed(() => node(bin, 'query', home, QUERIES[2].text))
      if (output !== expected || !output.includes('Publication')) throw new Error('the command gave another answer')
      ours.push(milliseconds)
      bare.push((await timed(() => node('-e', '0')))[0])
    }
    const slower = median(ours) / median(bare)
    const result = `${figure(slower)} times as long: ${figure(median(ours))} ms against ${figure(median(bare))}`
    return [
      {
        work: '`somerdfs query` against a running daemon',
        rival: '`node -e 0`',
        result,
        target: 'at most 4 times',
        met: slower <= 4,
      },
    ]
  } finally {
    daemon.kill()
    await once(daemon, 'exit')
  }
}
