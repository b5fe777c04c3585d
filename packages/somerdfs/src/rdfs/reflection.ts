/**
 * Axioms about rdf:type, rdfs:subClassOf and rdfs:subPropertyOf themselves, such as `rdf:type rdfs:range rdfs:Class`.
 *
 * These make types depend on types, so no finite union of stated triples rewrites them. The asker reads the three
 * relations whole and saturates them. That is slow, and happens only for a pattern that such an axiom bears on.
 */
import { DistinctTriples, isResource, Kind, kindOf, type Missing, type Triples } from '../../../common/src/index.js'
import { DERIVED, type Instances } from '../rewriting/instances.js'
import { SORTS } from './hierarchy.js'

/** What follows from a triple of one of the three properties. */
interface Rule {
  superproperties: number[]
  domains: number[]
  ranges: number[]
  inverses: number[]
}

export class Reflection {
  #triples: Promise<Triples> | undefined
  #found: Promise<Map<number, Rule>> | undefined

  /** @param relation Reads one of the three properties as it would be without these axioms. */
  constructor(
    readonly instances: Instances,
    readonly relation: (predicate: number) => AsyncIterable<Triples>,
  ) {}

  /** Whether the network has any such axiom. Where it has none, finding that out costs no message. */
  async applies(): Promise<boolean> {
    return (await this.#rules()).size > 0
  }

  /** The triples that these axioms give, some of which may hold anyway. */
  triples(): Promise<Triples> {
    return (this.#triples ??= this.#saturate())
  }

  #rules(): Promise<Map<number, Rule>> {
    return (this.#found ??= this.#findRules())
  }

  async #findRules(): Promise<Map<number, Rule>> {
    const { rewriter, facts } = this.instances
    const targets: number[][][] = []
    const searches = (['property', 'subject', 'object', 'inverse'] as const).map((reading) =>
      rewriter.upwards(reading, reading !== 'inverse' || rewriter.logic.hasQlAxioms ? DERIVED : []),
    )
    for (const reformulations of await Promise.all(searches)) {
      facts.shortfall.add(reformulations.flatMap(({ missing }): Missing[] => missing))
      targets.push(
        reformulations.map(({ rewritings }) =>
          rewritings.filter(({ derivation }) => derivation.last).map(({ target }) => facts.terms.id(target)),
        ),
      )
    }
    const rules = new Map<number, Rule>()
    DERIVED.forEach((predicate, at) => {
      const [superproperties, domains, ranges, inverses] = targets.map((byPredicate) => byPredicate.at(at) ?? [])
      if (superproperties.length + domains.length + ranges.length + inverses.length === 0) return
      rules.set(facts.terms.id(predicate), { superproperties, domains, ranges, inverses })
    })
    return rules
  }

  async #saturate(): Promise<Triples> {
    const { terms, pace } = this.instances.facts
    const rules = await this.#rules()
    const type = terms.id(DERIVED[0])
    const reflexiveOn = new Map<number, number>(
      Object.values(SORTS).flatMap(({ declarations, predicate }) =>
        declarations.map((declaration) => [terms.id(declaration), terms.id(predicate)] as const),
      ),
    )
    const [all, fresh] = [new DistinctTriples(), new DistinctTriples()]
    const derive = (subject: number, predicate: number, object: number): void => {
      all.push(subject, predicate, object)
      fresh.push(subject, predicate, object)
    }
    const apply = ([subjects, predicates, objects]: Triples): void => {
      subjects.forEach((subject, row) => {
        const [predicate, object] = [predicates[row], objects[row]]
        const rule = rules.get(predicate)
        for (const upper of rule?.superproperties ?? []) if (kindOf(upper) === Kind.iri) derive(subject, upper, object)
        for (const domain of rule?.domains ?? []) derive(subject, type, domain)
        if (isResource(object)) {
          for (const range of rule?.ranges ?? []) derive(object, type, range)
          for (const upper of rule?.inverses ?? []) if (kindOf(upper) === Kind.iri) derive(object, upper, subject)
        }
        const reflexive = predicate === type ? reflexiveOn.get(object) : undefined
        if (reflexive !== undefined) derive(subject, reflexive, subject)
      })
    }

    for (const predicate of rules.keys()) for await (const triples of this.relation(predicate)) apply(triples)
    while (fresh.size > 0) {
      apply(fresh.take())
      await pace.breathe()
    }
    return all.take()
  }
}
