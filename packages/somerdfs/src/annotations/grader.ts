/**
 * Computes the grade (confidence, time and trust) of an entailed triple. A derivation has the meet of the grades of its
 * facts and axioms, and the triple has the join over its derivations.
 */
import { closeOver, type Grade, type Grades } from '../../../annotations/src/index.js'
import {
  eachAtOnce,
  entry,
  idSet,
  InputError,
  Mutex,
  REFLEXIVE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  THING,
  TYPE,
  type IdSet,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import { isNegative, type Literal, type PeerName } from '../../../deca/src/index.js'
import { above, below } from '../encoding/encoding.js'
import type { EntailedGraph } from '../graph/entailed-graph.js'
import { ENDS, type Instance } from '../graph/evidence.js'
import { transitivesIn } from '../ql/transitive.js'
import { SORTS, usesOf } from '../rdfs/hierarchy.js'
import { peerOfHolder } from '../rewriting/chosen-peers.js'
import { reflects } from '../rewriting/instances.js'
import { isStructuralProperty, type Reformulation, type Sort } from '../rewriting/rewriter.js'
import { isAboutThings } from '../rewriting/things.js'
import { originOf } from '../rewriting/trace.js'
import { WHOLE, type Scan } from '../schema/scan.js'

export class Ungradable extends InputError {
  constructor(what: string) {
    super(`sources, during and annotate cannot follow ${what}`)
  }
}

/** How many classes and properties are graded at a time. */
const TERMS_AT_ONCE = 16

const nameOf = ([subject, object]: Instance): string => `${subject} ${object ?? ''}`

export class Grader {
  readonly #closures = new Map<Literal, Map<Literal, Grade>>()
  /** A property's chains are explored by one reader at a time. */
  readonly #chaining = new Mutex()

  /** @param withSources Whether a grade names the peers whose facts it rests on. */
  constructor(
    readonly graph: EntailedGraph,
    readonly grades: Grades,
    readonly withSources = false,
  ) {}

  /** The grade of a triple as one peer states it. */
  ofStated(peer: PeerName, notes: string | undefined): Grade {
    const grade = this.grades.of(notes)
    return this.withSources && grade !== this.grades.bottom ? { ...grade, sources: [peerOfHolder(peer).name] } : grade
  }

  /** The grade of each triple. All the triples of one class or property share one round of requests. */
  async of([subjects, predicates, objects]: Triples): Promise<Grade[]> {
    const { facts, rewriter } = this.graph.instances
    const type = facts.terms.id(TYPE)
    const groups = new Map<number, number[]>()
    // A class and a property of one id are kept apart by the sign.
    predicates.forEach((predicate, row) =>
      entry(groups, predicate === type ? -objects[row] : predicate, () => []).push(row),
    )
    const graded = Array<Grade>(subjects.length)
    // owl:sameAs links are explored by one reader at a time.
    const width = this.graph.identities ? 1 : TERMS_AT_ONCE
    await eachAtOnce([...groups], width, async ([id, rows]) => {
      const target = facts.terms.key(Math.abs(id))
      const wanted = rows.map((row): Instance => (id < 0 ? [subjects[row]] : [subjects[row], objects[row]]))
      const isOrdering = id > 0 && rewriter.logic.infers && (target === SUB_CLASS_OF || target === SUB_PROPERTY_OF)
      const grades = await (isOrdering
        ? this.#ordering(target === SUB_CLASS_OF ? 'class' : 'property', wanted)
        : this.instances(id < 0 ? 'class' : 'property', target, wanted))
      rows.forEach((row, at) => (graded[row] = grades[at]))
    })
    return graded
  }

  async instances(sort: Sort, target: TermKey, given: readonly Instance[]): Promise<Grade[]> {
    const { instances, identities } = this.graph
    const { join, meet, bottom } = this.grades
    await identities?.resolve(given.flat().filter((id) => id !== undefined))
    const wanted = identities
      ? given.map(([s, o]): Instance => [identities.canonical(s), o && identities.canonical(o)])
      : given
    const [reformulation] = await instances.rewriter.downwards(sort, [target])
    const direct = await this.#direct(sort, target, reformulation, wanted)
    let grades = wanted.map((instance) => direct.get(nameOf(instance)) ?? bottom)
    const add = (axioms: Grade, more: readonly Grade[]): Grade[] =>
      grades.map((grade, at) => join(grade, meet(axioms, more[at])))

    for (const { at, why } of transitivesIn(reformulation)) {
      const pairs = at.role === 'i' ? wanted.map(([s, o = 0]): Instance => [o, s]) : wanted
      grades = add(
        meet(this.#reaching(sort, target, at.literal), this.grades.of(why[3])),
        await this.#chaining.run(() => this.#chained(at.term, pairs)),
      )
    }
    if (reformulation.everything === undefined) return grades
    const universal = reformulation.remarks
      .filter(({ why }) => why[2] === REFLEXIVE)
      .map(({ at, why }) => meet(this.#reaching(sort, target, at.literal), this.grades.of(why[3])))
      .reduce(join, this.#reaching(sort, target, below(THING, 'd')))
    const things = await this.#mentioned(
      wanted.map(([subject]) => subject),
      isAboutThings,
    )
    return add(
      universal,
      wanted.map(([subject, object = subject]) => (subject === object && things.get(subject)) || bottom),
    )
  }

  /** The grades that the rewritings give without transitivity, keyed by `nameOf` each instance. */
  async #direct(
    sort: Sort,
    target: TermKey,
    { rewritings }: Reformulation,
    wanted: readonly Instance[],
  ): Promise<Map<string, Grade>> {
    const { instances, identities } = this.graph
    const { facts, rewriter } = instances
    const { join, meet, bottom } = this.grades
    if (rewriter.logic.infers && rewritings.some(reflects))
      throw new Ungradable('axioms about rdf:type or the hierarchy itself')
    const chains = new Map(
      rewritings.map(({ reading, term, derivation }) => [
        `${reading} ${facts.terms.id(term)}`,
        // In the thesis's encoding one literal stands for a property's subjects or its objects, depending on where the
        // walk began.
        rewriter.logic.hasRoleVariables
          ? this.#reaching(sort, target, derivation.literal)
          : (this.#closure(originOf(derivation)).get(derivation.literal) ?? bottom),
      ]),
    )
    const namesOf = async (ids: number[]): Promise<IdSet | undefined> =>
      identities ? identities.aliases(idSet(ids)) : idSet(ids)
    const selection = {
      subjects: await namesOf(wanted.map(([subject]) => subject)),
      objects: sort === 'class' ? undefined : await namesOf(wanted.map(([, object = 0]) => object)),
    }
    const [names, found] = [new Set(wanted.map(nameOf)), new Map<string, Grade>()]
    for await (const { peer, tag, triples, notes } of instances.stated(rewritings, selection)) {
      facts.pace.allowance.hold(triples[0].length, 32)
      const ends = ENDS[tag].map((end) => (identities ? triples[end].map(identities.canonical) : triples[end]))
      for (const row of triples[0].keys()) {
        const name = nameOf([ends[0][row], ends.at(1)?.[row]])
        // A selection has every pairing of the wanted subjects and objects.
        if (!names.has(name)) continue
        const grade = meet(
          chains.get(`${tag} ${triples[tag === 'class' ? 2 : 1][row]}`) ?? bottom,
          this.ofStated(peer, notes?.[row]),
        )
        found.set(name, join(found.get(name) ?? bottom, grade))
      }
    }
    return found
  }

  /**
   * The grades of pairs in a transitive property's closure. Paths are followed from the side with fewer distinct terms.
   */
  async #chained(property: TermKey, pairs: readonly Instance[]): Promise<Grade[]> {
    const { instances, chains } = this.graph
    const { bottom } = this.grades
    const [subjects, objects] = [0, 1].map((end) => idSet(pairs.map((pair) => pair[end] ?? 0)))
    const forwards = subjects.length <= objects.length
    const turned = (from: number, to: number): [number, number] => (forwards ? [from, to] : [to, from])
    const relation = chains.relation(instances.facts.terms.id(property), forwards, undefined)
    const nodes = new Set(forwards ? subjects : objects)
    await relation.explore(nodes)
    const links: Instance[] = []
    for (const node of nodes) {
      for (const next of relation.next.get(node) ?? []) {
        links.push(turned(node, next))
        nodes.add(next)
      }
    }
    if (links.length === 0) return pairs.map(() => bottom)
    const [reformulation] = await instances.rewriter.downwards('property', [property])
    const direct = await this.#direct('property', property, reformulation, links)
    const stepsFrom = (node: number): [number, Grade][] =>
      (relation.next.get(node) ?? []).map((next) => [next, direct.get(nameOf(turned(node, next))) ?? bottom])
    const reached = new Map<number, Map<number, Grade>>()
    const grades: Grade[] = []
    for (const [subject, object = 0] of pairs) {
      const [start, end] = turned(subject, object)
      grades.push(entry(reached, start, () => closeOver(this.grades, stepsFrom(start), stepsFrom)).get(end) ?? bottom)
      await instances.facts.pace.breathe()
    }
    return grades
  }

  /**
   * The grades of subclass or subproperty pairs. A term is below itself whenever it is used as a class or a property.
   */
  async #ordering(sort: Sort, pairs: readonly Instance[]): Promise<Grade[]> {
    const { facts, rewriter } = this.graph.instances
    const [{ role, declarations }, { subjectOf, objectOf }] = [SORTS[sort], usesOf(sort, rewriter.logic)]
    const literalOf = (id: number): Literal => above(facts.terms.key(id), role)
    await rewriter.prepare(pairs.map(([lower]) => literalOf(lower)))
    const selves = pairs.flatMap(([lower, upper]) => (lower === upper ? lower : []))
    const used = await this.#mentioned(selves, (position, predicate) =>
      position === 1
        ? sort === 'property'
        : position === 2
          ? objectOf.includes(predicate)
          : subjectOf.includes(predicate),
    )
    const { join, bottom } = this.grades
    for (const declaration of selves.length > 0 ? declarations : []) {
      const declared = await this.instances(
        'class',
        declaration,
        selves.map((self) => [self]),
      )
      selves.forEach((self, at) => used.set(self, join(used.get(self) ?? bottom, declared[at])))
    }
    return pairs.map(
      ([lower, upper = 0]) =>
        (lower === upper ? used.get(lower) : this.#closure(literalOf(lower)).get(literalOf(upper))) ?? bottom,
    )
  }

  /** For each term, the join over the stated triples that have it in a position that `counts`. It asks every peer. */
  async #mentioned(
    ids: number[],
    counts: (position: number, predicate: TermKey, object: TermKey) => boolean,
  ): Promise<Map<number, Grade>> {
    const { facts } = this.graph.instances
    const found = new Map<number, Grade>()
    if (ids.length === 0) return found
    const scans = (['subjects', 'predicates', 'objects'] as const).map((position, at): [number, Scan] => [
      at,
      { [position]: idSet(ids), keep: WHOLE, noted: true },
    ])
    for await (const { peer, tag, triples, notes } of facts.read(await facts.everywhere(scans))) {
      triples[tag].forEach((id, row) => {
        if (counts(tag, facts.terms.key(triples[1][row]), facts.terms.key(triples[2][row])))
          found.set(id, this.grades.join(found.get(id) ?? this.grades.bottom, this.ofStated(peer, notes?.[row])))
      })
    }
    return found
  }

  /** The grade of the chains of axioms that lead from a literal up to a target. */
  #reaching(sort: Sort, target: TermKey, literal: Literal): Grade {
    const { join, bottom } = this.grades
    const inputs = this.graph.instances.rewriter.inputsFor(sort, target)
    return inputs.map((input) => this.#closure(input).get(literal) ?? bottom).reduce(join, bottom)
  }

  /** Only a pattern on the hierarchy goes upwards. The axioms are then what it matched, so their authors are its sources. */
  #closure(input: Literal): Map<Literal, Grade> {
    return entry(this.#closures, input, () => {
      const { consequences } = this.graph.instances.rewriter.walk(input, () => false).search
      return closeOver(this.grades, [[input, this.grades.top]], (literal) =>
        isStructuralProperty(literal)
          ? []
          : consequences
              .steps(literal)
              .map(({ implicate, why, author }) => [
                implicate,
                isNegative(input) ? this.grades.of(why[3]) : this.ofStated(author, why[3]),
              ]),
      )
    })
  }
}
