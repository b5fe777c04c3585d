/** Summary statistics of a simulation's results. */
import type { Settings } from './settings.js'
import { quantile } from './statistics.js'

/** One query, asked once. Times are in milliseconds. */
export interface Asking {
  kind: string
  /** Whether it had just been asked before. */
  warm: boolean
  at: string
  text: string
  rows: number
  first?: number
  last: number
  reached: number
  depth: number
  /** Requests and replies, on each link that they cross, and the bytes of their bodies. */
  messages: number
  bytes: number
  missing: string[]
  timedOut: boolean
  /** How many mirrors stood in. */
  mirrored: number
  /** Why the answer is wrong. */
  fault?: string
}

export const MEASURES = {
  first: 'To the first answer, ms',
  last: 'To the last answer, ms',
  rows: 'Answers',
  reached: 'Peers reached',
  depth: 'Depth, in links',
  messages: 'Messages',
  bytes: 'Bytes',
} as const
type Measure = keyof typeof MEASURES

/** Null where there is nothing to measure, as when no query had an answer. */
type Spread = Record<'median' | 'p95' | 'p99', number | null>
type Round = Record<Measure, Spread> & { timeouts: number }

export interface Summary {
  peers: number
  links: number
  queries: number
  /** How many queries had such an answer, cold or warm. */
  wrong: number
  incomplete: number
  timeouts: number
  /** Of the answers, two for each query: how many were complete, and in how many a mirror stood in. */
  answers: { all: number; complete: number; mirrored: number }
  /** Until every peer would answer in full. */
  start: { milliseconds: number; messages: number; bytes: number }
  /** The peak of all the peers' processes together, in bytes. */
  memory: number
  cold: Round
  warm: Round
  /** The first few wrong answers. */
  faults: { at: string; query: string; fault: string }[]
  /** The first few incomplete answers, and what each lacked. */
  gaps: { at: string; query: string; missing: string[] }[]
  settings: Settings
}

export interface Outcome {
  summary: Summary
  askings: Asking[]
}

function roundOf(askings: readonly Asking[]): Round {
  const spread = (measure: Measure): Spread => {
    const values = askings.flatMap((asking) => asking[measure] ?? [])
    const [median, p95, p99] = [0.5, 0.95, 0.99].map((share) =>
      values.length > 0 ? Math.round(quantile(values, share) * 100) / 100 : null,
    )
    return { median, p95, p99 }
  }
  const spreads = Object.fromEntries(
    Object.keys(MEASURES).map((measure) => [measure, spread(measure as Measure)]),
  ) as Record<Measure, Spread>
  return { ...spreads, timeouts: askings.filter(({ timedOut }) => timedOut).length }
}

/** @param askings Each query cold, and then warm. */
export function summarise(
  settings: Settings,
  links: number,
  start: Summary['start'],
  memory: number,
  askings: readonly Asking[],
): Summary {
  const queriesWith = (has: (asking: Asking) => boolean): number =>
    new Set(askings.flatMap((asking, at) => (has(asking) ? at >> 1 : []))).size
  return {
    ...{ peers: settings.peers, links, queries: askings.length / 2 },
    wrong: queriesWith(({ fault }) => fault !== undefined),
    incomplete: queriesWith(({ missing }) => missing.length > 0),
    timeouts: queriesWith(({ timedOut }) => timedOut),
    answers: {
      all: askings.length,
      complete: askings.filter(({ missing }) => missing.length === 0).length,
      mirrored: askings.filter(({ mirrored }) => mirrored > 0).length,
    },
    ...{ start: { ...start, milliseconds: Math.round(start.milliseconds) }, memory },
    cold: roundOf(askings.filter(({ warm }) => !warm)),
    warm: roundOf(askings.filter(({ warm }) => warm)),
    faults: askings
      .flatMap(({ at, text, fault }) => (fault === undefined ? [] : { at, query: text, fault }))
      .slice(0, 5),
    gaps: askings
      .flatMap(({ at, text, missing }) => (missing.length > 0 ? { at, query: text, missing } : []))
      .slice(0, 5),
    settings,
  }
}

const shown = (value: number | null): string =>
  value?.toLocaleString('en', { maximumFractionDigits: value < 10 ? 1 : 0 }) ?? '–'

export function headlines({
  peers,
  links,
  queries,
  wrong,
  incomplete,
  timeouts,
  answers,
  start,
  memory,
  settings,
}: Summary): string[] {
  const { topology, transport, workload, seed } = settings
  return [
    `${shown(peers)} peers and ${shown(links)} links (${topology}, ${transport}, seed ${seed}) were ready in ` +
      `${shown(start.milliseconds / 1000)} s and ${shown(start.messages)} messages. They took ${shown(memory / 2 ** 20)} MB at most.`,
    `${shown(queries)} ${workload === 'sparql' ? 'SPARQL' : workload} queries: ${wrong} wrong, ${incomplete} incomplete, ${timeouts} timed out.`,
    ...(settings.churn > 0
      ? [
          `${answers.complete} of ${answers.all} answers were complete. A mirror stood in for some peer in ${answers.mirrored}.`,
        ]
      : []),
  ]
}

/** The first row is the heading. */
export function tableOf({ cold, warm }: Summary): string[][] {
  const rows = Object.entries(MEASURES).map(([measure, title]) => [
    title,
    ...[cold, warm].flatMap((round) => Object.values(round[measure as Measure]).map(shown)),
  ])
  return [['', 'Cold: median', 'p95', 'p99', 'Warm: median', 'p95', 'p99'], ...rows]
}
