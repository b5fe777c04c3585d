/**
 * Finds the classes and properties that a disjointness makes unsatisfiable, and a minimal set of mappings that causes
 * it. No fact is read.
 */
import { entry, REFLEXIVE, THING, type TermKey } from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import { below, decode, existentialOf, isOfProperty, type Stated } from '../encoding/encoding.js'
import { PROPERTY_ROLES, type Constraint } from '../encoding/ql-encoding.js'
import type { Instances } from '../rewriting/instances.js'
import { isStructuralProperty, remarksOn, type Reached, type Remark } from '../rewriting/rewriter.js'
import { chainOf } from '../rewriting/trace.js'

/** The axioms that justify a result, apart from the constraint. They are computed lazily, since few are needed. */
export type Reason = () => Stated[]

export interface Emptiness {
  /** The unsatisfiable concepts and roles, each keyed by the literal that asks for its instances. */
  empty: Map<Literal, Reason>
  /** The restrictions whose unnamed thing cannot exist. Only here can a contradiction lie that no named thing shows. */
  barren: Map<TermKey, Reason>
}

export const nameOfStatement = ({ why, author }: Stated): string => `${why.join(' ')} ${author.id}`

export const distinctStatements = (statements: readonly Stated[]): Stated[] => [
  ...new Map(statements.map(({ why, author }) => [nameOfStatement({ why, author }), { why, author }])).values(),
]

const leadingTo =
  (at: Reached): Reason =>
  () =>
    chainOf(at)
const by =
  (remark: Remark): Reason =>
  () => [remark, ...chainOf(remark.at)]
const both =
  (a: Reason, b: Reason): Reason =>
  () => [...a(), ...b()]

/** @param counts Which axioms may be used. */
export async function emptinessOf(
  { rewriter, facts }: Instances,
  { kind, sides }: Constraint,
  counts: (statement: Stated) => boolean = () => true,
): Promise<Emptiness> {
  const { empty, barren }: Emptiness = { empty: new Map(), barren: new Map() }
  let agenda = new Map<Literal, Reason>()
  const descend = (input: Literal): { reached: Reached[]; remarks: Remark[] } => {
    const walk = rewriter.walk(
      input,
      (from, step) => !isStructuralProperty(from) && !empty.has(step.implicate) && counts(step),
    )
    facts.shortfall.add(walk.missing)
    return { reached: walk.reached, remarks: remarksOn(walk).filter(counts) }
  }
  const forbid = ({ why }: Remark, reason: Reason): void => {
    const { restriction } = existentialOf(why) ?? {}
    if (restriction !== undefined)
      entry(agenda, below(restriction, 'd'), () => entry(barren, restriction, () => reason))
  }

  // Whatever is below two sides, be it a concept, a role or an unnamed thing.
  const inputs = sides.length > 1 ? sides.map(({ term, role }) => below(term, role)) : []
  await rewriter.prepare(inputs)
  const descents = inputs.map(descend)
  const universals = descents.map(({ reached, remarks }): Reason | undefined => {
    const top = reached.find(({ term }) => term === THING)
    const reflexive = remarks.find(({ why }) => why[2] === REFLEXIVE)
    return kind !== 'disjoint classes' ? undefined : top ? leadingTo(top) : reflexive && by(reflexive)
  })
  const met = new Map<string, Reason>()
  for (const [side, { reached, remarks }] of descents.entries()) {
    const universal = universals.find((reason, other) => other !== side && reason !== undefined)
    const own = new Map<string, Reason>()
    const meet = (name: string, reason: Reason, conflict: (reason: Reason) => void): void => {
      const other = met.get(name) ?? universal
      if (other !== undefined) conflict(both(other, reason))
      own.set(name, reason)
    }
    for (const at of reached) meet(at.literal, leadingTo(at), (reason) => entry(agenda, at.literal, () => reason))
    for (const remark of remarks)
      meet(`${remark.why.join(' ')} ${String(remark.at.role === 'i')}`, by(remark), (reason) => forbid(remark, reason))
    for (const [name, reason] of own) met.set(name, reason)
  }

  // Then what is below those, what needs one of those to exist, and the other roles of an empty property.
  while (agenda.size > 0) {
    const due = agenda
    agenda = new Map()
    await rewriter.prepare([...due.keys()])
    for (const [input, cause] of due) {
      if (empty.has(input)) continue
      const { reached, remarks } = descend(input)
      for (const at of reached) {
        const reason = due.get(at.literal) ?? both(leadingTo(at), cause)
        empty.set(at.literal, reason)
        if (isOfProperty(at.role)) for (const role of PROPERTY_ROLES) entry(agenda, below(at.term, role), () => reason)
      }
      for (const remark of remarks) forbid(remark, both(by(remark), cause))
      await facts.pace.breathe()
    }
  }
  return { empty, barren }
}

/** Finds a justification for an unsatisfiable term that is minimal in its mappings, by leaving out each in turn. */
export class Blame {
  readonly #trials = new Map<string, Promise<Emptiness>>()

  constructor(
    readonly instances: Instances,
    readonly constraint: Constraint,
    readonly isMapping: (statement: Stated) => boolean,
  ) {}

  async least(literal: Literal, reason: Reason): Promise<Stated[]> {
    let proof = distinctStatements(reason())
    for (const suspect of proof.filter(this.isMapping).map(nameOfStatement)) {
      const mappings = proof.filter(this.isMapping).map(nameOfStatement)
      if (!mappings.includes(suspect)) continue
      const others = mappings.filter((name) => name !== suspect).sort()
      const counts = (statement: Stated): boolean =>
        !this.isMapping(statement) || others.includes(nameOfStatement(statement))
      const { empty } = await entry(this.#trials, others.join('\n'), () =>
        emptinessOf(this.instances, this.constraint, counts),
      )
      proof = distinctStatements(empty.get(literal)?.() ?? proof)
    }
    return proof
  }
}

/** The classes and properties among the empty concepts and roles. */
export const emptyTerms = ({ empty }: Emptiness): Literal[] =>
  [...empty.keys()].filter((literal) => ['d', 'p'].includes(decode(literal).role))

/** Up to this many roots, each other term is tried against their proofs. */
const MOST_COMPARED = 200

/**
 * Sorts empty terms into roots, and those that are empty because a root is: they lie below it, or their proof holds
 * the whole of its own. Those with the shortest proofs are taken for roots first.
 *
 * @param proofs For each term, one for each constraint that empties it.
 */
export async function rootsAmong(
  proofs: ReadonlyMap<Literal, readonly Stated[][]>,
  { rewriter, facts }: Instances,
): Promise<Map<Literal, Literal[]>> {
  const inOrder = Array.from(proofs, ([literal, all]) => {
    const shortest = all.reduce((best, proof) => (proof.length < best.length ? proof : best))
    return { literal, shortest }
  }).sort((a, b) => a.shortest.length - b.shortest.length || (a.literal < b.literal ? -1 : 1))
  const roots = new Map<Literal, Literal[]>()
  const compared: { names: string[]; under: Literal[] }[] = []
  const placed = new Set<Literal>()
  for (const { literal, shortest } of inOrder) {
    await facts.pace.breathe()
    if (placed.has(literal)) continue
    const names = new Set(shortest.map(nameOfStatement))
    let under = compared.find((root) => root.names.every((name) => names.has(name)))?.under
    placed.add(literal)
    if (under !== undefined) under.push(literal)
    else {
      roots.set(literal, (under = []))
      if (names.size > 0 && compared.length < MOST_COMPARED) compared.push({ names: [...names], under })
    }
    await rewriter.prepare([literal])
    const { reached } = rewriter.walk(
      literal,
      (from, step) => !isStructuralProperty(from) && !placed.has(step.implicate),
    )
    for (const at of reached.slice(1).filter((each) => proofs.has(each.literal))) {
      placed.add(at.literal)
      under.push(at.literal)
    }
  }
  return roots
}
