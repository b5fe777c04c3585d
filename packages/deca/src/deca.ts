/**
 * DECA at the asker (thesis, section 5.1.1.2). Each literal of an input clause is followed separately: first by unit
 * propagation (its trunk), and then by cases on the clauses that this leaves open. An implicate of the input clause is
 * a disjunction of one implicate of each literal.
 */
import { Deadline, follow, newController, Pace, type Missing } from '../../common/src/index.js'
import { Usage, advance, BYTES, outOfTime, type Budget } from './cases/budget.js'
import type { Cases } from './cases/cases.js'
import type { CallOptions } from './cases/messages.js'
import { isWithdrawal } from './cases/session.js'
import { Tables, type Answer, type Table } from './cases/tables.js'
import { sorted, type Code } from './clauses/codes.js'
import { ANY_CLAUSE, type Field } from './clauses/field.js'
import { negate, type Literal } from './clauses/literal.js'
import type { Proof, Resolution } from './clauses/proof.js'
import { Trunk, type Fork, type Survey } from './propagation/trunk.js'

/** What the asking peer needs for a search: `survey` for unit propagation, and `cases` for reasoning by cases. */
export interface Asker<Why> {
  logic: string
  without?: readonly string[]
  survey: Survey<Why>
  cases: Cases<Why>
}

export interface Implicate<Why> {
  literals: Literal[]
  /** The network's clause that it was derived from, if it was not from an input. */
  start?: Resolution<Why>
  /** With `explain`, the proof from each literal of the clause that it was derived from. */
  proofs: readonly Proof<Why>[]
}

export interface Goal<Why> extends CallOptions {
  field: Field
  budget: Budget
  explain: boolean
  /** Takes each implicate as it is found. None is subsumed by an earlier one, but it may be by a later. */
  found?(implicate: Implicate<Why>): void
}

export interface Outcome<Why> {
  /** Shortest first. None subsumes another. */
  implicates: Implicate<Why>[]
  /** Empty if the search was complete. */
  missing: Missing[]
  /** Whether the search showed that the network contradicts itself. */
  unsatisfiable: boolean
  /** The messages that reasoning by cases took. Those of the waves are not included. */
  messages: number
}

/** How many literals' cases are followed at a time. */
const AT_ONCE = 8
/** How long to spend on telling whether it is the input or the network that is at fault for a contradiction. */
const CONSISTENCY_CHECK_MS = 1_000

/** Implicates of the network plus `input`, among them every proper prime implicate that is in the field. */
export async function deca<Why>(input: readonly Literal[], asker: Asker<Why>, goal: Goal<Why>): Promise<Outcome<Why>> {
  const outcome = await implicatesOf([{ literals: input }], asker, goal)
  if (!isContradiction(outcome) || input.length === 0) return outcome
  // The network refutes each literal of the input. If it refutes the complement of one too, it refutes everything.
  const converse = await implicatesOf([{ literals: [negate(input[0])] }], asker, {
    ...goal,
    ...{ field: { ...ANY_CLAUSE, maxLength: 0 }, explain: false, found: undefined },
    deadline: new Deadline(Math.min(CONSISTENCY_CHECK_MS, goal.deadline.left)),
  })
  return { ...outcome, unsatisfiable: isContradiction(converse), messages: outcome.messages + converse.messages }
}

export const isContradiction = ({ implicates }: Outcome<unknown>): boolean => implicates.at(0)?.literals.length === 0

/** The implicates of any of several clauses. */
export async function implicatesOf<Why>(
  inputs: readonly { literals: readonly Literal[]; by?: Resolution<Why> }[],
  asker: Asker<Why>,
  goal: Goal<Why>,
): Promise<Outcome<Why>> {
  const run = new QueryRun(asker, goal)
  for (const { literals, by } of inputs) {
    run.tables.addRule(run.tables.root, { premises: [...new Set(literals)].map(run.tables.alphabet.code), by })
  }
  return run.complete(inputs.flatMap(({ literals }) => literals))
}

class QueryRun<Why> {
  /** A table for each input literal, filled by the search, and a root that recombines them. */
  readonly tables: Tables<Why>
  readonly #controller = newController()
  readonly #missing = new Map<string, Missing>()
  readonly #waiting: (() => Promise<void>)[] = []
  readonly #running = new Set<Promise<void>>()
  #failure: { error: unknown } | undefined
  readonly #pace = new Pace(this.#controller.signal)
  #messages = 0
  /** How many of the survey's literals have been charged to the search's memory. */
  #surveyed = 0
  #wake = (): void => undefined

  constructor(
    readonly asker: Asker<Why>,
    readonly goal: Goal<Why>,
  ) {
    this.tables = new Tables(goal.field, goal.explain, new Usage(goal.budget, asker.cases.self.name), {
      opened: (table, code) => this.#waiting.push(() => this.#follow(table, code)),
      released: (table, answer) => {
        if (table.code === undefined) goal.found?.(this.#implicate(answer))
      },
    })
  }

  async complete(literals: Literal[]): Promise<Outcome<Why>> {
    const { tables, goal } = this
    const { signal } = this.#controller
    const unfollow = follow(this.#controller, goal.signal)
    const timer = setTimeout(() => this.#cut(outOfTime(goal.deadline)), goal.deadline.left + 1)
    signal.addEventListener('abort', () => this.#wake())
    try {
      this.#start(() => this.asker.survey.extend(literals))
      for (let work: Generator<void, void> | undefined; !tables.root.answers.subsumes([]) || work || !tables.isIdle;) {
        goal.signal.throwIfAborted()
        if (this.#failure !== undefined) throw this.#failure.error
        if (tables.usage.exceeded !== undefined) this.#cut(tables.usage.exceeded)
        const busy = work !== undefined || !tables.isIdle
        if (busy && (tables.usage.exceeded !== undefined || goal.deadline.left === 0)) {
          this.#cut(tables.usage.exceeded ?? outOfTime(goal.deadline))
          break
        }
        while (!signal.aborted && this.#running.size < AT_ONCE && this.#waiting.length > 0) {
          this.#start(this.#waiting.shift())
        }
        if (busy) work = (await advance((work ??= tables.work()))).done === true ? undefined : work
        else if (this.#running.size === 0 || signal.aborted) break
        else await new Promise<void>((resolve) => (this.#wake = resolve))
      }
      return this.#outcome()
    } finally {
      clearTimeout(timer)
      unfollow()
      this.#controller.abort()
      tables.usage.close()
    }
  }

  #start(job: (() => Promise<void>) | undefined): void {
    const running: Promise<void> = (job?.() ?? Promise.resolve())
      .catch((error: unknown) => {
        if (!this.#controller.signal.aborted) this.#failure ??= { error }
      })
      .finally(() => {
        this.#running.delete(running)
        this.#wake()
      })
    this.#running.add(running)
  }

  /** Fills the table of one input literal. */
  async #follow(table: Table<Why>, code: Code): Promise<void> {
    const { tables, goal } = this
    const { survey, cases, logic, without = [] } = this.asker
    const { signal } = this.#controller
    const offer = (literals: readonly Literal[], proof: () => Proof<Why> | undefined): void => {
      if (signal.aborted || tables.usage.exceeded !== undefined) return
      tables.offer(table, sorted(literals.map(tables.alphabet.code)), proof)
      this.#wake()
    }

    const trunk = await Trunk.grow(tables.alphabet.literal(code), survey, this.#pace)
    tables.usage.hold((survey.size - this.#surveyed) * BYTES.surveyedLiteral)
    this.#surveyed = survey.size
    const { conflict, open } = trunk
    if (conflict !== undefined) {
      offer([], () => trunk.proofOfFork(conflict, []))
      return
    }
    const literals = [...trunk.reasons.keys()]
    for (const [at, literal] of literals.entries()) {
      if (at % 256 === 255) await this.#pace.breathe()
      this.#note(survey.waves.gaps.get(literal) ?? [])
      offer([literal], () => trunk.proofOfLiteral(literal))
    }
    if (open.length === 0) return

    const { field, explain, budget, deadline } = goal
    const { gaps, cut, messages } = await cases.ask(
      { logic, without, trunk: literals, field, explain, budget },
      open,
      // `start` is one of the forks in `open`, which `Part.begin` attached to its rule.
      (clause, { start, proofs }) => offer(clause, () => trunk.proofOfFork(start as Fork<Why>, proofs)),
      { deadline, signal },
    )
    if (signal.aborted) return
    this.#messages += messages
    this.#note(gaps.map((gap) => (gap.kind === 'limit' && gap.name === 'timeout' ? outOfTime(deadline) : gap)))
    if (cut) this.#controller.abort()
  }

  #cut(cause: Missing): void {
    this.#note([cause])
    this.#controller.abort()
  }

  #note(gaps: readonly Missing[]): void {
    for (const gap of gaps) {
      const key = `${gap.id ?? gap.name} ${String(isWithdrawal(gap))}`
      if (!this.#missing.has(key)) this.#missing.set(key, gap)
    }
  }

  #outcome(): Outcome<Why> {
    const { answers } = this.tables.root
    const all = [...this.#missing.values()]
    const causes = all.filter((gap) => !isWithdrawal(gap))
    return {
      implicates: answers.members().map((answer) => this.#implicate(answer)),
      // The empty clause subsumes whatever else might have been found.
      missing: answers.subsumes([]) ? [] : causes.length > 0 ? causes : all,
      unsatisfiable: false,
      messages: this.#messages,
    }
  }

  #implicate({ codes, start, proofs }: Answer<Why>): Implicate<Why> {
    return { literals: codes.map(this.tables.alphabet.literal), start, proofs }
  }
}
