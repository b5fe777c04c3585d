/** The propositional workload: the consequences of a random literal, in the target variables of all peers. */
import { entry } from '../../packages/common/src/index.js'
import { negate, Refuter, type Literal } from '../../packages/deca/src/index.js'
import { times, type SeededRandom } from './seeded-random.js'
import type { Settings } from './settings.js'
import { randomInput, theoriesOf } from './theories.js'
import type { Edge } from './topology.js'
import { nameOf, namespaceOf, type Workload } from './workload.js'

/** Telling whether a clause follows is hard in general. So many implicates of an answer are checked, each for so long. */
const CHECKED_IMPLICATES = 200
const CHECK_STEPS = 200

export function clauseWorkload(settings: Settings, edges: readonly Edge[], dice: SeededRandom): Workload {
  const { peers, terms, axioms, targets, timeout } = settings
  const shape = { ...settings, variables: terms, clauses: axioms }
  const iri = (literal: string): Literal =>
    literal.replace(
      /p(\d+):v(\d+)/,
      (_, peer: string, at: string) => `${namespaceOf(Number(peer))}${Number(at) < targets ? 'target/' : 'v'}${at}`,
    ) as Literal
  const theories = theoriesOf(shape, edges, dice).map((theory) => theory.map((clause) => clause.map(iri)))
  const target = times(peers, (peer) => `${namespaceOf(peer)}target/`)
  const spell = (clause: readonly string[]): string =>
    clause.map((literal) => literal.replace(/^-?/, '$&<') + '>').join(' ')

  const against = new Map<Literal, Literal[][]>()
  for (const clause of theories.flat())
    for (const literal of clause) entry(against, negate(literal), () => []).push(clause)
  let refuter = new Refuter(theories.flat())
  const isRefutedAsImplicate = (clause: Literal[]): boolean => {
    const work = refuter.implies(clause)
    for (let steps = 0; steps < CHECK_STEPS; steps++) {
      const { done, value } = work.next()
      if (done === true) return !value
    }
    refuter = new Refuter(theories.flat())
    return false
  }

  /** The clauses of targets that one resolution with what two-literal clauses give from the input leaves. */
  const plainConsequences = (input: Literal): Literal[][] => {
    const units = new Set([input])
    const clauses = [[input]]
    for (const unit of units) {
      for (const clause of against.get(unit) ?? []) {
        const rest = clause.filter((literal) => literal !== negate(unit))
        if (rest.length === 1) units.add(rest[0])
        clauses.push(rest)
      }
    }
    return clauses.filter((clause) => clause.every((literal) => literal.includes('target/')))
  }

  return {
    extension: 'clauses',
    contents: (peer) => theories[peer].map((clause) => `${spell(clause)}\n`).join(''),
    next() {
      const { peer, literal } = randomInput(shape, dice)
      const input = iri(literal)
      const fault = (rows: readonly string[], complete: boolean): string | undefined => {
        const found = rows.map((row) => (row === '' ? [] : (row.split(' ') as Literal[])))
        const stride = Math.ceil(found.length / CHECKED_IMPLICATES)
        const unsound = found.find(
          (clause, at) => at % stride === 0 && isRefutedAsImplicate([negate(input), ...clause]),
        )
        if (unsound !== undefined) return `it has a clause that does not follow: ${spell(unsound)}`
        const short = found.filter(({ length }) => length <= 2)
        const isSubsumed = (clause: Literal[]): boolean =>
          short.some((each) => each.every((one) => clause.includes(one)))
        // One that follows from the network alone is not owed.
        const lacking = complete
          ? plainConsequences(input).find((clause) => !isSubsumed(clause) && isRefutedAsImplicate(clause))
          : undefined
        return lacking && `it claims to be complete, and lacks ${spell(lacking)}`
      }
      return { kind: 'literal', peer, question: { at: nameOf(peer), timeout, clause: spell([input]), target }, fault }
    },
  }
}
