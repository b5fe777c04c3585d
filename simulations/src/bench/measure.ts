/** What the benchmarks share: timing, averages, and the shape of a result. */

/** One line of the report: ours against a rival, on the same work in the same run. */
export interface Comparison {
  work: string
  rival: string
  /** What was measured, in words, with the ratio. */
  result: string
  target: string
  met: boolean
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
  signal: AbortSignal
  progress(title: string, done: number, total: number): void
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
