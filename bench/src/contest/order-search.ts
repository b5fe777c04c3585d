/** Finds the order of a query's patterns that a rival answers fastest, by trying a few. */
import { sum, type Bench } from '../measure/measure.js'
import { countOf, type Engine, type Question } from '../rivals/engine.js'
import { blocksOf, prologueOf, reordered, type Order, type Pattern } from './blocks.js'
import { isVariable, likelyOrders } from './orders.js'

/** The most rounds of a search. Each asks every order that is still in the running. */
export const SEARCH_ROUNDS = 4
/** No further round begins once the search has taken this share of the cap. */
const ROUNDS_SHARE = 0.15
/** An order is dropped when it takes so many times as long as the best. */
const HOPELESS = 3
/** Stopping a query may cost a rival its caches, so no trial is stopped sooner than this. */
const LEAST_SECONDS = 1

export interface Choice {
  /** Absent for the written order. */
  order?: Order
  /** Whether every order ran out of time. */
  capped: boolean
}

export class OrderSearch {
  /** How many triples match a pattern, by the query that counts them. */
  readonly #counts = new Map<string, number>()

  constructor(
    readonly engine: Engine,
    readonly bench: Bench,
  ) {}

  /** @param trials The query for each round. They differ only in their constants. */
  async choose(trials: readonly Question[]): Promise<Choice> {
    const { cap, quick } = this.bench
    const orders = (await this.#candidates(trials[0].text)).slice(0, quick ? 1 : undefined)
    if (orders.length === 0) return { capped: false }

    let field = [undefined, ...orders].map((order) => ({ order, times: [] as number[] }))
    const started = performance.now()
    for (const [round, question] of trials.entries()) {
      if (field.length === 1 || (round > 0 && performance.now() - started > ROUNDS_SHARE * cap * 1000)) break
      let [best, capped] = [Infinity, true]
      for (const { order, times } of field) {
        // Until one order has finished, the written one gets a whole cap, and the others share a second.
        const unbeaten = order === undefined || round > 0 ? cap : cap / orders.length
        const limit = best === Infinity ? unbeaten : Math.min(cap, Math.max(LEAST_SECONDS, (1.1 * best) / 1000))
        const reply = await this.engine.ask(inOrder(question, order), limit)
        times.push(reply.outcome === 'answered' ? reply.milliseconds : Infinity)
        best = Math.min(best, times[round])
        capped &&= reply.outcome === 'capped'
      }
      if (best === Infinity) return { order: field[0].order, capped }
      // The first round is cold, most of all for the order that goes first, so it drops only those that did not finish.
      field = field.filter(({ times }) => (round === 0 ? times[0] < Infinity : times[round] <= HOPELESS * best))
    }
    const score = ({ times }: (typeof field)[number]): number => sum(times.slice(times.length > 1 ? 1 : 0))
    return { order: field.toSorted((a, b) => score(a) - score(b))[0].order, capped: false }
  }

  async #candidates(text: string): Promise<Order[]> {
    const [blocks, prologue] = [blocksOf(text), prologueOf(text)]
    if (blocks.every(({ patterns }) => patterns.length === 1)) return []
    const counting = (pattern: Pattern): string => {
      const terms = pattern.map((term) => (isVariable(term) ? `?v${pattern.indexOf(term)}` : term))
      return `${prologue}SELECT (COUNT(*) AS ?matches) { ${terms.join(' ')} }`
    }
    for (const query of blocks.flatMap(({ patterns }) => patterns.map(counting))) {
      if (this.#counts.has(query)) continue
      // A pattern that cannot be counted in time is not selective.
      this.#counts.set(query, (await countOf(this.engine, query, this.bench.cap)) ?? Number.MAX_SAFE_INTEGER)
    }
    return likelyOrders(blocks, (pattern) => this.#counts.get(counting(pattern)) ?? 0)
  }
}

export const inOrder = (question: Question, order: Order | undefined): Question =>
  order === undefined ? question : { ...question, text: reordered(question.text, order) }
