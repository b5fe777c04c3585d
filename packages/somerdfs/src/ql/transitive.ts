/** owl:TransitiveProperty, over named things. A step is an instance of the property by any rewriting, at any peer. */
import {
  admits,
  BATCH_ROWS,
  DistinctTriples,
  entry,
  idSet,
  isResource,
  Relation,
  TRANSITIVE,
  type IdSet,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import type { Pattern } from '../../../sparql/src/index.js'
import type { Instances } from '../rewriting/instances.js'
import type { Reformulation, Remark } from '../rewriting/rewriter.js'
import { OBJECT, SUBJECT } from '../schema/scan.js'
import { withThingsMerged, type Identities } from './same-as.js'

/** The transitive properties that are below a target, or whose inverses are. */
export const transitivesIn = ({ remarks }: Reformulation): Remark[] =>
  remarks.filter(({ why }) => why[2] === TRANSITIVE)

export class Chains {
  /** By property and direction. */
  readonly #relations = new Map<string, Relation>()

  constructor(
    readonly instances: Instances,
    readonly identities: Identities | undefined,
    readonly remote: boolean,
  ) {}

  /** The instances of some properties, with those that chains give. */
  async *of(targets: IdSet, selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const reformulations = await this.instances.reformulate('property', targets)
    const isChained = reformulations.map((each) => transitivesIn(each).length > 0)
    const plain = targets.filter((_, at) => !isChained[at])
    if (plain.length > 0) yield* this.instances.of('property', plain, selection, pattern)
    for (const [at, target] of targets.entries()) {
      if (isChained[at]) yield* this.#chained(target, reformulations[at], selection, pattern)
    }
  }

  path(property: number, from: number, to: number): Promise<number[]> {
    return this.relation(property, true, undefined).path(from, to)
  }

  async *#chained(
    target: number,
    reformulation: Reformulation,
    selection: Selection,
    pattern: Pattern | undefined,
  ): AsyncGenerator<Triples> {
    const { facts, trace } = this.instances
    const found = new DistinctTriples()
    const take = (): Triples => {
      facts.pace.allowance.hold(found.size, 3)
      return found.take()
    }
    for await (const [subjects, , objects] of this.#steps(target, selection, pattern)) {
      subjects.forEach((subject, row) => found.push(subject, target, objects[row]))
      yield take()
    }

    const { subjects, objects } = selection
    const fromSubjects = (subjects?.length ?? Infinity) <= (objects?.length ?? Infinity)
    const [given, ends] = fromSubjects ? [subjects, objects] : [objects, subjects]
    await this.identities?.resolve(given ?? [])
    const starts = given && this.identities ? idSet(given.map(this.identities.canonical)) : given
    const covered = new Set<string>()
    // Only a chain that is read forwards can end in a literal. So forward properties go first, and no inverse covers
    // one.
    const turned = ({ at }: Remark): number => Number(at.role === 'i')
    for (const remark of transitivesIn(reformulation).sort((a, b) => turned(a) - turned(b))) {
      const { term, role } = remark.at
      const isInverse = role === 'i'
      if (covered.has(`${String(isInverse)} ${term}`)) continue
      const property = facts.terms.id(term)
      // Its chains include those of every transitive property below it.
      const [{ rewritings }] = await this.instances.reformulate('property', Uint32Array.of(property))
      for (const each of rewritings) covered.add(`${String(isInverse !== (each.reading === 'inverse'))} ${each.term}`)
      trace?.chain(pattern, facts.terms.key(target), remark)

      const relation = this.relation(property, fromSubjects !== isInverse, pattern)
      await relation.explore(starts)
      for (const start of starts ?? relation.next.keys()) {
        for (const end of relation.reach(start)) {
          const subject = fromSubjects ? start : end
          if (isResource(subject) && admits(ends, end)) found.push(subject, target, fromSubjects ? end : start)
        }
        if (found.size >= BATCH_ROWS) yield take()
        await facts.pace.breathe()
      }
    }
    yield take()
  }

  #steps(property: number, selection: Selection, pattern: Pattern | undefined): AsyncIterable<Triples> {
    const match = (widened: Selection): AsyncIterable<Triples> =>
      this.instances.of('property', Uint32Array.of(property), widened, pattern)
    return withThingsMerged(this.identities, selection, match, SUBJECT | OBJECT)
  }

  relation(property: number, forwards: boolean, pattern: Pattern | undefined): Relation {
    const read = (frontier: IdSet | undefined): AsyncIterable<Triples> =>
      this.#steps(property, forwards ? { subjects: frontier?.filter(isResource) } : { objects: frontier }, pattern)
    async function* steps(frontier: IdSet | undefined): AsyncGenerator<[Uint32Array, Uint32Array]> {
      for await (const [subjects, , objects] of read(frontier))
        yield forwards ? [subjects, objects] : [objects, subjects]
    }
    const make = (): Relation => new Relation(steps, this.remote, this.instances.facts.pace)
    return entry(this.#relations, `${property} ${String(forwards)}`, make)
  }
}
