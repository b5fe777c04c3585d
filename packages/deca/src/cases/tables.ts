/**
 * Reasoning by cases within one peer. A *table* holds the implicates of one literal l, and grows by two rules:
 *
 * - l is an implicate of itself;
 * - for a clause ¬l ∨ m1 ∨ … ∨ mk, the disjunction of one implicate of each mi, less ¬l, is an implicate of l.
 *
 * An implicate that rests on a literal h of the history says so by holding ¬h, which goes when it reaches h's table.
 * So it is true whatever led to l, and one table serves every branch that comes to l, cycles included.
 */
import { entry } from '../../../common/src/index.js'
import { Antichain, type Member } from '../clauses/antichain.js'
import { Alphabet, complement, disjoin, signatureOf, type Code, type Codes } from '../clauses/codes.js'
import { targetsOf, type Field } from '../clauses/field.js'
import { depthOf, leaf, type Proof, type Resolution } from '../clauses/proof.js'
import { BYTES, type Usage } from './budget.js'

export interface Answer<Why> extends Member {
  /** In a literal's table, the implicate's proof. Elsewhere, the proofs of the premises. Empty without `explain`. */
  proofs: readonly Proof<Why>[]
  /** Outside a literal's table: the clause that it starts from. */
  start?: Resolution<Why>
  /** The id of the peer that sent it. */
  from?: string
}

/** A clause, less the literal that is resolved upon. */
export interface Rule<Why> {
  premises: Codes
  by?: Resolution<Why>
  /** Whether its one premise is of no interest as an implicate, because the asker follows such clauses itself. */
  covered?: boolean
}

/** Implicates of a literal, or of the first few premises of a rule. */
class Node<Why> {
  readonly answers = new Antichain<Answer<Why>>()
  /** The answers that have left the agenda, and have been combined with what the joins in `readers` had then. */
  released: Answer<Why>[] = []
  readonly readers: Join<Why>[] = []
  /** For a node within a rule: sets up the next premise, which is not worth solving until this has an answer. */
  proceed?: () => void
  /** How many premises of its rule are still to come. */
  remaining = 0
}

export class Table<Why> extends Node<Why> {
  /**
   * The union of the histories of the branches that reach this literal, less what cannot affect the production field.
   */
  readonly history = new Set<Code>()
  /** The literals of the history that have yet to be passed on to the premises and to other peers. */
  fresh: Code[] = []
  readonly premises = new Set<Table<Why>>()
  readonly joins: Join<Why>[] = []
  /** Whether it has refused a clause that a longer history might let in. */
  refused = false

  /** @param code Undefined for a root, which collects the implicates of whole clauses. */
  constructor(readonly code?: Code) {
    super()
  }
}

/** Combines the implicates of a rule's first premises with those of the next. */
interface Join<Why> {
  table: Table<Why>
  rule: Rule<Why>
  left: Node<Why>
  right: Table<Why>
  out: Node<Why>
}

export interface Hooks<Why> {
  /** A table is needed for the first time, and should be given its rules. */
  opened(table: Table<Why>, code: Code): void
  /** A table has become a premise of a rule here. */
  needed?(table: Table<Why>): void
  assumed?(table: Table<Why>, history: readonly Code[]): void
  /** Not called for an answer that is subsumed by then. */
  released(table: Table<Why>, answer: Answer<Why>): void
}

const NO_PROOFS: readonly never[] = []
/** How many clauses are combined between chances to pause. */
const STRIDE = 256
const FAIR_TURN = 8

export class Tables<Why> {
  readonly alphabet = new Alphabet()
  readonly root = new Table<Why>()
  readonly #tables = new Map<Code, Table<Why>>()
  /** What the disjunction of no premises implies. */
  readonly #nothing = new Node<Why>()
  readonly #isTargetLiteral: ReturnType<typeof targetsOf>
  readonly #targets: (boolean | undefined)[] = []
  readonly #restricted: boolean

  /** The agenda, in order of priority. */
  #tasks: (() => void)[] = []
  readonly #unjoined = new Set<Join<Why>>()
  readonly #unreleased: { node: Node<Why>; answer: Answer<Why> }[][] = []
  readonly #stale = new Set<Table<Why>>()
  #picks = 0

  constructor(
    readonly field: Field,
    readonly explain: boolean,
    readonly usage: Usage,
    readonly hooks: Hooks<Why>,
  ) {
    const { variables, prefixes, negative, maxLength } = field
    this.#isTargetLiteral = targetsOf(field)
    this.#restricted = variables.length + prefixes.length > 0 || negative || maxLength < Infinity
    this.#nothing.released.push({ codes: [], signature: 0, subsumed: false, proofs: NO_PROOFS })
  }

  get isIdle(): boolean {
    const waiting = this.#tasks.length + this.#unjoined.size + this.#stale.size
    return waiting === 0 && this.#unreleased.every((answers) => answers.length === 0)
  }

  find(code: Code): Table<Why> | undefined {
    return this.#tables.get(code)
  }

  open(code: Code): Table<Why> {
    return entry(this.#tables, code, () => {
      this.usage.hold(BYTES.table)
      const table = new Table<Why>(code)
      this.#tasks.push(() => this.hooks.opened(table, code))
      this.#skip(table)
      return table
    })
  }

  addRule(table: Table<Why>, rule: Rule<Why>): void {
    if (rule.premises.length > 0) this.#tasks.push(() => this.#join(table, rule, 0, this.#nothing))
    else if (!table.answers.subsumes([])) this.#conclude(table, rule, [], NO_PROOFS)
  }

  /** Takes an implicate that was derived elsewhere. `proof` is called only if it is kept. */
  offer(table: Table<Why>, codes: Codes, proof: () => Proof<Why> | undefined, from?: string): void {
    if (!this.#admits(table, codes) || table.answers.subsumes(codes)) return
    const given = this.explain ? proof() : undefined
    this.usage.hold(depthOf(given) * BYTES.proofStep)
    this.#keep(table, codes, given === undefined ? NO_PROOFS : [given]).from = from
  }

  /** Adds to a table's history. */
  assume(table: Table<Why>, history: Iterable<Code>): void {
    const wasFresh = table.fresh.length > 0
    for (const code of history) {
      if (table.history.has(code) || !this.#matters(code)) continue
      table.history.add(code)
      table.fresh.push(code)
      this.usage.keep()
    }
    if (wasFresh || table.fresh.length === 0) return
    this.#tasks.push(() => {
      const { fresh } = table
      table.fresh = []
      for (const premise of table.premises) this.assume(premise, fresh)
      this.hooks.assumed?.(table, fresh)
      this.#skip(table)
      if (table.refused) this.#stale.add(table)
    })
  }

  /** Works until nothing is left to do or the budget is spent, pausing often. Run only one at a time. */
  *work(): Generator<void, void> {
    const isExceeded = (): boolean => this.usage.exceeded !== undefined
    while (!isExceeded()) {
      const [join] = this.#unjoined
      const next = this.#tasks.length > 0 || this.#unjoined.size > 0 ? undefined : this.#next()
      if (this.#tasks.length > 0) {
        const tasks = this.#tasks
        this.#tasks = []
        for (const [at, task] of tasks.entries()) {
          task()
          if (isExceeded()) return
          if (at % 16 === 15) yield
        }
      } else if (this.#unjoined.delete(join)) {
        for (const answer of unsubsumed(join.left)) yield* this.#combine(join, answer, unsubsumed(join.right), true)
      } else if (next !== undefined) {
        yield* this.#release(next.node, next.answer)
      } else if (this.#stale.size > 0) {
        for (const table of this.#stale) {
          table.refused = false
          for (const each of table.joins) this.#unjoined.add(each)
        }
        this.#stale.clear()
      } else return
      yield
    }
  }

  /**
   * Picks the shortest waiting clause. For fairness, every `FAIR_TURN`th pick goes round the lengths instead, so that
   * an endless stream of short clauses cannot starve the others.
   */
  #next(): { node: Node<Why>; answer: Answer<Why> } | undefined {
    const waiting = this.#unreleased.filter((answers) => answers.length > 0)
    const turn = ++this.#picks % FAIR_TURN === 0 ? this.#picks / FAIR_TURN : 0
    return waiting.at(turn % waiting.length)?.pop()
  }

  *#release(node: Node<Why>, answer: Answer<Why>): Generator<void, void> {
    if (answer.subsumed) return
    node.released.push(answer)
    if (node instanceof Table) this.hooks.released(node as Table<Why>, answer)
    for (const join of node.readers) {
      const isLeft = join.left === node
      yield* this.#combine(join, answer, unsubsumed(isLeft ? join.right : join.left), isLeft)
    }
    node.proceed?.()
    node.proceed = undefined
  }

  #join(table: Table<Why>, rule: Rule<Why>, at: number, left: Node<Why>): void {
    const right = this.open(rule.premises[at])
    const out = at === rule.premises.length - 1 ? table : new Node<Why>()
    if (out !== table) {
      out.proceed = () => this.#join(table, rule, at + 1, out)
      out.remaining = rule.premises.length - 1 - at
    }
    const join = { table, rule, left, right, out }
    if (at > 0) left.readers.push(join)
    right.readers.push(join)
    table.joins.push(join)
    this.#unjoined.add(join)
    if (table.premises.has(right)) return
    table.premises.add(right)
    if (table.code !== undefined) this.assume(right, [...table.history, table.code])
    this.hooks.needed?.(right)
  }

  *#combine(join: Join<Why>, answer: Answer<Why>, others: Answer<Why>[], isLeft: boolean): Generator<void, void> {
    const { table, rule, right, out } = join
    const dropped = table.code === undefined ? undefined : complement(table.code)
    for (let at = 0; at < others.length && !answer.subsumed && this.usage.exceeded === undefined; at++) {
      if (at % STRIDE === STRIDE - 1) yield
      const other = others[at]
      const codes = other.subsumed ? undefined : disjoin(answer.codes, other.codes, dropped)
      if (codes === undefined || !this.#admits(table, codes)) continue
      if (rule.covered && codes.length === 1 && codes[0] === right.code && !table.history.has(complement(codes[0]))) {
        table.refused = true
        continue
      }
      if (table.answers.subsumes(codes) || (out !== table && out.answers.subsumes(codes))) continue
      const [first, second] = isLeft ? [answer, other] : [other, answer]
      const proofs = this.explain ? [...first.proofs, ...second.proofs] : NO_PROOFS
      if (out === table) this.#conclude(table, rule, codes, proofs)
      else this.#keep(out, codes, proofs)
    }
  }

  #conclude(table: Table<Why>, { by }: Rule<Why>, codes: Codes, premises: readonly Proof<Why>[]): void {
    if (table.code === undefined) this.#keep(table, codes, premises).start = by
    else if (!this.explain) this.#keep(table, codes, NO_PROOFS)
    else this.#keep(table, codes, [{ literal: this.alphabet.literal(table.code), by, premises }])
  }

  #skip(table: Table<Why>): void {
    const { code } = table
    if (code !== undefined) this.offer(table, [code], () => leaf(this.alphabet.literal(code)))
  }

  #keep(node: Node<Why>, codes: Codes, proofs: readonly Proof<Why>[]): Answer<Why> {
    const signature = signatureOf(codes)
    const answer: Answer<Why> = { codes, signature, subsumed: false, proofs, start: undefined, from: undefined }
    node.answers.add(answer)
    // Short clauses go first, since they save the work on those that they subsume. A partial clause is ranked by the
    // length that it is likely to reach. Within a rank the newest goes first, so that complete implicates appear early.
    const rank = node === this.root ? 0 : codes.length + node.remaining
    while (this.#unreleased.length <= rank) this.#unreleased.push([])
    this.#unreleased[rank].push({ node, answer })
    this.usage.keep()
    return answer
  }

  /** Whether the clause would be in the field once the history had refuted what it can of it. */
  #admits(table: Table<Why>, codes: Codes): boolean {
    if (!this.#restricted) return true
    let length = 0
    for (const code of codes) {
      if (table.history.has(complement(code))) continue
      if (!this.#isTarget(code) || ++length > this.field.maxLength) {
        table.refused = true
        return false
      }
    }
    return true
  }

  /**
   * Whether a literal is worth keeping in a history. Its only effect there is to admit clauses that have its
   * complement, which is needless if the field always admits that complement.
   */
  #matters(code: Code): boolean {
    return this.field.maxLength < Infinity || this.field.negative || !this.#isTarget(complement(code))
  }

  #isTarget(code: Code): boolean {
    return (this.#targets[code] ??= this.#isTargetLiteral(this.alphabet.literal(code)))
  }
}

/** A node's released answers. Those that have been subsumed since are removed first. */
function unsubsumed<Why>(node: Node<Why>): Answer<Why>[] {
  if (node.released.some(({ subsumed }) => subsumed)) node.released = node.released.filter(({ subsumed }) => !subsumed)
  return node.released
}
