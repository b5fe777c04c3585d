/** Loads several engines, and times them on the same queries by the same rules. */
import { median } from '../../../simulations/src/statistics.js'
import type { Bench, Cost } from '../measure/measure.js'
import { using, type Engine, type Question } from '../rivals/engine.js'
import { isSame, readAnswer, type Answer } from './answers.js'
import type { Order } from './blocks.js'
import { inOrder, OrderSearch, SEARCH_ROUNDS } from './order-search.js'

/** Each engine is asked so many times before it is timed, or fewer if that takes it longer than this. */
export const WARM_UP = { askings: 30, milliseconds: 1_500 }
/** Then all are asked in turn, for at least `least` rounds, and up to `most` while the time lasts. */
export const ROUNDS = { least: 3, most: 15, milliseconds: 4_000 }
/** An engine that runs out of time so often in a row is asked that query no more. Its other askings count as the cap. */
const STRIKES = 2

export interface Asking extends Question {
  /** The same question for an engine that holds the data in another form. */
  forRivals?: string
}

export interface Task {
  name: string
  /** Queries of one mix are averaged together. */
  mix?: string
  /** Gives the query, with new constants each time if it has parameters. */
  next: () => Asking
  /** `total`: the order of the rows is compared too. `ties`: a LIMIT may cut among rows that are ranked alike. */
  ordering?: 'total' | 'ties'
}

export interface Entrant {
  engine: Engine
  files: readonly string[]
}

/** Of one engine on one query. */
export interface Timing {
  /** The median, in which an asking that was stopped or failed counts as the cap. */
  milliseconds: number
  /** Whether the median is the cap. */
  capped: boolean
  /** Why it gave no answer, other than for lack of time. */
  failure?: string
  /** The median over its answers. NaN if it gave none. */
  rows: number
  /** What a federation sent for one warm asking. */
  requests?: number
  reordered: boolean
  /** Its answers that were not those of the first engine to answer. `tied` if a tie at a LIMIT could be the cause. */
  differences: { text: string; from: Engine; tied: boolean }[]
  /** On how many askings its answer was checked against another engine's. */
  checked: number
}

export interface Side {
  engine: Engine
  load: Cost
  /** For each task. */
  timings: Timing[]
}

export interface Results {
  tasks: readonly Task[]
  cap: number
  ours: Side[]
  rivals: Side[]
}

/** One engine's askings of one query. */
class Runner {
  readonly times: number[] = []
  readonly rows: number[] = []
  readonly differences: Timing['differences'] = []
  checked = 0
  #order: Order | undefined
  #strikes = 0
  #failure: string | undefined
  #requests: number | undefined

  /** @param search Only rivals have one. We get each query as it is written. */
  constructor(
    readonly engine: Engine,
    readonly bench: Bench,
    readonly search?: OrderSearch,
  ) {}

  get #retired(): boolean {
    return this.#failure !== undefined || this.#strikes >= (this.bench.quick ? 1 : STRIKES)
  }

  async chooseOrder(trials: readonly Asking[]): Promise<void> {
    const choice = await this.search?.choose(trials.map((asking) => this.#worded(asking)))
    this.#order = choice?.order
    if (choice?.capped) this.#strikes++
  }

  async warmUp(askings: readonly Asking[]): Promise<void> {
    const started = performance.now()
    for (const asking of askings) {
      await this.#ask(asking)
      if (performance.now() - started > WARM_UP.milliseconds) break
    }
  }

  async time(asking: Asking): Promise<Buffer | undefined> {
    const counted = this.#requests === undefined && !this.#retired
    const before = counted ? await this.engine.requests?.() : undefined
    const answered = await this.#ask(asking)
    this.times.push(answered?.milliseconds ?? this.bench.cap * 1000)
    if (answered !== undefined && before !== undefined) this.#requests = Number(await this.engine.requests?.()) - before
    return answered?.body
  }

  timing(): Timing {
    const { differences, checked } = this
    const milliseconds = median(this.times)
    return {
      ...{ milliseconds, capped: milliseconds >= this.bench.cap * 1000, failure: this.#failure },
      ...{ rows: median(this.rows), requests: this.#requests, reordered: this.#order !== undefined },
      ...{ differences, checked },
    }
  }

  #worded(asking: Asking): Question {
    return this.search === undefined ? asking : { ...asking, text: asking.forRivals ?? asking.text }
  }

  async #ask(asking: Asking): Promise<{ milliseconds: number; body: Buffer } | undefined> {
    if (this.#retired) return undefined
    const reply = await this.engine.ask(inOrder(this.#worded(asking), this.#order), this.bench.cap)
    this.#strikes = reply.outcome === 'capped' ? this.#strikes + 1 : 0
    if (reply.outcome === 'failed') this.#failure = reply.reason
    return reply.outcome === 'answered' ? reply : undefined
  }
}

/** Compares the answers to one asking with the first of them. */
function check(answers: readonly [Runner, Answer][], { text }: Asking, { ordering }: Task): void {
  for (const [runner, answer] of answers) {
    const [first, expected] = answers[0]
    runner.rows.push(answer.length)
    if (answers.length > 1) runner.checked++
    if (runner === first || isSame(expected, answer, ordering === 'total')) continue
    const tied = ordering === 'ties' && answer.length === expected.length
    runner.differences.push({ text, from: first.engine, tied })
  }
}

async function timeTask(task: Task, runners: readonly Runner[], { quick }: Bench): Promise<Timing[]> {
  // Drawn beforehand, so that the constants depend on the seed alone, and not on how fast anything was.
  const counts = quick ? [1, 0, 1] : [SEARCH_ROUNDS, WARM_UP.askings, ROUNDS.most]
  const [trials, warming, timed] = counts.map((length) => Array.from({ length }, task.next))
  for (const runner of runners) await runner.chooseOrder(trials)
  for (const runner of runners) await runner.warmUp(warming)

  // Answers are read afterwards, so that reading one does not slow the asking that follows it.
  const bodies: (Buffer | undefined)[][] = []
  const started = performance.now()
  for (const [round, asking] of timed.entries()) {
    if (round >= ROUNDS.least && performance.now() - started > ROUNDS.milliseconds) break
    bodies.push([])
    for (const runner of runners) bodies[round].push(await runner.time(asking))
  }
  for (const [round, replies] of bodies.entries()) {
    const { graph } = timed[round]
    const answers = replies.flatMap((body, at): [Runner, Answer][] =>
      body === undefined ? [] : [[runners[at], readAnswer(body, graph)]],
    )
    check(answers, timed[round], task)
  }
  return runners.map((runner) => runner.timing())
}

/** Every engine is stopped by the time that this ends, however it ends. */
export function contest(
  { ours, rivals, tasks }: { ours: readonly Entrant[]; rivals: readonly Entrant[]; tasks: readonly Task[] },
  bench: Bench,
): Promise<Results> {
  const entrants = [...ours, ...rivals]
  const engines = entrants.map(({ engine }) => engine)
  return using(engines, async () => {
    const sides: Side[] = []
    for (const { engine, files } of entrants) {
      bench.progress(`Loading: ${engine.name}`, sides.length, entrants.length)
      sides.push({ engine, load: await engine.load(files), timings: [] })
      await engine.prepare?.()
    }
    const searches = engines.map((engine, at) => (at < ours.length ? undefined : new OrderSearch(engine, bench)))
    for (const [done, task] of tasks.entries()) {
      bench.progress(task.name, done, tasks.length)
      const runners = engines.map((engine, at) => new Runner(engine, bench, searches[at]))
      for (const [at, timing] of (await timeTask(task, runners, bench)).entries()) sides[at].timings.push(timing)
    }
    return { tasks, cap: bench.cap, ours: sides.slice(0, ours.length), rivals: sides.slice(ours.length) }
  })
}
