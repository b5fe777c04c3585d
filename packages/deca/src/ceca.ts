/**
 * CECA (thesis, section 5.1.1.3): what the network says in a peer's variables that the peer alone does not.
 *
 * A witness has a derivation that uses some clause beyond the peer's own theory, and, since a minimal derivation is
 * connected, one that names a variable of the peer. DECA from each such clause finds every witness. That is so even
 * though the clause is in the network already: DECA finds what is proper to any part of the network, too.
 */
import { Deadline, type Missing } from '../../common/src/index.js'
import { advance, outOfTime } from './budget.js'
import { implicatesOf, isContradiction, type Asker, type Goal, type Implicate, type Outcome } from './deca.js'
import type { Literal } from './literal.js'
import type { Resolution } from './proof.js'
import { Refuter } from './refutation.js'

/** The share of the time that the search may take, so that there is some left to sift what it found. */
const SEARCH_SHARE = 0.9

/**
 * @param own The clauses that the peer stated in its own variables.
 * @param boundary Every other clause that names one of its variables, whoever stated it.
 * @param goal Its field says which variables are the peer's.
 */
export async function ceca<Why>(
  own: readonly (readonly Literal[])[],
  boundary: readonly Resolution<Why>[],
  asker: Asker<Why>,
  goal: Omit<Goal<Why>, 'found'>,
): Promise<Outcome<Why>> {
  const inputs = boundary.map((by) => ({ literals: by.clause.literals, by }))
  const outcome = await implicatesOf(inputs, asker, {
    ...goal,
    deadline: new Deadline(goal.deadline.left * SEARCH_SHARE),
  })
  const witnesses: Implicate<Why>[] = []
  let unsatisfiable = isContradiction(outcome)
  function* sift(): Generator<void, void> {
    const refuter = new Refuter(own)
    if (!(yield* refuter.isSatisfiable())) unsatisfiable = true
    else {
      for (const implicate of outcome.implicates) {
        if (!(yield* refuter.implies(implicate.literals))) witnesses.push(implicate)
        yield
      }
    }
  }

  const work = sift()
  let sifted = false
  while (!sifted && goal.deadline.left > 0) {
    goal.signal.throwIfAborted()
    sifted = (await advance(work)).done === true
  }
  const isTimeout = ({ kind, name }: Missing): boolean => kind === 'limit' && name === 'timeout'
  const late = !sifted || outcome.missing.some(isTimeout)
  const missing = [...outcome.missing.filter((gap) => !isTimeout(gap)), ...(late ? [outOfTime(goal.deadline)] : [])]
  return { ...outcome, implicates: witnesses, unsatisfiable, missing }
}
