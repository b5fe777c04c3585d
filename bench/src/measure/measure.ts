/** What the benchmarks share: timing, averages, and the shape of a result. */
import { createHash } from 'node:crypto'
import { median } from '../../../simulations/src/statistics.js'

/** One entry of the report: ours against one rival or several, on the same work in the same run. */
export interface Comparison {
  work: string
  rival: string | string[]
  /** What was measured, in words, with the ratio. */
  result: string | string[]
  /** The figures behind it, as rows of a table whose first row is its heading. */
  detail?: string[][]
  /** What a reader must know to judge the figures. */
  notes?: string[]
  /** Wrong answers and errors. Any of these makes the exit status 1. */
  faults?: string[]
  chart?: Chart
}

/** The time of each query on each engine. Ours is the first of the series. */
export interface Chart {
  labels: string[]
  /** `capped` marks a time that is only a lower bound. A query that an engine failed has no point. */
  series: { name: string; points: { label: string; milliseconds: number; capped: boolean }[] }[]
}

/** Thrown by a benchmark that lacks its input. The message says how to supply it. */
export class Skipped extends Error {}

/** The native rivals that are installed. */
export interface Installed {
  /** A Python that can import pyoxigraph. */
  python?: string
  virtuoso?: { server: string; isql: string }
}

export interface Bench {
  /** Smaller sizes, to check that the benchmark runs. Its figures mean nothing. */
  quick: boolean
  seed: number
  /** A network.json to use in place of generated university data. */
  network?: string
  /** A folder of DL-Lite ontologies and their queries, to use in place of a generated one. */
  ontologies?: string
  /** A folder with the data and the query templates of the Berlin SPARQL Benchmark. */
  bsbm?: string
  installed: Installed
  signal: AbortSignal
  progress: (title: string, done: number, total: number) => void
  /** How many seconds any engine may take over one query. */
  cap: number
  /** A folder that is removed afterwards. */
  dir: string
}

export interface Cost {
  milliseconds: number
  /** The peak of the process, in bytes. NaN where the system does not tell. */
  memory: number
}

export async function timed<T>(job: () => Promise<T> | T): Promise<[milliseconds: number, result: T]> {
  const started = performance.now()
  const result = await job()
  return [performance.now() - started, result]
}

/** Whether a query that has just failed did so at its timeout. A peer may give up a little before that is due. */
export const ranOut = (started: number, timeoutSeconds: number): boolean =>
  performance.now() - started >= 0.8 * timeoutSeconds * 1000

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0)

export const geometricMean = (values: readonly number[]): number => Math.exp(sum(values.map(Math.log)) / values.length)

/** To three significant figures, with thousands marked. */
export const figure = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 })

/** How our time stands to another, in words. */
export const speedOf = (timesFaster: number): string =>
  timesFaster >= 1 ? `${figure(timesFaster)} times faster` : `${figure(1 / timesFaster)} times SLOWER`

export const megabytes = (bytes: number): number => bytes / 2 ** 20

/** The median of at least five runs, after as long again to warm up. */
export async function warmTime(job: () => unknown, quick: boolean): Promise<number> {
  let runs: number[] = []
  for (let round = 0; round < 2; round++) {
    runs = []
    while (runs.length < (quick ? 1 : 5) || (!quick && sum(runs) < 300)) runs.push((await timed(job))[0])
  }
  return median(runs)
}

/** A row: a variable's name and its term's value, for each in turn. */
export type Solution = string[]

/** The same for the same rows, in whatever order they and their variables come. */
export function digestOf(rows: readonly Solution[]): string {
  const lines = rows.map((row) =>
    row
      .flatMap((name, at) => (at % 2 === 0 ? `${name}=${row[at + 1]}` : []))
      .sort()
      .join(' '),
  )
  return createHash('sha256').update(lines.sort().join('\n')).digest('hex')
}
