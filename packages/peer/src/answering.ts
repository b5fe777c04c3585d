/** Runs one query at a peer, within its deadline, and keeps account of what its answer lacks. */
import { narrow, restrictionOf, type Restriction } from '../../annotations/src/index.js'
import {
  Allowance,
  Deadline,
  LimitReached,
  follow,
  IncompleteAnswerError,
  InputError,
  newController,
  oneOf,
  OperationError,
  type Missing,
  type PrefixTable,
} from '../../common/src/index.js'
import { isolated, Datasets, Shortfall, type Logic, type NetworkDataset, type Trace } from '../../somerdfs/src/index.js'
import { answer, gradedHead, headOf, invalidPatterns } from '../../sparql/src/index.js'
import type { Answer, Dataset, Query, Row } from '../../sparql/src/index.js'
import type { View } from '../../store/src/index.js'
import type { Inquiry } from './inquiry.js'
import { MAX_TIMEOUT_SECONDS, SEARCH_SHARE } from './limits.js'
import type { Member } from './member.js'
import type { Queries } from './queries.js'
import { RemoteNetwork } from './remote.js'
import { ENTAILMENTS, type Entailment, type QueryOptions, type Warning } from './types.js'
import { isEmptyTotal, levelsIn, UnknownTerms } from './unknown-terms.js'
import type { Views } from './views.js'
import type { Web } from './web.js'

/** As they come from a command line or a URL, unchecked. */
export type LooseOptions = Omit<QueryOptions, 'entailment'> & {
  entailment?: string
  /** Leaves out of the peer's default graph what only its shared views give. */
  withoutViews?: boolean
  /** Spares the lookup of unknown terms, for a caller that would not show the warnings. */
  quiet?: boolean
}

/** The options under which a query reads the peer's own triples, just as they were stated. */
export const STATED = {
  local: true,
  entailment: 'none',
  sameAs: false,
  annotate: false,
  withoutViews: true,
  quiet: true,
} as const

/** What a query is run with. */
export interface Means {
  member: Member
  web: Web
  queries: Queries
  views: Views
  prefixes: () => PrefixTable
  /** The state of the peer's own store that it is to read. */
  open(): { view: View; release(): void }
}

/** What a run does with its query, if not just to answer it. */
export type Evaluator = (
  query: Query,
  dataset: NetworkDataset,
  signal: AbortSignal,
  allowance: Allowance,
) => AsyncIterable<Row[]>

export function deadlineFor({ timeout = 0 }: { timeout?: number }, { queries }: Means): Deadline {
  if (!(timeout >= 0)) throw new InputError('the timeout must be a number of seconds, or 0 for the default')
  return new Deadline(Math.min(timeout || queries.limits.timeout, MAX_TIMEOUT_SECONDS) * 1000)
}

/** Made once, since an error costs more to make than a small query does to answer. */
const [ENDED, TIMED_OUT] = [new OperationError('the query was stopped'), new Error('timed out')]

const isStackOverflow = (error: unknown): boolean => error instanceof RangeError && error.message.includes('call stack')
const TOO_DEEP: Missing = {
  kind: 'limit',
  name: 'depth',
  reason: 'the query has more operators in a row than the stack allows',
}

export class Run implements Answer {
  readonly query: Query
  readonly form: Answer['form']
  readonly variables: string[]
  readonly batches: AsyncGenerator<Row[]>
  readonly entailment: Entailment
  readonly inquiry: Inquiry
  rows = 0
  readonly #web: Web
  readonly #restriction: Restriction | undefined
  readonly #controller = newController()
  readonly #shortfall = new Shortfall()

  constructor(
    query: Query,
    readonly options: LooseOptions,
    readonly means: Means,
    readonly trace?: Trace,
    readonly evaluator: Evaluator = answer,
  ) {
    this.query = means.views.link(query)
    const { entailment = 'owl' } = options
    const deadline = deadlineFor(options, means)
    this.entailment = oneOf('entailment', entailment, ENTAILMENTS)
    this.#restriction = restrictionOf(options, means.prefixes)
    this.#web = means.web.also(options.allowUrls)
    this.inquiry = means.member.inquire(deadline, this.#controller.signal)
    ;({ form: this.form, variables: this.variables } = headOf(query))
    if (options.annotate) this.variables = gradedHead(query)
    for (const text of invalidPatterns(query)) this.inquiry.warnings.push({ kind: 'invalid-regex', text })
    this.batches = this.#evaluate()
  }

  /** What the rows so far may lack. It is final once the batches have ended. */
  get incomplete(): IncompleteAnswerError | undefined {
    const { monotone, limit } = this.query
    const { outOfTime } = this.inquiry
    // A search is given a share of the time, and the user knows only the whole.
    const missing = this.#shortfall
      .list()
      .map((cause) => (cause.kind === 'limit' && cause.name === outOfTime.name ? outOfTime : cause))
    // No further fact could take a row away, and there is no room for another.
    const full = monotone && !this.options.annotate && this.rows >= limit
    return missing.length === 0 || full
      ? undefined
      : new IncompleteAnswerError(missing, !monotone || this.options.annotate)
  }

  /** What the reader should know besides. It is final once the batches have ended. */
  get warnings(): Warning[] {
    const all = [...(this.options.local ? [] : this.inquiry.copiesUsed()), ...this.inquiry.warnings]
    return [...new Map(all.map((warning) => [warning.text, warning])).values()]
  }

  /** Stops the work at every peer, even while a batch is awaited. */
  cancel(): void {
    this.#controller.abort(ENDED)
  }

  async *#evaluate(): AsyncGenerator<Row[]> {
    const controller = this.#controller
    const { signal } = controller
    const { member, queries } = this.means
    const { maxRows, maxMemory } = queries.limits
    const end = queries.begin()
    const unfollows = [follow(controller, this.options.signal), follow(controller, member.stopping)]
    const timer = setTimeout(() => controller.abort(TIMED_OUT), this.inquiry.deadline.left)
    const state = this.means.open()
    const allowance = new Allowance(maxMemory)
    let outcome: 'complete' | 'stopped' | 'failed' = 'stopped'
    // On abort and not in `finally`, which never runs for a reader who walks away.
    const release = (): void => {
      clearTimeout(timer)
      for (const unfollow of unfollows) unfollow()
      state.release()
      allowance.release()
      const missing = signal.reason === TIMED_OUT ? ['timeout'] : this.incomplete?.missing.map(({ name }) => name)
      end(missing === undefined ? outcome : 'incomplete', { rows: this.rows, missing })
    }
    if (signal.aborted) release()
    else signal.addEventListener('abort', release)

    try {
      signal.throwIfAborted()
      const datasets = this.#datasets(state.view, allowance)
      const dataset = await datasets.under(this.#restriction)
      const unknown = this.#unknownTerms(state.view)
      // Before any row, so that the warning can go in a header however long the answer is.
      if (unknown && (this.#restriction?.level !== undefined || this.query.narrows))
        await this.#checkLevels(unknown, datasets)
      let first: Row | undefined
      for await (const batch of this.evaluator(this.query, dataset, signal, allowance)) {
        first ??= batch.at(0)
        const rows = batch.length > maxRows - this.rows ? batch.slice(0, maxRows - this.rows) : batch
        this.rows += rows.length
        if (rows.length > 0) yield rows
        if (rows !== batch)
          throw new LimitReached({
            kind: 'limit',
            name: 'max-rows',
            reason: `the answer has over ${maxRows} rows (--max-rows)`,
          })
        if (this.rows >= this.query.limit) break
        signal.throwIfAborted()
      }
      const isEmpty = first === undefined ? this.query.limit > 0 : this.rows === 1 && isEmptyTotal(this.query, first)
      if (unknown && isEmpty && this.incomplete === undefined) this.inquiry.warnings.push(...(await unknown.inQuery()))
      outcome = 'complete'
    } catch (error) {
      outcome = 'failed'
      if (error instanceof LimitReached) this.#shortfall.add([error.limit])
      else if (isStackOverflow(error)) this.#shortfall.add([TOO_DEEP])
      else if (signal.reason === TIMED_OUT) this.#shortfall.add([this.inquiry.outOfTime])
      else throw signal.aborted ? signal.reason : error
    } finally {
      controller.abort(ENDED)
      if (this.options.onWarning) for (const warning of this.warnings) this.options.onWarning(warning)
    }
  }

  get #logic(): Logic {
    return this.entailment === 'clu' ? 'owl' : this.entailment
  }

  #unknownTerms(view: View): UnknownTerms | undefined {
    const { query, inquiry, options } = this
    if (options.quiet || this.evaluator !== answer) return undefined
    const local = options.local ?? false
    return new UnknownTerms({ query, view, inquiry, local, member: this.means.member, logic: this.#logic })
  }

  /** A level that is in the order of trust is known, and the query needs that order anyway. */
  async #checkLevels(unknown: UnknownTerms, datasets: Datasets): Promise<void> {
    const levels = new Set([this.#restriction?.level ?? [], levelsIn(this.query, this.means.prefixes)].flat())
    if (levels.size === 0) return
    for (const pair of (await datasets.trustOrder()).pairs) for (const level of pair) levels.delete(level)
    if (levels.size > 0 && this.#shortfall.list().length === 0)
      this.inquiry.warnings.push(...(await unknown.levels([...levels])))
  }

  #datasets(view: View, allowance: Allowance): Datasets {
    const { signal } = this.#controller
    const local = this.options.local ?? false
    const service: Dataset['service'] = (endpoint, query) => this.#web.select(endpoint, query, signal, this.inquiry)
    const sameAs = this.options.sameAs ?? this.means.queries.sameAs
    const { annotate } = this.options
    const isPlain = !sameAs && !annotate && !this.query.narrows && this.#restriction === undefined
    const isStated = local && this.entailment === 'none' && this.trace === undefined && isPlain
    const { member, views } = this.means
    const network = isStated
      ? this.inquiry.self
      : local
        ? isolated(member.directory.schema)
        : new RemoteNetwork(this.inquiry)
    return new Datasets(this.options.withoutViews ? views.stated(view) : view, network, {
      resultOf: views.resultsIn(view),
      secret: views.secret,
      logic: this.#logic,
      sameAs: sameAs ? { discreet: this.query.readsNamedGraphs } : undefined,
      byCases: this.entailment === 'clu' ? () => this.inquiry.patience(SEARCH_SHARE).deadline : undefined,
      remote: !local,
      annotate,
      narrow: (outer, iri) => narrow(outer, iri, this.means.prefixes),
      shortfall: this.#shortfall,
      trace: this.trace,
      service,
      signal,
      allowance,
    })
  }
}
