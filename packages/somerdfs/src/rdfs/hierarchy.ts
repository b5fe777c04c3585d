/** rdfs:subClassOf and rdfs:subPropertyOf: transitive, and reflexive on whatever is used or declared as such. */
import {
  admits,
  BATCH_ROWS,
  COMPLEMENT_OF,
  DISJOINT_UNION_OF,
  DISJOINT_WITH,
  DOMAIN,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  idSet,
  INTERSECTION_OF,
  INVERSE_OF,
  isResource,
  ON_PROPERTY,
  OWL,
  PROPERTY_DISJOINT_WITH,
  RANGE,
  RDF,
  RDFS,
  SOME_VALUES_FROM,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TripleBuffer,
  TYPE,
  UNION_OF,
  type IdSet,
  type Selection,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import type { Pattern } from '../../../sparql/src/index.js'
import { above, below, decode, type Role } from '../encoding/encoding.js'
import type { Logic } from '../logics/logic.js'
import type { Instances } from '../rewriting/instances.js'
import type { Sort } from '../rewriting/rewriter.js'
import { OBJECT, PREDICATE, SUBJECT, type Scan } from '../schema/scan.js'

interface Vocabulary {
  predicate: TermKey
  role: Role
  /** A term is of this sort if it is the subject or object of one of these, or an instance of a declaration. */
  subjectOf: TermKey[]
  objectOf: TermKey[]
  declarations: TermKey[]
}

const OWL_PROPERTIES = [
  ...['Object', 'Datatype', 'Annotation', 'Functional', 'InverseFunctional'],
  ...['Transitive', 'Symmetric', 'Asymmetric', 'Reflexive', 'Irreflexive'],
].map((kind) => `${OWL}${kind}Property`)

export const SORTS: Record<Sort, Vocabulary> = {
  class: {
    predicate: SUB_CLASS_OF,
    role: 'd',
    subjectOf: [SUB_CLASS_OF, EQUIVALENT_CLASS],
    objectOf: [SUB_CLASS_OF, EQUIVALENT_CLASS, TYPE, DOMAIN, RANGE],
    declarations: [`${RDFS}Class`, `${OWL}Class`],
  },
  property: {
    predicate: SUB_PROPERTY_OF,
    role: 'p',
    subjectOf: [SUB_PROPERTY_OF, EQUIVALENT_PROPERTY, DOMAIN, RANGE],
    objectOf: [SUB_PROPERTY_OF, EQUIVALENT_PROPERTY],
    declarations: [`${RDF}Property`, ...OWL_PROPERTIES],
  },
}

/** Under `owl`, whatever is in an inclusion is a class or property too. These are where such terms may be found. */
const IN_INCLUSIONS: Record<Sort, Pick<Vocabulary, 'subjectOf' | 'objectOf'>> = {
  class: { subjectOf: [UNION_OF, DISJOINT_UNION_OF, INTERSECTION_OF, ON_PROPERTY], objectOf: [`${RDF}first`] },
  property: { subjectOf: [INVERSE_OF], objectOf: [INVERSE_OF] },
}

const PLACES = [SORTS.class, SORTS.property, IN_INCLUSIONS.class, IN_INCLUSIONS.property]
const EITHER = {
  subjectOf: [...new Set(PLACES.flatMap(({ subjectOf }) => subjectOf))],
  objectOf: [...new Set(PLACES.flatMap(({ objectOf }) => objectOf))],
  declarations: [...SORTS.class.declarations, ...SORTS.property.declarations],
}

/** Other positions in axioms that show a term to be a class or a property, without putting it in the hierarchy. */
const IN_CONSTRAINTS: Record<Sort, Pick<Vocabulary, 'subjectOf' | 'objectOf'>> = {
  class: {
    subjectOf: [DISJOINT_WITH, COMPLEMENT_OF],
    objectOf: [DISJOINT_WITH, COMPLEMENT_OF, SOME_VALUES_FROM, `${OWL}onClass`],
  },
  property: { subjectOf: [PROPERTY_DISJOINT_WITH], objectOf: [PROPERTY_DISJOINT_WITH, ON_PROPERTY] },
}

/** Every place in which a triple shows a term to be of a sort. */
export function usesOf(sort: Sort, logic: Logic): Pick<Vocabulary, 'subjectOf' | 'objectOf'> {
  const tables = logic.hasQlAxioms ? [SORTS, IN_INCLUSIONS] : [SORTS]
  return {
    subjectOf: tables.flatMap((table) => table[sort].subjectOf),
    objectOf: tables.flatMap((table) => table[sort].objectOf),
  }
}

export class Hierarchy {
  constructor(readonly instances: Instances) {}

  /** The classes or the properties among some terms, or of the whole network. It asks every peer. */
  async members(sort: Sort, among: IdSet | undefined): Promise<IdSet> {
    const { facts, rewriter } = this.instances
    const { declarations, role } = SORTS[sort]
    const [found, declared, inInclusions] = await Promise.all([
      this.#scan(SORTS[sort], sort === 'property', among),
      this.#declared(declarations, among),
      rewriter.logic.hasQlAxioms ? this.#scan(IN_INCLUSIONS[sort], false, among) : [],
    ])
    for (const id of declared) found.add(id)
    const unconfirmed = [...inInclusions].filter((id) => !found.has(id) && isResource(id))
    const inputsFor = (id: number): Literal[] => [above, below].map((sign) => sign(facts.terms.key(id), role))
    await rewriter.prepare(unconfirmed.flatMap(inputsFor))
    for (const id of unconfirmed) {
      const walks = inputsFor(id).map((input) => rewriter.walk(input, (from) => from === input))
      facts.shortfall.add(walks.flatMap(({ missing }) => missing))
      if (walks.some(({ reached }) => reached.length > 1)) found.add(id)
    }
    return idSet(found)
  }

  /** Among some terms, or all: the classes and the properties, and perhaps others. It asks every peer, once for both sorts. */
  async candidates(among?: IdSet): Promise<IdSet> {
    const [used, declared] = await Promise.all([
      this.#scan(EITHER, true, among),
      this.#declared(EITHER.declarations, among),
    ])
    return idSet([...used, ...declared])
  }

  /** The members among some terms, and those that only a constraint or a restriction names. */
  async named(sort: Sort, among: IdSet): Promise<IdSet> {
    return idSet([...(await this.members(sort, among)), ...(await this.#scan(IN_CONSTRAINTS[sort], false, among))])
  }

  async #declared(declarations: readonly TermKey[], among: IdSet | undefined): Promise<Set<number>> {
    const types = idSet(declarations.map((key) => this.instances.facts.terms.id(key)))
    const found = new Set<number>()
    for await (const [declared] of this.instances.of('class', types, { subjects: among }, undefined))
      for (const id of declared) found.add(id)
    return found
  }

  async #scan(
    { subjectOf, objectOf }: Pick<Vocabulary, 'subjectOf' | 'objectOf'>,
    withPredicates: boolean,
    among: IdSet | undefined,
  ): Promise<Set<number>> {
    const { facts } = this.instances
    const ids = (keys: TermKey[]): IdSet => idSet(keys.map((key) => facts.terms.id(key)))
    const scans: [position: number, Scan][] = [
      [0, { subjects: among, predicates: ids(subjectOf), keep: SUBJECT }],
      [2, { predicates: ids(objectOf), objects: among, keep: OBJECT }],
    ]
    if (withPredicates) scans.push([1, { predicates: among, keep: PREDICATE }])
    const found = new Set<number>()
    for await (const { tag, triples } of facts.read(await facts.everywhere(scans, true))) {
      for (const id of triples[tag]) found.add(id)
    }
    return found
  }

  /** @param filterFirst Whether to find first which given terms are classes or properties. That pays when few are. */
  async *match(
    sort: Sort,
    selection: Selection,
    pattern: Pattern | undefined,
    filterFirst: boolean,
  ): AsyncGenerator<Triples> {
    const { facts, rewriter, trace } = this.instances
    const { terms } = facts
    const { subjects, objects } = selection
    const { predicate, role } = SORTS[sort]
    const upwards = objects === undefined || (subjects !== undefined && subjects.length <= objects.length)
    const [given, ends] = upwards ? [subjects, objects] : [objects, subjects]
    const isFiltered = filterFirst || given === undefined
    const starts = isFiltered ? await this.members(sort, given) : given
    const inputFor = (id: number): Literal => (upwards ? above : below)(terms.key(id), role)
    await rewriter.prepare(Array.from(starts, inputFor))

    const found = new TripleBuffer()
    const emit = (start: number, end: number): void => {
      const [lower, upper] = upwards ? [start, end] : [end, start]
      if (isResource(lower) && admits(ends, end)) found.push(lower, terms.id(predicate), upper)
    }
    const unconfirmed: number[] = []
    for (const start of starts) {
      const input = inputFor(start)
      // Under `owl` a class may be below another by way of a property, and a property by way of an inverse.
      const walk = rewriter.walk(
        input,
        (_, { implicate }) => rewriter.logic.hasRoleVariables || decode(implicate).role === role,
      )
      const { missing, search } = walk
      const reached = walk.reached.filter((each) => each.role === role)
      facts.shortfall.add(missing)
      trace?.hierarchy(pattern, predicate, reached)
      for (const { term } of reached.slice(1)) emit(start, terms.id(term))
      // A term with an axiom or a fact is a class or a property, and so is below itself. For any other, every peer must
      // be asked.
      const { consequences } = search
      const hasFacts = consequences.holders(input).some((each) => !each.isPresumed && facts.network.counts(each.peer))
      if (isFiltered || hasFacts || consequences.steps(input).length > 0) emit(start, start)
      else if (admits(ends, start)) unconfirmed.push(start)
      if (found.size >= BATCH_ROWS) yield found.take()
      await facts.pace.breathe()
    }
    if (unconfirmed.length > 0) for (const member of await this.members(sort, idSet(unconfirmed))) emit(member, member)
    if (found.size > 0) yield found.take()
  }
}
