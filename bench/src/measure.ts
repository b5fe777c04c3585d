/** What the benchmarks share: timing, averages, and the shape of a result. */
import { createHash } from 'node:crypto'
import { median } from '../../simulations/src/statistics.js'

/** One line of the report: ours against a rival, on the same work in the same run. */
export interface Comparison {
  work: string
  rival: string
  /** What was measured, in words, with the ratio. */
  result: string
  target?: string
  met?: boolean
  /** The figures behind it, as rows of a table whose first row is its heading. */
  detail?: string[][]
  /** For a plot: ours and the rival's, on a common scale. */
  bars?: { unit: string; rows: { label: string; ours: number; rival: number }[] }
}

export interface Bench {
  /** Smaller sizes, to check that the benchmark runs. Its figures mean nothing. */
  quick: boolean
  seed: number
  /** A network.json to use in place of generated university data. */
  network?: string
  /** A folder of DL-Lite ontologies and their queries, to use in place of a generated one. */
  ontologies?: string
  signal: AbortSignal
  progress: (title: string, done: number, total: number) => void
  /** How many seconds a rival may take over one query. */
  cap: number
  /** A folder that is removed afterwards. */
  dir: string
}

export async function timed<T>(job: () => Promise<T> | T): Promise<[milliseconds: number, result: T]> {
  const started = performance.now()
  const result = await job()
  return [performance.now() - started, result]
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0)

export const geometricMean = (values: readonly number[]): number => Math.exp(sum(values.map(Math.log)) / values.length)

/** To three significant figures, with thousands marked. */
export const figure = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 })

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
