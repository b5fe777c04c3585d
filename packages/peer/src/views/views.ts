/** A peer's views: those that its store defines, and what it keeps of the shared ones. */
import { entry, InputError, printable, TYPE, VIEW, type TermKey } from '../../../common/src/index.js'
import type { Schema } from '../../../somerdfs/src/index.js'
import { isVariable, withViews, type Query } from '../../../sparql/src/index.js'
import type { Store, Transaction, View } from '../../../store/src/index.js'
import type { ViewReport } from '../types/views.js'
import { readDefinitions } from './definitions.js'
import { isMaintained, SharedViewUpdate, sourced, type Definitions, type Share } from './shared-views.js'

interface State {
  definitions: Definitions
  shares: ReadonlyMap<TermKey, Share>
}

export class Views {
  #state: State
  /** The state that takes effect if a transaction commits. */
  readonly #pending = new WeakMap<Transaction, State>()
  #queries = new Map<TermKey, Query>()
  #linked = new WeakMap<Query, Query>()

  private constructor(
    readonly schema: Schema,
    readonly secret: Uint8Array,
    state: State,
  ) {
    this.#state = state
    this.#announce()
  }

  static async open(store: Store, schema: Schema, secret: Uint8Array): Promise<Views> {
    return new Views(schema, secret, {
      definitions: store.read(readDefinitions),
      shares: await store.records.list<Share>('share/'),
    })
  }

  has(name: TermKey): boolean {
    return this.#queries.has(name)
  }

  /** The query with the views that it names. */
  link(query: Query): Query {
    if (!query.readsNamedGraphs) return query
    const linked = this.#linked.get(query) ?? withViews(query, this.#queries)
    this.#linked.set(query, linked)
    return linked
  }

  /** Without what the shared views have added. */
  stated(view: View): View {
    return sourced(view, 'stated', [...this.#state.definitions.values()])
  }

  /** For a query that begins now: a state whose default graph is one shared view's result. */
  resultsIn(view: View): (name: TermKey) => View | undefined {
    const { definitions, shares } = this.#state
    return (name) => {
      const [definition, share] = [definitions.get(name), shares.get(name)]
      return definition && share && sourced(view, share.source, [definition])
    }
  }

  list(): ViewReport[] {
    const { definitions, shares } = this.#state
    const reports = Array.from(definitions.values(), (definition): ViewReport => {
      const { name, text, shared, query } = definition
      const kept = !shared ? 'unfolded' : isMaintained(definition) ? 'incremental' : 'recomputed'
      return {
        name,
        query: text,
        shared,
        kept,
        triples: shares.get(name)?.triples,
        uses: [...(query.views?.keys() ?? [])],
      }
    })
    return reports.sort((a, b) => (a.name < b.name ? -1 : 1))
  }

  /** Refuses a transaction that leaves a definition faulty, and otherwise brings the shared views up to date in it. */
  async maintain(transaction: Transaction, maxMemory: number): Promise<void> {
    const { terms, changes, previous } = transaction
    const before = (previous && this.#pending.get(previous)) ?? this.#state
    const graph = terms.lookup(VIEW.graph)
    if (graph === undefined) return
    const view = transaction.view()
    const isRedefined = changes.some((quads) => quads().some((id, at) => id === graph && at % 4 === 0))
    const definitions = isRedefined ? readDefinitions(view) : before.definitions
    for (const { name, query } of before.definitions.values()) {
      const lost = [...(query.views?.keys() ?? [])].find((used) => !definitions.has(used))
      if (lost !== undefined && definitions.get(name)?.text === before.definitions.get(name)?.text)
        throw new InputError(`the view <${printable(lost)}> is used by <${printable(name)}>: remove that first`)
    }
    for (const name of definitions.keys()) {
      if (view.count(terms.id(name)) > 0)
        throw new InputError(`<${printable(name)}> cannot be both a view and a graph that holds triples`)
    }
    const isSharing = before.shares.size > 0 || [...definitions.values()].some(({ shared }) => shared)
    const sharing = isSharing
      ? new SharedViewUpdate(transaction, this.schema.self, this.secret, before.definitions, definitions, maxMemory)
      : undefined
    this.#pending.set(transaction, { definitions, shares: (await sharing?.update(before.shares)) ?? before.shares })
  }

  /** Takes the last transaction of a commit, and tells whether the definitions have changed. */
  committed(transaction: Transaction): boolean {
    const before = this.#state
    this.#state = this.#pending.get(transaction) ?? before
    if (this.#state.definitions === before.definitions) return false
    this.#announce()
    return true
  }

  #announce(): void {
    const definitions = [...this.#state.definitions.values()]
    this.#queries = new Map(definitions.map(({ name, query }) => [name, query]))
    this.#linked = new WeakMap()
    const makers = new Map<TermKey, string[]>()
    for (const { name, query } of definitions.filter(({ shared }) => shared)) {
      const terms = query.template.map(([, predicate, object]) => String(predicate === TYPE ? object : predicate))
      for (const term of new Set(terms.map((each) => (isVariable(each) ? '' : each))))
        entry(makers, term, () => []).push(name)
    }
    this.schema.makers = makers
  }
}
