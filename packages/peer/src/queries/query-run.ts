/** Runs one query at a peer, within its deadline, and keeps account of what its answer lacks. */
import { narrow, restrictionOf, type Restriction } from '../../../annotations/src/index.js'
import {
  Allowance,
  entry,
  IncompleteAnswerError,
  LimitReached,
  oneOf,
  type PrefixTable,
} from '../../../common/src/index.js'
import { Job, RemoteNetwork, SEARCH_SHARE, type JobHost, type NetworkContext } from '../../../federation/src/index.js'
import type { MirrorUse, Warning } from '../../../federation/src/types.js'
import {
  Datasets,
  isolated,
  REGIMES,
  type ChosenPeers,
  type NetworkDataset,
  type Regime,
  type Trace,
} from '../../../somerdfs/src/index.js'
import {
  answer,
  gradedHead,
  headOf,
  invalidPatterns,
  Profile,
  type Answer,
  type Dataset,
  type Query,
  type Row,
} from '../../../sparql/src/index.js'
import type { View } from '../../../store/src/index.js'
import { ENTAILMENTS, type Entailment, type QueryOptions } from '../types/index.js'
import type { Views } from '../views/views.js'
import type { Web } from '../web/access.js'
import { mirrorWarning } from './mirror-warning.js'
import { chosenPeers } from './peer-choice.js'
import { termsIn } from './query-terms.js'
import { isEmptyAggregate, levelsIn, UnknownTerms } from './unknown-terms.js'

/** As they come from a command line or a URL, unchecked. */
export type UncheckedOptions = Omit<QueryOptions, 'entailment'> & {
  entailment?: string
  /** Leaves out of the peer's default graph what only its shared views give. */
  withoutViews?: boolean
  /** Skips the lookup of unknown terms, for a caller that would not show the warnings. */
  quiet?: boolean
}

/** The options under which a query reads the peer's own triples, just as they were stated. */
export const STATED = {
  local: true,
  entailment: 'none',
  sameAs: false,
  annotate: false,
  sources: false,
  withoutViews: true,
  quiet: true,
} as const

/** What a query is run with. */
export interface QueryHost extends JobHost {
  web: Web
  views: Views
  prefixes: () => PrefixTable
}

/** What a run does with its query, if not just to answer it. */
export type Evaluator = (
  query: Query,
  dataset: NetworkDataset,
  signal: AbortSignal,
  allowance: Allowance,
  profile?: Profile,
) => AsyncIterable<Row[]>

export interface RunOptions {
  evaluator?: Evaluator
  /** With this, the rewritings are recorded in it, and the operators in the run's `profile`. */
  trace?: Trace
}

export class QueryRun implements Answer {
  readonly query: Query
  readonly form: Answer['form']
  readonly variables: string[]
  readonly batches: AsyncGenerator<Row[]>
  readonly entailment: Entailment
  readonly context: NetworkContext
  readonly profile: Profile | undefined
  rows = 0
  readonly #evaluator: Evaluator
  readonly #trace: Trace | undefined
  readonly #web: Web
  readonly #restriction: Restriction | undefined
  readonly #regime: Regime
  readonly #job: Job
  /** Each is worded once, since it tells an age. */
  readonly #mirrored = new Map<MirrorUse, Warning>()

  constructor(
    query: Query,
    readonly options: UncheckedOptions,
    readonly host: QueryHost,
    { evaluator = answer, trace }: RunOptions = {},
  ) {
    this.#evaluator = evaluator
    this.#trace = trace
    this.profile = trace && new Profile(() => this.context.bytesReceived)
    this.query = host.views.link(query)
    const { entailment = 'owl' } = options
    const deadline = host.queries.deadlineFor(options)
    this.entailment = oneOf('entailment', entailment, ENTAILMENTS)
    this.#regime = REGIMES[this.entailment]
    this.#restriction = restrictionOf(options, host.prefixes)
    this.#web = host.web.also(options.allowUrls)
    this.#job = new Job(host.network, deadline, { signal: options.signal })
    this.context = this.#job.context
    this.context.standIns.isAllowed = !options.fresh
    if (!options.local) this.context.readGrants(() => termsIn(query))
    ;({ form: this.form, variables: this.variables } = headOf(query))
    if (this.#isGraded) this.variables = gradedHead(query, options)
    for (const text of invalidPatterns(query)) this.context.warnings.push({ kind: 'invalid-regex', text })
    this.batches = this.#evaluate()
  }

  /** Whether each row has columns that more facts could change. */
  get #isGraded(): boolean {
    return this.options.annotate === true || this.options.sources === true
  }

  /** What the rows so far may lack. It is final once the batches have ended. */
  get incomplete(): IncompleteAnswerError | undefined {
    const { monotone, limit } = this.query
    const { missing } = this.#job
    // A monotone query that has reached its LIMIT is complete: more facts could neither remove a row nor add one.
    const full = monotone && !this.#isGraded && this.rows >= limit
    return missing.length === 0 || full ? undefined : new IncompleteAnswerError(missing, !monotone || this.#isGraded)
  }

  /** What the reader should know besides. It is final once the batches have ended. */
  get warnings(): Warning[] {
    const all = [
      ...(this.options.local ? [] : this.context.copiesUsed()),
      ...Array.from(this.context.standIns.used.values(), (use) => entry(this.#mirrored, use, () => mirrorWarning(use))),
      ...this.context.warnings,
    ]
    return [...new Map(all.map((warning) => [warning.text, warning])).values()]
  }

  /** Stops the work at every peer, even while a batch is awaited. */
  cancel(): void {
    this.#job.end()
  }

  async *#evaluate(): AsyncGenerator<Row[]> {
    const job = this.#job
    const { signal } = job
    const { maxRows } = this.host.queries.limits
    const { view, allowance } = job.startReading(this.host, () => ({
      rows: this.rows,
      missing: this.incomplete?.missing,
    }))
    try {
      signal.throwIfAborted()
      const { only, except } = this.options
      const chosen = (only ?? except) && (await chosenPeers(this.options, this.context, job.shortfall))
      if (this.#regime.cases) job.shortfall.add(this.context.confidentiality?.gapsInCases() ?? [])
      const datasets = this.#datasets(view, allowance, chosen)
      const dataset = await datasets.under(this.#restriction)
      const unknown = this.#unknownTerms(view)
      // Before any row, so that the warning can go in a header however long the answer is.
      if (unknown && (this.#restriction?.level !== undefined || this.query.narrows))
        await this.#checkLevels(unknown, datasets)
      let first: Row | undefined
      for await (const batch of this.#evaluator(this.query, dataset, signal, allowance, this.profile)) {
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
      const isEmpty =
        first === undefined ? this.query.limit > 0 : this.rows === 1 && isEmptyAggregate(this.query, first)
      if (unknown && isEmpty && this.incomplete === undefined) this.context.warnings.push(...(await unknown.inQuery()))
      job.succeed()
    } catch (error) {
      job.fail(error)
    } finally {
      job.end()
      if (this.options.onWarning) for (const warning of this.warnings) this.options.onWarning(warning)
    }
  }

  #unknownTerms(view: View): UnknownTerms | undefined {
    const { query, context, options } = this
    if (options.quiet || this.#evaluator !== answer) return undefined
    const local = options.local ?? false
    return new UnknownTerms({ query, view, context, local, network: this.host.network, logic: this.#regime.logic })
  }

  /** Warns of unknown levels of trust. Those in the trust order are known, and the query reads that order anyway. */
  async #checkLevels(unknown: UnknownTerms, datasets: Datasets): Promise<void> {
    const levels = new Set([this.#restriction?.level ?? [], levelsIn(this.query, this.host.prefixes)].flat())
    if (levels.size === 0) return
    for (const pair of (await datasets.trustOrder()).pairs) for (const level of pair) levels.delete(level)
    if (levels.size > 0 && this.#job.shortfall.list().length === 0)
      this.context.warnings.push(...(await unknown.levels([...levels])))
  }

  #datasets(view: View, allowance: Allowance, chosen: ChosenPeers | undefined): Datasets {
    const { signal } = this.#job
    const local = this.options.local ?? false
    const service: Dataset['service'] = (endpoint, query) => this.#web.select(endpoint, query, signal, this.context)
    const sameAs = this.options.sameAs ?? this.host.queries.sameAs
    const { annotate, sources } = this.options
    const isPlain = !sameAs && !this.#isGraded && !chosen && !this.query.narrows && this.#restriction === undefined
    const isStated = local && !this.#regime.logic.infers && this.#trace === undefined && isPlain
    const { views } = this.host
    const network = isStated
      ? this.context.self
      : local
        ? isolated(this.host.network.directory.schema, undefined, chosen)
        : new RemoteNetwork(this.context, chosen)
    return new Datasets(this.options.withoutViews ? views.stated(view) : view, network, {
      resultOf: views.resultsIn(view),
      secret: views.secret,
      logic: this.#regime.logic,
      sameAs: sameAs ? { hasPrivateValues: this.query.readsNamedGraphs } : undefined,
      byCases: this.#regime.cases && (() => this.context.callOptions(SEARCH_SHARE).deadline),
      remote: !local,
      annotate,
      sources,
      narrow: (outer, iri) => narrow(outer, iri, this.host.prefixes),
      shortfall: this.#job.shortfall,
      trace: this.#trace,
      service,
      signal,
      allowance,
    })
  }
}
