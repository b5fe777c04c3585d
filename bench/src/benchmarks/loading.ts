/** Loading, a store ten times the size, and the cost of a command. */
import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { entry } from '../../../packages/common/src/index.js'
import { median } from '../../../simulations/src/statistics.js'
import { writeUniversities } from '../data/corpus.js'
import { QUERIES } from '../data/universities.js'
import { COMMAND, startDaemon } from '../measure/daemon.js'
import { figure, megabytes, speedOf, timed, type Bench, type Comparison, type Cost } from '../measure/measure.js'
import { inChild } from '../rivals/children.js'
import { countOf, using } from '../rivals/engine.js'
import { rivalStores } from '../rivals/installed.js'

const describe = ({ milliseconds, memory }: Cost): string[] => [figure(milliseconds / 1000), figure(megabytes(memory))]

const COUNT = 'SELECT (COUNT(*) AS ?triples) { ?s ?p ?o }'
const COUNT_SECONDS = 120

export async function benchLoad(bench: Bench): Promise<Comparison[]> {
  const { quick, seed, dir, signal, progress } = bench
  const file = await writeUniversities(join(dir, 'load.nt'), quick ? 5_000 : 500_000, seed)
  const rounds = quick ? 1 : 3
  const runs = new Map<string, Cost[]>()
  let [triples, builds]: [number, string[]] = [0, []]
  for (let round = 0; round < rounds; round++) {
    progress('Loading', round, rounds)
    const home = join(dir, `round${round}`)
    const ours = await inChild('loadOurs', [join(home, 'peer'), file], signal)
    entry(runs, 'SomeRDFS', () => []).push(ours)
    triples = ours.triples
    const rivals = rivalStores({ ...bench, dir: home })
    for (const rival of rivals) {
      await using([rival], async () => {
        entry(runs, rival.name, () => []).push(await rival.load([file]))
        if ((await countOf(rival, COUNT, COUNT_SECONDS)) !== triples)
          throw new Error(`${rival.name} holds another number of triples`)
      })
    }
    builds = rivals.map(({ build }) => build)
  }
  const sides = Array.from(runs, ([name, costs]) => ({
    name,
    milliseconds: median(costs.map(({ milliseconds }) => milliseconds)),
    memory: Math.max(...costs.map(({ memory }) => memory)),
  }))
  const [ours, ...rivals] = sides
  return [
    {
      work: `Load ${figure(triples)} triples, durably`,
      rival: builds,
      result: rivals.map(({ name, milliseconds }) => `${speedOf(milliseconds / ours.milliseconds)} than ${name}`),
      detail: [['', 'Seconds', 'Peak MB'], ...sides.map((side) => [side.name, ...describe(side)])],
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
  const node = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)(process.execPath, args, { signal })).stdout
  const home = join(dir, 'served')
  await node(COMMAND, 'init', home)
  await node(COMMAND, 'load', home, await writeUniversities(`${home}.nt`, 5_000, seed))
  const daemon = await startDaemon(['serve', home], signal)
  try {
    const expected = await node(COMMAND, 'query', home, QUERIES[2].text)
    const [ours, bare]: number[][] = [[], []]
    for (const runs = quick ? 2 : 30; ours.length < runs;) {
      progress('Commands', ours.length, runs)
      const [milliseconds, output] = await timed(() => node(COMMAND, 'query', home, QUERIES[2].text))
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
      },
    ]
  } finally {
    await daemon.process.kill()
  }
}
