/** The three ways to find the right rows that are compatible with a batch of left rows: lookup, bind and hash. */
import { admits, BATCH_ROWS, gather, IdList, idSet, newIds } from '../../../../common/src/index.js'
import { isVariable, type Variable } from '../../algebra/operations.js'
import {
  alwaysBinds,
  coalesce,
  collect,
  idsIn,
  UNIT,
  type Batch,
  type Batches,
  type Hint,
  type Hints,
} from '../../execution/batch.js'
import type { Index, Matches } from '../../execution/dataset.js'
import type { PlanOf } from '../../plan/plan.js'
import type { Scope } from '../scope.js'
import { Equality, EQUALITY_COLUMNS } from './equality.js'
import { HashedBatch } from './hash-table.js'

/** Compatible pairs of rows: the row of each in the left batch, and in `other`. */
export interface JoinedPairs {
  left: Uint32Array
  other: Batch
  /** Undefined if the pairs have the rows of `other` in turn. */
  right: Uint32Array | undefined
}

/** With no more left rows than this, a semijoin looks at each right batch as it comes, since the first may settle all. */
const FEW_ROWS = 64

export class Matcher {
  readonly #equality: Equality | undefined
  readonly #hashedOn: readonly Variable[]
  #whole: HashedBatch | undefined
  #hinted = 0
  #batches = 0

  /** @param outer Hints that hold for the right side whatever the left side binds. */
  constructor(
    readonly plan: PlanOf<'join'>,
    readonly scope: Scope,
    readonly outer: Hints,
  ) {
    this.#equality = plan.equal && new Equality(plan.equal, scope)
    this.#hashedOn = plan.equal ? [...plan.shared, ...EQUALITY_COLUMNS] : plan.shared
  }

  /** The pairs by lookups, if the plan has them and they can be done for this batch. */
  lookUp(left: Batch): Iterable<JoinedPairs> | undefined {
    const { right, method } = this.plan
    const index = method === 'lookup' && right.type === 'scan' ? this.scope.graph.indexFor?.(right.pattern) : undefined
    if (index === undefined || right.type !== 'scan') return undefined
    const [subject, , object] = right.pattern
    const [subjects, objects] = [this.#columnFor(subject, left), this.#columnFor(object, left)]
    if (subjects?.includes(0) || objects?.includes(0) || (subjects ?? objects) === undefined) return undefined
    return this.#lookedUp(
      index,
      subjects,
      objects,
      subjects === undefined ? subject : objects === undefined ? object : undefined,
    )
  }

  #columnFor(node: string, left: Batch): Uint32Array | undefined {
    if (!isVariable(node)) return newIds(left.size).fill(this.scope.dataset.terms.id(node))
    return this.plan.shared.includes(node) ? left.columns.get(node) : undefined
  }

  /** @param free The variable at the end that is not given. */
  *#lookedUp(index: Index, subjects?: Uint32Array, objects?: Uint32Array, free?: Variable): Generator<JoinedPairs> {
    const wanted = free === undefined ? undefined : idsIn(this.outer, free)
    const measured = this.scope.profile?.of(this.plan.right)
    if (measured && this.#batches++ === 0) measured.runs++
    for (const all of index.lookUp(subjects, objects)) {
      const [left, found] = wanted ? among(all, wanted) : all
      if (measured) measured.rows += left.length
      const columns = free === undefined ? UNIT.columns : new Map<Variable, Uint32Array>().set(free, found)
      yield { left, other: { size: left.length, columns }, right: undefined }
    }
  }

  /**
   * The pairs by hashing. Some may be empty, so that the caller can pause.
   * @param settled Where a caller that needs only one good pair for each left row marks the rows that have had one.
   */
  async *match(given: Batch, settled?: Uint8Array): AsyncGenerator<JoinedPairs> {
    const { batch: left, hint } = (await this.#equality?.keyed(given, 0)) ?? { batch: given, hint: undefined }
    const hints = this.#whole === undefined ? this.#hintsFrom(left, hint) : undefined
    if (hints === undefined) {
      // With no variable to hash on, the first right rows may settle all the left ones, which are often just one.
      if (settled && this.#hashedOn.length === 0 && this.#batches++ === 0) {
        yield* this.#againstEach(left, this.outer, settled)
        return
      }
      const whole = (this.#whole ??= new HashedBatch(
        await collect(this.#right(this.outer), this.scope.pace),
        this.#hashedOn,
      ))
      for (const [right, rows] of whole.pairs(left, settled)) yield { left: rows, other: whole.batch, right }
    } else if (settled) yield* this.#againstEach(left, hints, settled)
    else {
      const hashed = new HashedBatch(left, this.#hashedOn)
      for await (const other of this.#right(hints))
        for (const [rows, right] of hashed.pairs(other)) yield { left: rows, other, right }
    }
  }

  /** Hashes each right batch in turn, and stops reading once every left row is settled. */
  async *#againstEach(left: Batch, hints: Hints, settled: Uint8Array): AsyncGenerator<JoinedPairs> {
    for await (const other of left.size > FEW_ROWS ? coalesce(this.#right(hints)) : this.#right(hints)) {
      for (const [right, rows] of new HashedBatch(other, this.#hashedOn).pairs(left, settled))
        yield { left: rows, other, right }
      if (!settled.includes(0)) return
    }
  }

  #right(hints: Hints): Batches {
    const { scope, plan } = this
    const [batches, equality] = [scope.run(plan.right, scope, hints), this.#equality]
    async function* keyed(by: Equality): AsyncGenerator<Batch> {
      for await (const batch of batches) yield (await by.keyed(batch, 1)).batch
    }
    return equality ? keyed(equality) : batches
  }

  /** The left batch's values as hints. Undefined once it is cheaper to read the whole right side and keep it. */
  #hintsFrom(left: Batch, equal: Hint | undefined): Hints | undefined {
    const { method, shared, mostHints = Infinity } = this.plan
    if (method === 'hash') return undefined
    const hints = new Map(this.outer)
    let fewest = Infinity
    const give = (variable: Variable, hint: Hint): void => {
      hints.set(variable, hint)
      fewest = Math.min(fewest, hint.length)
    }
    for (const variable of shared)
      if (alwaysBinds(left, variable)) give(variable, idSet(left.columns.get(variable) ?? []))
    const equated = this.#equality?.variable
    if (equated !== undefined && equal !== undefined) give(equated, equal)
    // More batches probably follow a full one, and each may repeat the same work if a few values match many rows. So a
    // full batch counts by its rows, and not only by its distinct values.
    this.#hinted += left.size >= BATCH_ROWS ? Math.max(fewest, left.size) : fewest
    return this.#hinted <= mostHints && fewest < Infinity ? hints : undefined
  }
}

/** The matches that found one of some terms. */
function among([rows, found]: Matches, wanted: Uint32Array): Matches {
  const places = new IdList()
  for (let at = 0; at < found.length; at++) if (admits(wanted, found[at])) places.push(at)
  return [gather(rows, places.view()), gather(found, places.view())]
}
