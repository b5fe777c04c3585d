/** A simulation's settings. This module imports little, since the command line's help reads it. */
import { InputError, oneOf } from '../../packages/common/src/index.js'
import { TOPOLOGIES } from './topology.js'

interface Quantity {
  meaning: string
  /** For the SPARQL workload, and for the propositional one where that differs. Undefined where it has no use. */
  default: readonly [sparql: number | undefined, propositional?: number | undefined]
  least: number
  most: number
  whole?: false
}

const share = { least: 0, most: 1, whole: false } as const

export const QUANTITIES = {
  peers: { meaning: 'how many peers', default: [100], least: 1, most: 100_000 },
  seed: { meaning: 'what the network and the queries are drawn from', default: [1], least: 0, most: 2 ** 31 },
  processes: { meaning: 'how many processes to spread the peers over', default: [1], least: 1, most: 256 },
  degree: {
    meaning: 'links at each peer, in a small world or a scale-free network',
    default: [10],
    least: 2,
    most: 1_000,
  },
  rewired: { meaning: "the share of a small world's links that go to a far peer", default: [0.1], ...share },
  terms: {
    meaning: 'classes, and as many properties, at each peer; or variables',
    default: [20, 70],
    least: 3,
    most: 100_000,
  },
  axioms: {
    meaning: "axioms, or two-literal clauses, in each peer's own terms",
    default: [20, 70],
    least: 0,
    most: 1_000_000,
  },
  mappings: { meaning: 'mappings on each link', default: [5, 2], least: 0, most: 10_000 },
  facts: { meaning: 'facts at each peer', default: [100, undefined], least: 0, most: 10_000_000 },
  public: { meaning: 'the share of terms from a vocabulary that nobody owns', default: [0, undefined], ...share },
  ternary: { meaning: 'the share of mappings that have three literals', default: [undefined, 0], ...share },
  targets: { meaning: 'target variables at each peer', default: [undefined, 40], least: 1, most: 100_000 },
  latency: {
    meaning: 'milliseconds that a message takes over a link',
    default: [0],
    least: 0,
    most: 10_000,
    whole: false,
  },
  jitter: { meaning: 'up to this many more, at random', default: [0], least: 0, most: 10_000, whole: false },
  churn: {
    meaning: 'the share of peers that are away; one leaves and one returns during each query',
    default: [0],
    ...share,
    most: 0.9,
  },
  mirrors: {
    meaning: 'how many of its neighbours keep a mirror of each peer',
    default: [0, undefined],
    least: 0,
    most: 1_000,
  },
  queries: { meaning: 'how many queries, each asked cold and then warm', default: [50], least: 1, most: 1_000_000 },
  timeout: { meaning: 'seconds for each query', default: [30], least: 0.001, most: 86_400, whole: false },
} as const satisfies Record<string, Quantity>

export const CHOICES = {
  transport: { meaning: 'what links run over', among: ['tcp', 'memory'] },
  topology: { meaning: 'who is linked to whom', among: TOPOLOGIES },
  workload: { meaning: 'what is asked', among: ['sparql', 'propositional'] },
} as const

export type Settings = Record<keyof typeof QUANTITIES, number> & {
  [Name in keyof typeof CHOICES]: (typeof CHOICES)[Name]['among'][number]
}

export function describeDefault({ default: values }: Quantity): string {
  const [sparql, propositional] = values
  if (values.length === 1) return `default: ${sparql ?? ''}`
  if (sparql === undefined || propositional === undefined) {
    return `${sparql === undefined ? 'propositional' : 'SPARQL'} only; default: ${sparql ?? propositional ?? ''}`
  }
  return `default: ${sparql}, or ${propositional} if propositional`
}

/** Checks what was given, and fills in the rest. */
export function settingsOf(given: Partial<Record<keyof Settings, string | number>>): Settings {
  const choose = <T extends string>(name: keyof typeof CHOICES, among: readonly T[]): T =>
    oneOf(name, String(given[name] ?? among[0]), among)
  const workload = choose('workload', CHOICES.workload.among)
  const quantities = Object.entries<Quantity>(QUANTITIES).map(
    ([name, { default: values, least, most, whole = true }]) => {
      const fallback = values.at(workload === 'sparql' ? 0 : -1)
      const text = given[name as keyof Settings]
      if (text !== undefined && fallback === undefined)
        throw new InputError(`--${name} has no meaning for the ${workload} workload`)
      const value = text === undefined ? (fallback ?? least) : text === '' ? NaN : Number(text)
      if (value >= least && value <= most && (!whole || Number.isInteger(value))) return [name, value]
      throw new InputError(
        `--${name} must be a ${whole ? 'whole ' : ''}number from ${least} to ${most}, not "${text ?? ''}"`,
      )
    },
  )
  const settings = {
    ...(Object.fromEntries(quantities) as Record<keyof typeof QUANTITIES, number>),
    ...{ workload, transport: choose('transport', CHOICES.transport.among), topology: choose('topology', TOPOLOGIES) },
  }
  if (settings.transport === 'memory' && settings.processes > 1) {
    throw new InputError('the memory transport stays within one process: use --transport tcp with --processes')
  }
  return {
    ...settings,
    processes: Math.min(settings.processes, settings.peers),
    targets: Math.min(settings.targets, settings.terms),
  }
}
