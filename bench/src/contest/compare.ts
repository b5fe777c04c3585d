/** Turns the times of a contest into ratios, a table and a chart, which show where we lose as plainly as where we win. */
import { figure, geometricMean, speedOf, sum, type Chart, type Comparison } from '../measure/measure.js'
import { ROUNDS, WARM_UP, type Results, type Side, type Timing } from './contest.js'

export interface Options {
  work: string
  /** Which of our sides is compared. The first by default. */
  side?: number
  notes?: string[]
  /** Whether to compare the loads too. */
  loads?: boolean
}

/** How many times faster we are. A rival's error is no measure of its speed, and nor is a cap that both ran into. */
const ratioOf = (ours: Timing, theirs: Timing): number | undefined =>
  theirs.failure !== undefined || (ours.capped && theirs.capped) ? undefined : theirs.milliseconds / ours.milliseconds

function verdictsOn({ tasks }: Results, ours: Side, rival: Side): string[] {
  return [...new Set(tasks.map(({ mix }) => mix))].map((mix) => {
    const members = [...tasks.keys()].filter((at) => tasks[at].mix === mix)
    const measured = members.flatMap((at) => {
      const ratio = ratioOf(ours.timings[at], rival.timings[at])
      return ratio === undefined ? [] : { at, ratio }
    })
    const heading = `${mix === undefined ? 'Against' : `${mix}, against`} ${rival.engine.name}`
    if (measured.length === 0) return `${heading}: no query could be compared`
    const lost = measured.filter(({ ratio }) => ratio < 1).sort((a, b) => a.ratio - b.ratio)
    const stopped = ({ timings }: Side, who: string): string[] => {
      const count = measured.filter(({ at }) => timings[at].capped).length
      return count > 0 ? [`${who} stopped on ${count}`] : []
    }
    return [
      `${heading}: ${speedOf(geometricMean(measured.map(({ ratio }) => ratio)))} in geometric mean`,
      lost.length === 0
        ? `we lose none of ${measured.length}`
        : `we lose ${lost.length} of ${measured.length}, worst ${tasks[lost[0].at].name} (${speedOf(lost[0].ratio)})`,
      ...stopped(rival, 'it was'),
      ...stopped(ours, 'we were'),
      ...(measured.length < members.length ? [`${members.length - measured.length} left out`] : []),
    ].join('; ')
  })
}

function requestsAgainst(ours: Side, rival: Side): string[] {
  const both = [...ours.timings.keys()].filter((at) =>
    [ours, rival].every(({ timings }) => timings[at].requests !== undefined),
  )
  const [sent, theirs] = [ours, rival].map(({ timings }) => figure(sum(both.map((at) => timings[at].requests ?? 0))))
  return both.length > 0 ? [`${sent} requests against ${theirs}, on the ${both.length} queries that both finished`] : []
}

function tableOf({ tasks, rivals }: Results, ours: Side): string[][] {
  const time = ({ failure, capped, milliseconds, reordered }: Timing): string =>
    failure === undefined ? `${capped ? '>' : ''}${figure(milliseconds)}${reordered ? ' *' : ''}` : 'error'
  const verdict = (own: Timing, theirs: Timing): string => {
    const ratio = ratioOf(own, theirs)
    if (ratio === undefined) return '-'
    return `${own.capped || theirs.capped ? '>' : ''}${speedOf(ratio).replace(' times', 'x')}`
  }
  const number = (value = NaN): string => (Number.isNaN(value) ? '-' : figure(value))
  const federations = rivals.some(({ engine }) => 'requests' in engine) ? [ours, ...rivals] : []
  return [
    [
      ...['Query', 'Rows', 'Ours, ms'],
      ...rivals.flatMap(({ engine }) => [`${engine.name}, ms`, 'We are']),
      ...federations.map(({ engine }) => `Requests, ${engine.name}`),
    ],
    ...ours.timings.map((own, at) => [
      ...[tasks[at].name, number(own.rows), time(own)],
      ...rivals.flatMap(({ timings }) => [time(timings[at]), verdict(own, timings[at])]),
      ...federations.map(({ timings }) => number(timings[at].requests)),
    ]),
  ]
}

/** What went wrong, apart into what makes the run fail and what is only told. */
function troublesOf({ tasks, rivals }: Results, ours: Side): Required<Pick<Comparison, 'notes' | 'faults'>> {
  const [notes, faults]: string[][] = [[], []]
  for (const side of [ours, ...rivals]) {
    for (const [at, { failure, differences, checked, rows }] of side.timings.entries()) {
      const where = `${tasks[at].name}: ${side.engine.name}`
      if (failure !== undefined) (side === ours ? faults : notes).push(`${where} failed: ${failure}`)
      const first = differences.find(({ tied }) => !tied) ?? differences.at(0)
      if (first === undefined) continue
      const told = `${where} and ${first.from.name} differ on ${differences.length} of ${checked} answers`
      if (first.tied) notes.push(`${told}, with as many rows. A tie at the LIMIT can cause that.`)
      else if (side.engine.nonconforming) notes.push(`${told}. It gives ${figure(rows)} rows in the median.`)
      else faults.push(`${told}, such as to: ${first.text.trim()}`)
    }
  }
  const unchecked = tasks.filter((_, at) => ours.timings[at].checked === 0).map(({ name }) => name)
  if (unchecked.length > 0) notes.push(`No answers could be compared for: ${unchecked.join(', ')}.`)
  return { notes, faults }
}

function chartOf({ tasks, rivals }: Results, ours: Side): Chart {
  return {
    labels: tasks.map(({ name }) => name),
    series: [ours, ...rivals].map(({ engine, timings }, side) => ({
      name: `${side === 0 ? 'SomeRDFS, ' : ''}${engine.build}`,
      points: timings.flatMap(({ failure, milliseconds, capped }, at) =>
        failure === undefined ? { label: tasks[at].name, milliseconds, capped } : [],
      ),
    })),
  }
}

export function compare(results: Results, { work, side = 0, notes = [], loads = false }: Options): Comparison {
  const { rivals, cap } = results
  const ours = results.ours[side]
  const seconds = ({ load }: Side): string => `${figure(load.milliseconds / 1000)} s`
  const loading = (rival: Side): string =>
    `Load, against ${rival.engine.name}: ${speedOf(rival.load.milliseconds / ours.load.milliseconds)} ` +
    `(${seconds(ours)} against ${seconds(rival)})`
  const troubles = troublesOf(results, ours)
  return {
    work: `${work}, at ${ours.engine.build}`,
    rival: rivals.map(({ engine }) => engine.build),
    result: [
      ...rivals.flatMap((rival) => [...verdictsOn(results, ours, rival), ...requestsAgainst(ours, rival)]),
      ...(loads ? rivals.map(loading) : []),
    ],
    detail: tableOf(results, ours),
    notes: [
      ...notes,
      `Every engine warms up on ${WARM_UP.askings} askings or for ${WARM_UP.milliseconds / 1000} s. A time is the median of ${ROUNDS.least} to ${ROUNDS.most} more.`,
      'We get each query as written. A rival gets the fastest of several pattern orders: * marks one that is not the written one.',
      `> marks a query that was stopped at ${cap} s, and counts as that.`,
      ...troubles.notes,
    ],
    faults: troubles.faults,
    chart: chartOf(results, ours),
  }
}
