/**
 * CECA (thesis, section 5.1.1.3): what the network says in a peer's variables that the peer alone does not.
 *
 * A witness has a derivation that uses some clause beyond the peer's own theory, and, since a minimal derivation is
 * connected, one that names a variable of the peer. DECA from each such clause finds every witness. That is so even
 * though the clause is in the network already: DECA finds what is proper to any part of the network, too.
 */
import { Deadline, type Missing } from '../../common/src/index.js'
import { Usage, advance, BYTES, outOfTime } from './cases/budget.js'
import { Antichain, type Member } from './clauses/antichain.js'
import { Alphabet, signatureOf, sorted } from './clauses/codes.js'
import type { Literal } from './clauses/literal.js'
import { depthOf, type Resolution } from './clauses/proof.js'
import { Refuter } from './clauses/refutation.js'
import { implicatesOf, isContradiction, type Asker, type Goal, type Implicate, type Outcome } from './deca.js'

/** The share of the time that DECA may take. The rest is for testing which of its implicates are witnesses. */
const SEARCH_SHARE = 0.9
/** How many boundary clauses one run of DECA starts from. Only the witnesses are kept between runs. */
const STARTS_AT_ONCE = 256

const isTimeout = ({ kind, name }: Missing): boolean => kind === 'limit' && name === 'timeout'

function* batchesOf<T>(items: Iterable<T>, size: number): Generator<T[]> {
  let batch: T[] = []
  for (const item of items) {
    if (batch.push(item) < size) continue
    yield batch
    batch = []
  }
  if (batch.length > 0) yield batch
}

/**
 * @param own The clauses that the peer stated in its own variables.
 * @param boundary Every other clause that names one of its variables, whoever stated it.
 * @param newAsker Returns an asker whose survey is empty.
 * @param goal Its field says which variables are the peer's.
 */
export async function ceca<Why>(
  own: Iterable<readonly Literal[]>,
  boundary: Iterable<Resolution<Why>>,
  newAsker: () => Asker<Why>,
  goal: Omit<Goal<Why>, 'found'>,
): Promise<Outcome<Why>> {
  const deadline = new Deadline(goal.deadline.left * SEARCH_SHARE)
  const usage = new Usage(goal.budget, newAsker().cases.self.name)
  const [alphabet, refuter] = [new Alphabet(), new Refuter()]
  const witnesses = new Antichain<Member & { implicate: Implicate<Why> }>()
  const missing = new Map<string, Missing>()
  let unsatisfiable: boolean
  let messages = 0

  const note = (gap: Missing): void =>
    void missing.set(gap.id ?? gap.name, isTimeout(gap) ? outOfTime(goal.deadline) : gap)
  /** Undefined if the time ran out first. */
  async function finish<T>(work: Generator<void, T>): Promise<T | undefined> {
    while (goal.deadline.left > 0) {
      goal.signal.throwIfAborted()
      const result = await advance(work)
      if (result.done === true) return result.value
    }
    note(outOfTime(goal.deadline))
    return undefined
  }
  function* readOwn(): Generator<void, boolean> {
    for (const clause of own) {
      refuter.add(clause)
      yield
    }
    return yield* refuter.isSatisfiable()
  }
  function* keepWitnesses(implicates: readonly Implicate<Why>[]): Generator<void, void> {
    for (const implicate of implicates) {
      yield
      const codes = sorted(implicate.literals.map(alphabet.code))
      if (witnesses.subsumes(codes) || (yield* refuter.implies(implicate.literals))) continue
      witnesses.add({ codes, signature: signatureOf(codes), subsumed: false, implicate })
      usage.keep()
      for (const proof of implicate.proofs) usage.hold(depthOf(proof) * (BYTES.proofStep + BYTES.clause))
    }
  }

  try {
    // A peer whose own clauses contradict each other implies everything by itself.
    const isSatisfiable = await finish(readOwn())
    unsatisfiable = isSatisfiable === false
    for (const batch of isSatisfiable ? batchesOf(boundary, STARTS_AT_ONCE) : []) {
      if (usage.exceeded !== undefined) note(usage.exceeded)
      if (deadline.left === 0) note(outOfTime(deadline))
      if ([...missing.values()].some(({ kind }) => kind === 'limit')) break
      const inputs = batch.map((by) => ({ literals: by.clause.literals, by }))
      const outcome = await implicatesOf(inputs, newAsker(), { ...goal, deadline })
      messages += outcome.messages
      unsatisfiable = isContradiction(outcome)
      // The empty clause subsumes whatever else might have been found.
      if (unsatisfiable) missing.clear()
      outcome.missing.forEach(note)
      await finish(keepWitnesses(outcome.implicates))
      if (unsatisfiable) break
    }
  } finally {
    usage.close()
  }
  const implicates = witnesses.members().map(({ implicate }) => implicate)
  return { implicates, unsatisfiable, missing: [...missing.values()], messages }
}
