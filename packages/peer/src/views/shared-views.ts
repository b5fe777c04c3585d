/**
 * Maintains the shared views, materialised in the default graph, in the transaction of each write that affects them.
 */
import { createHmac } from 'node:crypto'
import { narrow } from '../../../annotations/src/index.js'
import {
  Allowance,
  entry,
  IdList,
  InputError,
  LimitReached,
  NO_TERM,
  printable,
  TripleBuffer,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  Datasets,
  entailedChangesOf,
  isolated,
  REGIMES,
  Schema,
  Shortfall,
  termsFor,
  type EntailedGraph,
} from '../../../somerdfs/src/index.js'
import {
  changesTo,
  forView,
  isAtomic,
  isIncremental,
  isVariable,
  patternsIn,
  propertiesReadBy,
  scoped,
  ViewGraph,
  type Births,
  type Query,
  type Terms,
} from '../../../sparql/src/index.js'
import { FIRST_DERIVED, SourcedView, type Transaction, type View } from '../../../store/src/index.js'
import { MAINTENANCE_MS, MOST_INCREMENTAL } from '../limits.js'
import type { Definition } from './definitions.js'

/**
 * The stored record of a shared view. `digest` covers its definition, the definitions of the views that it uses, and
 * the secret that labels its blank nodes.
 */
export interface Share {
  source: number
  digest: string
  triples: number
}

export type Definitions = ReadonlyMap<TermKey, Definition>

export const isMaintained = ({ query, entailment }: Definition): boolean =>
  isIncremental(query) && (entailment === 'none' || patternsIn(query).every(isAtomic))

/** A state with only its stated triples, or only those of one shared view. */
export function sourced(view: View, source: number | 'stated', definitions: readonly Definition[]): View {
  const made = definitions.flatMap(({ shared, query }) =>
    shared ? query.template.map(([, predicate]) => predicate) : [],
  )
  if (made.length === 0) return view
  const isOpen = made.some((predicate) => typeof predicate !== 'string' || isVariable(predicate))
  const ids = new Set<number | undefined>(made.map((predicate) => view.terms.lookup(String(predicate))))
  return new SourcedView(view, source, (predicate) => isOpen || ids.has(predicate))
}

function digestOf({ text, entailment, query }: Definition, all: Definitions, secret: Uint8Array): string {
  const textsOf = ({ views }: Query): unknown[] =>
    Array.from(views ?? [], ([name, used]) => [all.get(name)?.text, textsOf(used)])
  return createHmac('sha256', secret)
    .update(JSON.stringify([text, entailment, textsOf(query)]))
    .digest('base64')
}

export class SharedViewUpdate {
  /** The stated triples that came or went, in any graph. */
  readonly #changed: Triples
  readonly #states: [before: View, after: View]
  readonly #terms: Terms
  readonly #allowance: Allowance
  readonly #schemas = new Map<View, Schema>()

  constructor(
    readonly transaction: Transaction,
    readonly self: PeerName,
    readonly secret: Uint8Array,
    before: Definitions,
    readonly definitions: Definitions,
    maxMemory: number,
  ) {
    const changed = new TripleBuffer()
    for (const batch of transaction.origins) {
      const rows = batch.rows()
      for (let at = 0; at < rows.length; at += 5) changed.push(rows[at + 1], rows[at + 2], rows[at + 3])
    }
    this.#changed = changed.take()
    const all = [...before.values()]
    this.#states = [sourced(transaction.base, 'stated', all), sourced(transaction.view(), 'stated', all)]
    this.#allowance = new Allowance(maxMemory)
    this.#terms = termsFor(this.#states[1], this.#allowance)
  }

  /**
   * Returns what is kept of each view afterwards. No view reads what another has stored, so their order does not
   * matter.
   */
  update(shares: ReadonlyMap<TermKey, Share>): Promise<Map<TermKey, Share>> {
    return this.#update(shares).finally(() => this.#allowance.release())
  }

  async #update(shares: ReadonlyMap<TermKey, Share>): Promise<Map<TermKey, Share>> {
    const { transaction, definitions } = this
    const next = new Map<TermKey, Share>()
    for (const [name, { source }] of shares)
      if (!definitions.get(name)?.shared) await transaction.withdraw(new Set([source]))
    for (const definition of [...definitions.values()].filter(({ shared }) => shared)) {
      const { name } = definition
      const sources = [...shares.values(), ...next.values()].map(({ source }) => source + 1)
      const share = shares.get(name) ?? { source: Math.max(FIRST_DERIVED, ...sources), digest: '', triples: 0 }
      try {
        const digest = digestOf(definition, definitions, this.secret)
        next.set(name, {
          ...share,
          digest,
          triples: share.triples + (await this.#refresh(definition, share, digest !== share.digest)),
        })
      } catch (error) {
        const isLate = error instanceof DOMException && error.name === 'TimeoutError'
        if (!(error instanceof LimitReached) && !isLate) throw error
        const cause = error instanceof LimitReached ? error.limit.reason : `it takes over ${MAINTENANCE_MS / 1000} s`
        throw new InputError(
          `nothing was changed, since the view <${printable(name)}> cannot be kept current: ${cause}`,
        )
      }
    }
    for (const name of new Set([...shares.keys(), ...next.keys()]))
      if (JSON.stringify(shares.get(name)) !== JSON.stringify(next.get(name)))
        transaction.records.set(`share/${name}`, next.get(name))
    return next
  }

  /** Returns by how many triples it has grown. */
  async #refresh(definition: Definition, { source }: Share, isNew: boolean): Promise<number> {
    const { transaction } = this
    const changed = this.#changed
    const read =
      definition.entailment === 'none'
        ? propertiesReadBy(definition.query)?.map((key): number => this.#terms.id(key))
        : undefined
    if (!isNew && !changed[1].some((predicate) => read?.includes(predicate) ?? true)) return 0

    const births: Births = new Map()
    const after = await this.#open(definition, this.#states[1], births)
    const quads = new IdList()
    if (!isNew && isMaintained(definition) && changed[0].length <= MOST_INCREMENTAL) {
      const before = await this.#open(definition, this.#states[0], births)
      const touched =
        before.entailed && after.entailed
          ? await entailedChangesOf([before.entailed, after.entailed], definition.query, changed)
          : changed
      if (touched !== undefined) {
        const { held, gone } = await changesTo(before.graph, after.graph, touched)
        return transaction.rederive(source, this.#append(held, quads).view(), this.#append(gone, new IdList()).view())
      }
    }
    for await (const triples of after.graph.match({}, ['?s', '?p', '?o'])) this.#append(triples, quads)
    return transaction.rederive(source, quads.view(), 'all others')
  }

  /** As quads of the default graph, in the transaction's ids. */
  #append(triples: Triples, quads: IdList): IdList {
    const known = this.#states[1].terms.size
    for (let row = 0; row < triples[0].length; row++) {
      quads.push(NO_TERM)
      for (const column of triples)
        quads.push(column[row] >>> 2 < known ? column[row] : this.transaction.terms.id(this.#terms.key(column[row])))
    }
    return quads
  }

  /** Opens a view's graph on one state of the store, with the entailed graph that it reads, if any. */
  async #open(
    { name, query, entailment }: Definition,
    view: View,
    births: Births,
  ): Promise<{ graph: ViewGraph; entailed?: EntailedGraph }> {
    const [allowance, cancelled] = [this.#allowance, this.transaction.pace.signal]
    const signal = AbortSignal.any([AbortSignal.timeout(MAINTENANCE_MS), ...(cancelled ? [cancelled] : [])])
    const service = (): never => {
      throw new TypeError('a shared view calls no service')
    }
    const schema = (): Schema => entry(this.#schemas, view, () => new Schema(this.self, view))
    const options = {
      logic: REGIMES[entailment].logic,
      remote: false,
      shortfall: new Shortfall(),
      service,
      signal,
      allowance,
      terms: this.#terms,
      secret: this.secret,
    }
    const datasets = new Datasets(view, entailment === 'none' && !query.narrows ? this.self : isolated(schema()), {
      ...options,
      narrow: (outer, iri) => narrow(outer, iri, () => ({})),
    })
    const whole = await datasets.under(undefined)
    const dataset = forView(whole)
    const graph = new ViewGraph(name, ...(await scoped(query, dataset, signal, allowance)), births)
    return { graph, entailed: whole.entailed }
  }
}
