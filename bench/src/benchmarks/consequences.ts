/** Our DECA against the thesis's, on the same networks and inputs, over the same simulated links. */
import { setTimeout as sleep } from 'node:timers/promises'
import { createNetwork, Refuter, type Literal } from '../../../packages/deca/src/index.js'
import type { Deliver } from '../../../packages/deca/src/library.js'
import { SeededRandom } from '../../../simulations/src/seeded-random.js'
import { median } from '../../../simulations/src/statistics.js'
import { randomInput, theoriesOf, type TheoryShape } from '../../../simulations/src/theories.js'
import { linksOf } from '../../../simulations/src/topology.js'
import { figure, sum, timed, type Bench, type Comparison } from '../measure/measure.js'
import { PlainDeca } from '../rivals/plain-deca.js'

/** One way, in milliseconds. */
const LATENCY = 2
const TIMEOUT_SECONDS = 1

/** In the first, as in the published experiments, few literals are reached twice. In the second, most are. */
const WORLDS: Record<string, Omit<TheoryShape, 'ternary'> & { degree: number }> = {
  'Sparse: 100 peers, 70 variables and clauses each, degree 10, 2 mappings a link': {
    ...{ peers: 100, variables: 70, clauses: 70, mappings: 2, degree: 10 },
  },
  'Dense: 12 peers, 4 variables and 2 clauses each, degree 4, 3 mappings a link': {
    ...{ peers: 12, variables: 4, clauses: 2, mappings: 3, degree: 4 },
  },
}

interface Trial {
  ended: boolean
  messages: number
  /** When the asker had an implicate beyond the input, and when it had them all. */
  first: number
  last: number
  clauses: readonly (readonly string[])[]
}

async function trial(
  search: (deliver: Deliver, found: () => void) => Promise<Trial['clauses'] | undefined>,
): Promise<Trial> {
  let messages = 0
  let first: number | undefined
  const deliver: Deliver = async (_from, _to, handle) => {
    messages += 2
    await sleep(LATENCY)
    return handle().finally(() => sleep(LATENCY))
  }
  const started = performance.now()
  const [last, clauses] = await timed(() => search(deliver, () => (first ??= performance.now() - started)))
  // The word that a search is over is still on its way, and counts.
  for (let before = -1; before < messages;) {
    before = messages
    await sleep(10 * LATENCY)
  }
  return { ended: clauses !== undefined, messages, first: first ?? last, last, clauses: clauses ?? [] }
}

/** Either may return implicates of the network alone, and those need not be the same. */
function expectSameProper(network: string[][], ours: Trial['clauses'], theirs: Trial['clauses']): void {
  const refuter = new Refuter(network as Literal[][])
  for (const [some, others] of [
    [ours, theirs],
    [theirs, ours],
  ]) {
    const known = new Set(others.map((clause) => clause.toSorted().join(' ')))
    for (const clause of some.filter((each) => !known.has(each.toSorted().join(' ')))) {
      const work = refuter.implies(clause as Literal[])
      let step = work.next()
      while (step.done !== true) step = work.next()
      if (!step.value) throw new Error(`only one of the two algorithms found ${clause.join(' ')}`)
    }
  }
}

export async function benchConsequences({ quick, seed, signal, progress }: Bench): Promise<Comparison[]> {
  const inputs = quick ? 3 : 30
  const comparisons: Comparison[] = []
  for (const [world, size] of Object.entries(WORLDS)) {
    const detail = [
      [
        'Three-literal',
        'Ours ended',
        'Plain ended',
        'Messages, ours',
        'plain',
        'Ratio',
        'First, ms, ours',
        'plain',
        'Last, ms, ours',
        'plain',
      ],
    ]
    const ratios: number[] = []
    for (const ternary of [0, 0.2, 1]) {
      const dice = new SeededRandom(seed)
      const shape = { ...size, ternary }
      const theories = theoriesOf(shape, linksOf({ ...size, topology: 'small-world', rewired: 0.1 }, dice), dice)
      const pairs: [Trial, Trial][] = []
      while (pairs.length < inputs) {
        signal.throwIfAborted()
        progress(`DECA, ${ternary * 100}% three-literal mappings`, pairs.length, inputs)
        const { peer, literal } = randomInput(shape, dice)
        let carry: Deliver = (_from, _to, handle) => handle()
        const deliver: Deliver = (from, to, handle) => carry(from, to, handle)
        const network = createNetwork(Object.fromEntries(theories.map((theory, at) => [`p${at}`, theory])), { deliver })
        const plain = new PlainDeca(theories.flat(), deliver)
        const timeout = quick ? 0.5 : TIMEOUT_SECONDS
        const ours = await trial(async (link, found) => {
          carry = link
          const onImplicate = (clause: string[]): unknown => clause.join() !== literal && found()
          const { complete, clauses } = await network.consequences(`p${peer}`, literal, { timeout, onImplicate })
          return complete ? clauses : undefined
        })
        const theirs = await trial((link, found) => {
          carry = link
          return plain.consequences(literal, AbortSignal.timeout(timeout * 1000), found).catch(() => undefined)
        })
        if (ours.ended && theirs.ended) expectSameProper(theories.flat(), ours.clauses, theirs.clauses)
        pairs.push([ours, theirs])
      }
      const both = pairs.filter((pair) => pair.every(({ ended }) => ended))
      const sides = <T>(of: (trials: Trial[]) => T, among = both): T[] =>
        [0, 1].map((side) => of(among.map((pair) => pair[side])))
      const messages = sides((trials) => sum(trials.map((each) => each.messages)))
      ratios.push(messages[1] / messages[0])
      detail.push([
        `${ternary * 100}%`,
        ...sides((trials) => `${trials.filter(({ ended }) => ended).length} of ${inputs}`, pairs),
        ...messages.map(figure),
        figure(messages[1] / messages[0]),
        ...sides((trials) => figure(median(trials.map(({ first }) => first)))),
        ...sides((trials) => figure(sum(trials.map(({ last }) => last)) / trials.length)),
      ])
    }
    comparisons.push({
      ...{ work: `Consequences. ${world}`, rival: "The thesis's DECA", detail },
      result: `the plain algorithm sends ${ratios.map(figure).join(', ')} times our messages, at 0%, 20% and 100%`,
    })
  }
  return comparisons
}
