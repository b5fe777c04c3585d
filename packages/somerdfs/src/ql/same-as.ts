/** The option `same-as`: what owl:sameAs links, either way and through any peers, is one thing under its least IRI. */
import {
  BATCH_ROWS,
  DistinctTriples,
  idSet,
  inBulk,
  isResource,
  Kind,
  kindOf,
  Relation,
  SAME_AS,
  selects,
  tripleKey,
  tripleParts,
  type IdSet,
  type Selection,
  type Triples,
} from '../../../common/src/index.js'
import type { Graph, Identity } from '../../../sparql/src/index.js'
import type { Instances } from '../rewriting/instances.js'
import { OBJECT, PREDICATE, SUBJECT, WHOLE } from '../schema/scan.js'

/** Up to this many links, fetching them all is cheaper than asking about particular terms. */
const FEW_LINKS = 256
/** A triple term has a name for each pair of names of its subject and object. Beyond this many, they are not listed. */
const MOST_SPELLINGS = 64

type Match = (selection: Selection) => AsyncIterable<Triples>

export class Identities implements Identity {
  readonly #sameAs: IdSet
  readonly #links: Relation
  /** For each linked term that has come up, all the names of its thing, the canonical one first. */
  readonly #names = new Map<number, number[]>()
  #asked = 0

  /** @param hasPrivateValues Whether the terms may be private, so that none may be sent to another peer. */
  constructor(
    readonly instances: Instances,
    readonly hasPrivateValues: boolean,
  ) {
    this.#sameAs = Uint32Array.of(instances.facts.terms.id(SAME_AS))
    this.#links = new Relation((frontier) => this.#steps(frontier), true, instances.facts.pace)
  }

  /** Asks about the terms, a frontier at a time, until that has cost as much as fetching every link would. */
  async resolve(ids: Iterable<number>): Promise<void> {
    if (this.#links.isWhole) return
    const things = idSet(Array.from(ids).flatMap((id) => this.#thingsIn(id)))
    const [reformulation] = await this.instances.reformulate('property', this.#sameAs)
    this.#asked += things.length
    const isWorthAsking = this.instances.estimate(reformulation, {}) > Math.max(FEW_LINKS, this.#asked)
    await this.#links.explore(isWorthAsking && !this.hasPrivateValues ? things : undefined)
  }

  /** Fetches every link, and gives the names that they have. Undefined if there are over `most` links. */
  async allNames(most: number): Promise<IdSet | undefined> {
    const [reformulation] = await this.instances.reformulate('property', this.#sameAs)
    if (!this.#links.isWhole && this.instances.estimate(reformulation, {}) > most) return undefined
    if (!this.#links.isWhole) await this.#links.explore(undefined)
    return idSet(this.#links.next.keys())
  }

  readonly canonical = (id: number): number => {
    if (kindOf(id) === Kind.triple) return this.#respelt(id, (end) => [this.canonical(end)])[0]
    return this.#links.next.has(id) ? this.#namesOf(id)[0] : id
  }

  async aliases(ids: IdSet): Promise<IdSet | undefined> {
    await this.resolve(ids)
    const spellingsOf = (id: number): number =>
      [this.#thingsIn(id)]
        .flat()
        .reduce((all, end) => all * (this.#links.next.has(end) ? this.#namesOf(end).length : 1), 1)
    if (ids.some((id) => kindOf(id) === Kind.triple && spellingsOf(id) > MOST_SPELLINGS)) return undefined
    const of = (id: number): number[] =>
      kindOf(id) === Kind.triple ? this.#respelt(id, of) : this.#links.next.has(id) ? this.#namesOf(id) : [id]
    return idSet(Array.from(ids).flatMap(of))
  }

  /** What `match` gives for any names of the selection's terms, each triple once. `positions` are those merged. */
  async *merged(selection: Selection, match: Match, positions = WHOLE): AsyncGenerator<Triples> {
    const { pace } = this.instances.facts
    const merges = [SUBJECT, PREDICATE, OBJECT].map((position) => (positions & position) !== 0)
    const widened = await this.#widened(selection, merges)
    if (this.#links.isWhole && this.#links.next.size === 0) {
      yield* match(selection)
      return
    }
    // Where the names were too many to list, that position is fetched unrestricted and is filtered here.
    const wanted: Selection = {}
    for (const position of ['subjects', 'predicates', 'objects'] as const) {
      const ids = selection[position]
      if (ids && widened[position] === undefined) wanted[position] = idSet(ids.map(this.canonical))
    }
    const found = new DistinctTriples()
    for await (const batches of inBulk(match(widened), ([subjects]) => subjects.length, BATCH_ROWS)) {
      await this.resolve(batches.flatMap((triples) => triples.flatMap((ids, at) => (merges[at] ? [...ids] : []))))
      for (const triples of batches) {
        const [subjects, predicates, objects] = triples.map((ids, at) => (merges[at] ? ids.map(this.canonical) : ids))
        subjects.forEach(
          (subject, row) =>
            selects(wanted, subject, predicates[row], objects[row]) &&
            found.push(subject, predicates[row], objects[row]),
        )
      }
      pace.allowance.hold(found.size, 3)
      yield found.take()
    }
  }

  over(graph: Graph): Graph {
    return {
      remote: graph.remote,
      estimate: (selections, patterns) => graph.estimate(selections, patterns),
      match: (selection, pattern) => this.merged(selection, (widened) => graph.match(widened, pattern)),
      treeWitnesses: graph.treeWitnesses,
      distribution: graph.distribution,
    }
  }

  async #widened(selection: Selection, merges: boolean[]): Promise<Selection> {
    const sets = [selection.subjects, selection.predicates, selection.objects]
    await this.resolve(sets.flatMap((set, at) => (set && merges[at] ? [...set] : [])))
    for (const [at, set] of sets.entries()) if (set && merges[at]) sets[at] = await this.aliases(set)
    return { subjects: sets[0], predicates: sets[1], objects: sets[2] }
  }

  async *#steps(frontier: IdSet | undefined): AsyncGenerator<[Uint32Array, Uint32Array]> {
    for (const selection of frontier ? [{ subjects: frontier }, { objects: frontier }] : [{}]) {
      for await (const [subjects, , objects] of this.instances.of('property', this.#sameAs, selection, undefined)) {
        const [from, to] = [subjects, objects].map((ends) => ends.filter((_, row) => isResource(objects[row])))
        yield [from, to]
        yield [to, from]
      }
    }
  }

  /** The term, or those at the ends of a triple term. */
  #thingsIn(id: number): number | number[] {
    if (kindOf(id) !== Kind.triple) return isResource(id) ? id : []
    const { terms } = this.instances.facts
    const [subject, , object] = tripleParts(terms.key(id))
    return [subject, object].flatMap((end) => this.#thingsIn(terms.id(end)))
  }

  /** A triple term with each choice of names for its ends. */
  #respelt(id: number, namesFor: (end: number) => number[]): number[] {
    const { terms } = this.instances.facts
    const [subject, predicate, object] = tripleParts(terms.key(id))
    const [subjects, objects] = [subject, object].map((end) => namesFor(terms.id(end)).map((name) => terms.key(name)))
    return subjects.flatMap((s) => objects.map((o) => terms.id(tripleKey([s, predicate, o]))))
  }

  #namesOf(id: number): number[] {
    const known = this.#names.get(id)
    if (known !== undefined) return known
    const { terms } = this.instances.facts
    const names = [...this.#links.reach(id)].sort(
      (a, b) => kindOf(a) - kindOf(b) || (terms.key(a) < terms.key(b) ? -1 : 1),
    )
    for (const name of names) this.#names.set(name, names)
    return names
  }
}

/**
 * Matches with each thing under its canonical name, as reasoning that joins facts needs. Only `positions` are renamed.
 */
export function withThingsMerged(
  identities: Identities | undefined,
  selection: Selection,
  match: Match,
  positions: number,
): AsyncIterable<Triples> {
  return identities ? identities.merged(selection, match, positions) : match(selection)
}
