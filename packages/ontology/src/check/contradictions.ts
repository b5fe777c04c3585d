/**
 * Consistency checking (thesis, section 2.2.3): each constraint is turned into a query for its counter-examples, and
 * answered like any other. Different IRIs are taken to name different things, as in DL-Lite. A blank node may be
 * anything.
 */
import { TIME } from '../../../annotations/src/index.js'
import {
  BATCH_ROWS,
  entry,
  idSet,
  inBulk,
  INVERSE_OF,
  Kind,
  kindOf,
  kindOfKey,
  TYPE,
  type IdSet,
  type Selection,
  type TermKey,
} from '../../../common/src/index.js'
import {
  distinctStatements,
  EvidenceFinder,
  inverseOf,
  Ungradable,
  type Basic,
  type Constraint,
  type Emptiness,
  type EntailedGraph,
  type Evidence,
  type Grader,
  type Instance,
  type Stated,
} from '../../../somerdfs/src/index.js'
import { equal, valueOf, type Graph } from '../../../sparql/src/index.js'

export interface Contradiction {
  kind: Constraint['kind'] | 'unnamed thing' | 'days' | 'trust'
  /** The thing that it is about, and then the classes, or the properties and the values. */
  terms: TermKey[]
  facts: Stated[]
  axioms: Stated[]
}

/** The most counter-examples to one constraint that are traced to their axioms. */
const MOST_TRACED = 20_000
const TRACED_AT_ONCE = 2_000

/** A set of instances that together violate a constraint. */
interface Violation {
  kind: Contradiction['kind']
  parts: [Basic, Instance][]
}

const oriented = ({ role }: Basic, [subject, object]: Instance): Instance =>
  role === 'i' && object !== undefined ? [object, subject] : [subject, object]

function bySide(parts: Violation['parts']): Map<Basic, Violation['parts']> {
  const groups = new Map<Basic, Violation['parts']>()
  for (const part of parts) entry(groups, part[0], () => []).push(part)
  return groups
}

export class Checker {
  readonly #graph: Graph
  readonly #evidenceFinder: EvidenceFinder

  readonly entailed: EntailedGraph

  constructor(readonly grader: Grader) {
    const entailed = (this.entailed = grader.graph)
    this.#graph = entailed.identities?.over(entailed) ?? entailed
    this.#evidenceFinder = new EvidenceFinder(entailed)
  }

  /**
   * Gives `found` each counter-example with its reasons, and returns how many more there are than it could trace.
   * `statement` is absent for owl:Nothing.
   */
  async check(
    constraint: Constraint,
    statement: Stated | undefined,
    { barren }: Emptiness,
    found: (contradiction: Contradiction, sides: TermKey[]) => void,
  ): Promise<number> {
    const { kind } = constraint
    const sides = await Promise.all(constraint.sides.map((side) => this.#named(side)))
    const violations: Violation[] = []
    const things = new Set<number>()
    let count = 0
    const groups =
      kind === 'irreflexive'
        ? this.#selfLoops(sides[0])
        : sides.length === 1
          ? this.#functionalViolations(sides[0])
          : this.#overlaps(sides)
    for await (const parts of this.#coinciding(groups, kind === 'irreflexive' ? 1 : 2, statement)) {
      for (const id of parts[0][1]) things.add(id ?? 0)
      if (count++ < MOST_TRACED) violations.push({ kind, parts })
    }
    if (barren.size > 0) {
      const side: Basic = { term: this.entailed.instances.rewriter.unite([...barren.keys()]), role: 'd' }
      for await (const instances of this.#read(side, undefined)) {
        for (const instance of instances)
          if (!things.has(instance[0]) && count++ < MOST_TRACED)
            violations.push({ kind: 'unnamed thing', parts: [[side, instance]] })
      }
    }

    for (let from = 0; from < violations.length; from += TRACED_AT_ONCE)
      await this.#trace(violations.slice(from, from + TRACED_AT_ONCE), statement, barren, found)
    return count - violations.length
  }

  async #trace(
    violations: readonly Violation[],
    statement: Stated | undefined,
    barren: Emptiness['barren'],
    found: (contradiction: Contradiction, sides: TermKey[]) => void,
  ): Promise<void> {
    const evidence = await this.#explain(violations)
    for (const { kind: which, parts } of violations) {
      const reasons = parts.flatMap((part) => evidence.get(part) ?? [])
      const unnamed =
        which === 'unnamed thing' ? reasons.flatMap(({ reached = '' }) => barren.get(reached)?.() ?? []) : []
      const ids = parts.flatMap(([, instance]) => instance).filter((id) => id !== undefined)
      const [thing, ...values] = [...new Set(ids)].map((id) => this.entailed.instances.facts.terms.key(id))
      const names = new Set(parts.map(([{ term }]) => term))
      const contradiction = {
        kind: which,
        terms: [thing, ...(which === 'unnamed thing' ? [] : [...names, ...values])],
        facts: distinctStatements([
          ...reasons.flatMap(({ facts }) => facts),
          ...(await this.#evidenceFinder.links(ids)),
        ]),
        axioms: distinctStatements([
          ...reasons.flatMap(({ axioms }) => axioms),
          ...unnamed,
          ...(statement ? [statement] : []),
        ]),
      }
      found(contradiction, which === 'unnamed thing' ? [] : [...names])
      await this.entailed.instances.facts.pace.breathe()
    }
  }

  /**
   * Picks from each group `size` instances that hold on a day when the constraint also holds. Instances that hold at
   * different times do not contradict each other.
   */
  async *#coinciding(
    groups: AsyncIterable<Violation['parts']>,
    size: 1 | 2,
    statement: Stated | undefined,
  ): AsyncGenerator<Violation['parts']> {
    const { grades } = this.grader
    for await (const bulk of inBulk(groups, ({ length }) => length, BATCH_ROWS)) {
      const times = new Map<Violation['parts'][number], typeof TIME.top>()
      for (const [side, parts] of bySide(bulk.flat())) {
        const wanted = parts.map(([, instance]) => oriented(side, instance))
        const graded = await this.grader
          .instances(side.role === 'd' ? 'class' : 'property', side.term, wanted)
          .catch((error: unknown) => {
            if (error instanceof Ungradable) return wanted.map(() => grades.top)
            throw error
          })
        parts.forEach((part, at) => times.set(part, graded[at].time))
      }
      const coincide = (parts: Violation['parts']): boolean =>
        !TIME.isAtMost(
          parts.reduce((time, part) => TIME.meet(time, times.get(part) ?? TIME.top), grades.of(statement?.why[3]).time),
          TIME.bottom,
        )
      for (const group of bulk) {
        for (const [at, part] of group.entries()) {
          const other = size === 1 ? part : group.find((each, later) => later > at && coincide([part, each]))
          if (other === undefined || !coincide([part])) continue
          yield [...new Set([part, other])]
          break
        }
        await this.entailed.instances.facts.pace.breathe()
      }
    }
  }

  /** No triple has a blank node for its predicate, so an anonymous inverse is read as its property, turned round. */
  async #named(side: Basic): Promise<Basic> {
    if (side.role === 'd' || kindOfKey(side.term) === Kind.iri) return side
    const inverses = await this.entailed.instances.pairsOf(INVERSE_OF)
    const term = inverses.find((pair) => pair.includes(side.term))?.find((each) => kindOfKey(each) === Kind.iri)
    return term === undefined ? side : inverseOf({ term, role: side.role })
  }

  /** The instances that are in two of the sides. The largest side is only probed with the subjects of the others. */
  async *#overlaps(sides: readonly Basic[]): AsyncGenerator<Violation['parts']> {
    const patterns = sides.map(({ term }) => ['?', term, '?'] as const)
    const sizes = await this.#graph.estimate(
      sides.map((side) => this.#selection(side, undefined)),
      patterns,
    )
    const order = [...sides.keys()].sort((a, b) => sizes[a].rows - sizes[b].rows)
    const met = new Map<string, [Basic, Instance]>()
    for (const at of order) {
      const side = sides[at]
      const isLast = at === order.at(-1)
      const subjects = isLast ? idSet(Array.from(met.values(), ([, [subject]]) => subject)) : undefined
      for (let from = 0; from < (subjects?.length ?? 1); from += BATCH_ROWS) {
        for await (const instances of this.#read(side, subjects?.subarray(from, from + BATCH_ROWS))) {
          for (const instance of instances) {
            const other = met.get(instance.join())
            // A pair and its converse are one violation of asymmetry.
            const isConverse =
              side.term === other?.[0].term && side.role !== other[0].role && instance[0] > (instance[1] ?? 0)
            if (other !== undefined && !isConverse) yield [other, [side, instance]]
            else if (!isLast) met.set(instance.join(), [side, instance])
          }
          if (!isLast) this.entailed.instances.facts.pace.allowance.take(instances.length * 128)
        }
      }
    }
  }

  async *#selfLoops(side: Basic): AsyncGenerator<Violation['parts']> {
    for await (const pairs of this.#read(side, undefined)) {
      for (const pair of pairs) if (pair[0] === pair[1]) yield [[side, pair]]
    }
  }

  /** Violations of functionality: each subject that has provably different objects, with all of those objects. */
  async *#functionalViolations(side: Basic): AsyncGenerator<Violation['parts']> {
    const { terms, pace } = this.entailed.instances.facts
    const differ = (a: number, b: number): boolean =>
      a !== b &&
      (kindOf(a) !== Kind.literal ||
        kindOf(b) !== Kind.literal ||
        equal(valueOf(terms.key(a)), valueOf(terms.key(b))) === false)
    const [firsts, forks] = [new Map<number, number>(), new Map<number, number[]>()]
    for await (const pairs of this.#read(side, undefined)) {
      pace.allowance.hold(pairs.length, 2)
      for (const [subject, object = 0] of pairs) {
        const first = kindOf(object) === Kind.blank ? object : entry(firsts, subject, () => object)
        if (differ(first, object)) entry(forks, subject, () => [first]).push(object)
      }
    }
    for (const [subject, objects] of forks) yield objects.map((object) => [side, [subject, object]])
  }

  #selection({ term, role }: Basic, among: IdSet | undefined): Selection {
    const { terms } = this.entailed.instances.facts
    const [type, target] = [TYPE, term].map((key) => Uint32Array.of(terms.id(key)))
    if (role === 'd') return { subjects: among, predicates: type, objects: target }
    return role === 'i' ? { predicates: target, objects: among } : { subjects: among, predicates: target }
  }

  async *#read(side: Basic, among: IdSet | undefined): AsyncGenerator<Instance[]> {
    for await (const [subjects, , objects] of this.#graph.match(this.#selection(side, among), ['?', side.term, '?'])) {
      yield Array.from(subjects, (subject, row) =>
        side.role === 'd' ? [subject] : oriented(side, [subject, objects[row]]),
      )
    }
  }

  async #explain(violations: readonly Violation[]): Promise<Map<Violation['parts'][number], Evidence>> {
    const evidence = new Map<Violation['parts'][number], Evidence>()
    for (const [side, parts] of bySide(violations.flatMap(({ parts }) => parts))) {
      const wanted = parts.map(([, instance]) => oriented(side, instance))
      const found = await this.#evidenceFinder.of(side.role === 'd' ? 'class' : 'property', side.term, wanted)
      parts.forEach((part, at) => evidence.set(part, found[at]))
    }
    return evidence
  }
}
