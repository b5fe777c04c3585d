/** SPARQL 1.1 Update on the peer's own graphs. All the steps of a request share one transaction. */
import {
  entry,
  IdList,
  InputError,
  NO_TERM,
  OperationError,
  printable,
  relabel,
  VIEW,
  type Allowance,
  type PrefixTable,
  type QuadKeys,
  type TermKey,
} from '../../../common/src/index.js'
import { blankPrefix, dropAnnotations } from '../../../somerdfs/src/index.js'
import { instantiate, type Query, type Row, type UpdateStep } from '../../../sparql/src/index.js'
import { DamageError, UPDATE_SOURCE, type Scratch, type Transaction, type View } from '../../../store/src/index.js'
import { isDefining, withPrefixes } from '../views/definitions.js'
import type { Views } from '../views/views.js'
import type { AdditionCounter } from './additions.js'
import { blankScope, sourced, type Staged } from './staging.js'

const TEMPLATE_PART = 1_024
const SMALL_STEPS = 16
/**
 * What a transaction holds until it commits: a quad's rows in four tables and their copies, and a new term's entries.
 */
const BYTES_PER_QUAD = 128
const BYTES_PER_TERM = 96

type StepOf<Action> = Extract<UpdateStep, { action: Action }>

/** Whether an update only lists a few quads to insert or delete, so that it is quick and reads nothing. */
export function isSmall(steps: readonly UpdateStep[]): boolean {
  const sizeOf = (step: UpdateStep): number =>
    step.action === 'modify' && step.where === undefined ? step.remove.length + step.insert.length : Infinity
  return steps.length <= SMALL_STEPS && steps.reduce((total, step) => total + sizeOf(step), 0) <= TEMPLATE_PART
}

export interface UpdateContext {
  peerId: string
  /** Whether a WHERE reads other peers. */
  network: boolean
  /** Whether a WHERE treats terms that owl:sameAs links as one. */
  merges: boolean
  views: Views
  /** For what the update adds and removes. */
  allowance: Allowance
  prefixes: PrefixTable
  /** Every row of a WHERE, with `view` as the peer's own store. It throws if the answer is incomplete. */
  solve(where: Query, view: View): AsyncIterable<readonly Row[]>
  fetch(url: string, graph: TermKey, scratch: Scratch): Promise<Staged>
}

export class Updater {
  removed = 0
  readonly #scope: string
  readonly #labels = new Map<string, string>()
  #blanks = 0

  constructor(
    readonly transaction: Transaction,
    readonly additions: AdditionCounter,
    readonly context: UpdateContext,
  ) {
    this.#scope = blankScope(context.peerId)
  }

  async apply(step: UpdateStep): Promise<void> {
    await this.transaction.pace.breathe()
    try {
      if (step.action === 'modify') await this.#modify(step)
      else if (step.action === 'load')
        await this.add(await this.context.fetch(step.source, step.into, this.transaction.scratch))
      else if (step.action === 'clear') await this.clear(step.graphs)
      else if (step.action !== 'create') await this.#transfer(step)
      // A graph exists while it holds a triple, so there is nothing to make.
      else if (this.holds(step.graph)) throw new InputError(`the graph <${step.graph}> already exists`)
    } catch (error) {
      // Each step that can be silent fails before it has changed anything.
      if (error instanceof DamageError) throw error
      if (!('silent' in step && step.silent && (error instanceof InputError || error instanceof OperationError)))
        throw error
    }
  }

  holds(graph: TermKey): boolean {
    const id = this.transaction.terms.lookup(graph)
    return id !== undefined && (id === NO_TERM || this.transaction.view().count(id) > 0)
  }

  async add(document: Staged): Promise<void> {
    const { transaction, additions } = this
    await transaction.addAll(sourced([[document, UPDATE_SOURCE]], transaction), (quads) =>
      additions.count(quads, transaction.terms),
    )
  }

  /** @param graphs A graph's key, or NAMED or ALL. */
  async clear(graphs: string): Promise<void> {
    if (this.context.views.has(graphs))
      throw new InputError(`<${printable(graphs)}> is a view, which only "somerdfs view remove" removes`)
    const view = this.transaction.view()
    const only = view.terms.lookup(graphs)
    const doomed = view.graphs().filter((id) => graphs === 'ALL' || (graphs === 'NAMED' ? id !== NO_TERM : id === only))
    const quads = new IdList()
    for (const graph of doomed) copy(view, graph, graph, quads)
    this.removed += await this.transaction.remove(quads.view())
  }

  async #add(quads: Uint32Array): Promise<void> {
    this.additions.count(await this.transaction.add(quads, UPDATE_SOURCE), this.transaction.terms)
  }

  async #transfer({ action, from, to }: StepOf<'add' | 'copy' | 'move'>): Promise<void> {
    if (from === to) return
    if (!this.holds(from)) throw new InputError(`there is no graph <${from}>`)
    const { terms } = this.transaction
    const quads = new IdList()
    copy(this.context.views.stated(this.transaction.view()), terms.id(from), terms.id(to), quads)
    if (action !== 'add') await this.clear(to)
    await this.#add(quads.view())
    if (action === 'move') await this.clear(from)
  }

  async #modify({ remove, insert, where }: StepOf<'modify'>): Promise<void> {
    const { terms } = this.transaction
    const [gone, come] = [new IdList(), new IdList()]
    const inOrder = ([subject, predicate, object, graph]: QuadKeys): TermKey[] => [graph, subject, predicate, object]
    const variables = where?.variables ?? []
    if (where && remove.length > 0 && this.context.merges)
      throw new InputError(
        'under same-as, DELETE would miss a triple that is stated by another name of the same thing: use --no-same-as',
      )

    // A template may be a million triples of data, so it is filled a part at a time.
    const [removals, insertions] = [remove, insert].map((template) =>
      Array.from({ length: Math.ceil(template.length / TEMPLATE_PART) }, (_, part) =>
        template.slice(part * TEMPLATE_PART, (part + 1) * TEMPLATE_PART),
      ),
    )
    const { pace } = this.transaction
    const termBytes = (): number => 2 * terms.bytes + BYTES_PER_TERM * terms.size
    let [counted, work] = [termBytes(), 0]
    const account = (quads: number): boolean => {
      this.context.allowance.take(quads * BYTES_PER_QUAD + termBytes() - counted)
      counted = termBytes()
      return (work += quads) >= TEMPLATE_PART
    }
    for await (const rows of where ? this.context.solve(where, this.transaction.view()) : [[[]]]) {
      for (const row of rows) {
        const blanks = new Map<string, TermKey>()
        const fresh = (label: string): TermKey => entry(blanks, label, () => `_:${this.#scope}${this.#blanks++}`)
        for (const part of removals) {
          for (const quad of instantiate(part, variables, row, fresh)) {
            const ids = inOrder(quad).map((key) => terms.lookup(key))
            if (ids.every((id) => id !== undefined)) for (const id of ids) gone.push(id)
          }
          if (account(part.length)) work = await pace.breathe().then(() => 0)
        }
        for (const part of insertions) {
          for (const quad of instantiate(part, variables, row, fresh))
            for (const key of inOrder(this.#placed(quad, where))) come.push(terms.id(this.#adopted(key)))
          if (account(part.length)) work = await pace.breathe().then(() => 0)
        }
      }
    }
    const seen = this.transaction.origins.length
    this.removed += await this.transaction.remove(gone.view())
    // Annotations are dropped before the insertion, since a triple that is inserted again is a new statement.
    await dropAnnotations(this.transaction, seen)
    await this.#add(come.view())
  }

  /**
   * Moves a view definition that the operator wrote into the graph of views. Refuses one that is copied from another
   * peer or an endpoint, since it must never run.
   */
  #placed(quad: QuadKeys, where: Query | undefined): QuadKeys {
    const [subject, predicate, object, graph] = quad
    const { network, prefixes } = this.context
    if (graph === VIEW.graph && where && (network || where.callsServices))
      throw new InputError("only the peer's operator may define a view, so none can be copied from elsewhere")
    if (!isDefining(predicate, object) || (where && graph !== VIEW.graph)) return quad
    return [subject, predicate, predicate === VIEW.construct ? withPrefixes(object, prefixes) : object, VIEW.graph]
  }

  /** A blank node belongs to its peer, so one from another peer, an endpoint or BNODE() is stored as a new one. */
  #adopted(key: TermKey): TermKey {
    const ours = blankPrefix(this.context.peerId).slice(2)
    return relabel(key, (label) =>
      label.startsWith(ours) ? label : entry(this.#labels, label, () => `${this.#scope}${this.#blanks++}`),
    )
  }
}

/** Appends a graph's triples to `quads`, as quads of the graph `as`. */
function copy(view: View, graph: number, as: number, quads: IdList): void {
  for (const triples of view.scan(graph, {})) {
    for (let row = 0; row < triples[0].length; row++) {
      quads.push(as)
      for (const column of triples) quads.push(column[row])
    }
  }
}
