/** The instances of classes and properties, as unions of rewritings evaluated at the peers that hold their facts. */
import {
  admits,
  BATCH_ROWS,
  DistinctTriples,
  entry,
  idSet,
  inBulk,
  isResource,
  Kind,
  kindOf,
  NO_SUMMARY,
  NO_TERM,
  REFLEXIVE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  THING,
  TYPE,
  type IdSet,
  type Selection,
  type Summary,
  type TermKey,
  type Triples,
} from '../../../common/src/index.js'
import type { Holder, PeerName } from '../../../deca/src/index.js'
import { reverseFilter, type Pattern, type Statistics } from '../../../sparql/src/index.js'
import { shapeOf } from '../../../store/src/index.js'
import { isStructural } from '../encoding/encoding.js'
import { OBJECT, PREDICATE, SUBJECT, WHOLE, type Scan } from '../schema/scan.js'
import type { ScanResult, Facts, ScanRequest } from './facts.js'
import type { Reading, Reformulation, Rewriter, Rewriting, Sort } from './rewriter.js'
import { thingsAmong } from './things.js'
import type { Trace } from './trace.js'

/** The built-in properties that have entailed triples even where no axiom mentions them. */
export const DERIVED = [TYPE, SUB_CLASS_OF, SUB_PROPERTY_OF]

/** Whether a rewriting reads types or the hierarchy as if they were facts, which rdfs/reflection.ts handles. */
export const reflects = ({ reading, term }: Rewriting): boolean => reading !== 'class' && DERIVED.includes(term)

/** For each reading, from a term's id to the ids of the targets that it gives instances of. */
type Targets = Record<Reading, Map<number, number[]>>
const noTargets = (): Targets => ({
  class: new Map(),
  subject: new Map(),
  object: new Map(),
  property: new Map(),
  inverse: new Map(),
})

/** The terms that one peer is to read one way, and how many triples it has for them. */
interface PeerTerms {
  ids: number[]
  size: number
  subjects: Summary[]
  objects: Summary[]
}

/** What instances are read for. `found` has those that were given already. */
interface Reader {
  selection: Selection
  pattern: Pattern | undefined
  found: DistinctTriples
  isRead?: (peerId: string) => boolean
}

const FEW_SUBJECTS = 16

/** The column of a scan's result that has the rewriting's term. */
const termColumn = (reading: Reading): number => (reading === 'class' ? 2 : 1)

export class Instances {
  readonly #type: number
  readonly #relations = new Map<TermKey, Promise<[TermKey, TermKey][]>>()

  constructor(
    readonly facts: Facts,
    readonly rewriter: Rewriter,
    readonly trace: Trace | undefined,
  ) {
    this.#type = facts.terms.id(TYPE)
  }

  reformulate(sort: Sort, targets: IdSet): Promise<Reformulation[]> {
    const keys = Array.from(targets, (id) => this.facts.terms.key(id))
    return this.rewriter.downwards(sort, keys)
  }

  /** Roughly how many instances a reformulation has within a selection of constants. */
  estimate({ rewritings }: Reformulation, selection: Selection): number {
    const { terms, network } = this.facts
    let total = 0
    for (const { reading, term, holders } of rewritings) {
      const isReversed = reading === 'object' || reading === 'inverse'
      const byObject = (reading === 'property' || reading === 'inverse') && selection.objects !== undefined
      for (const { peer, facts, summary = NO_SUMMARY } of holders) {
        const { subjects, objects, fanOuts } = summary
        const [near, far] = isReversed ? [objects, subjects] : [subjects, objects]
        if (!this.facts.mayHave(near, selection.subjects) || (byObject && !this.facts.mayHave(far, selection.objects)))
          continue
        if (selection.subjects === undefined && !byObject) total += facts
        else if (peer.id !== network.self.id)
          total +=
            (selection.subjects ? fanOuts?.[isReversed ? 1 : 0] : fanOuts?.[isReversed ? 0 : 1]) ??
            (selection.subjects ? 1 : Math.sqrt(facts))
        else total += this.facts.countLocally(this.#scan(reading, Uint32Array.of(terms.id(term)), selection, true))
      }
    }
    return total
  }

  /** Roughly how many distinct subjects and objects a property has, if every other holder has said. */
  endsOf({ rewritings }: Reformulation): Statistics['ends'] {
    const { view, terms, network } = this.facts
    const [subjects, objects] = [[0], [0]]
    for (const { reading, term, holders } of rewritings) {
      for (const { peer, facts, summary } of holders) {
        const own = peer.id === network.self.id ? shapeOf(view, NO_TERM, terms.id(term)) : undefined
        const counts = own ? [own.subjects, own.objects] : summary?.fanOuts?.map((each) => facts / each)
        if (counts === undefined) return undefined
        subjects.push(counts[reading === 'inverse' ? 1 : 0])
        objects.push(counts[reading === 'inverse' ? 0 : 1])
      }
    }
    const sum = (counts: number[]): number => counts.reduce((total, count) => total + count)
    // Peers mostly describe things of their own. Their values may be the same at all of them, or at none.
    const most = objects.reduce((a, b) => Math.max(a, b))
    return { subjects: sum(subjects), objects: Math.sqrt(most * sum(objects)) }
  }

  /** The instances of given classes or properties: DECA goes down from each, and finds who holds what. */
  async *of(sort: Sort, wanted: IdSet, selection: Selection, pattern: Pattern | undefined): AsyncGenerator<Triples> {
    const targets = noTargets()
    if (wanted.length === 0) return
    const reformulations = await this.reformulate(sort, wanted)
    const rewritings = this.#addRewritings(reformulations, targets, pattern)
    const universal = wanted.filter((_, at) => reformulations[at].everything !== undefined)
    const found = new DistinctTriples()
    yield* this.#read(rewritings, targets, { selection, pattern, found })

    if (universal.length === 0) return
    const { subjects, objects } = selection
    for (const thing of await thingsAmong(this.facts, sort === 'class' ? subjects : (subjects ?? objects))) {
      for (const target of universal) {
        if (sort === 'class') found.push(thing, this.#type, target)
        else if (admits(objects, thing)) found.push(thing, target, thing)
      }
      if (found.size >= BATCH_ROWS) yield found.take()
    }
    yield found.take()
  }

  /** The instances that some rewritings give at the peers that `isRead` accepts. */
  read(
    rewritings: readonly Rewriting[],
    selection: Selection,
    pattern: Pattern,
    isRead: (peerId: string) => boolean,
  ): AsyncGenerator<Triples> {
    const targets = noTargets()
    this.#addTargets(rewritings, targets)
    return this.#read(rewritings, targets, { selection, pattern, found: new DistinctTriples(), isRead })
  }

  async *#read(rewritings: readonly Rewriting[], targets: Targets, reader: Reader): AsyncGenerator<Triples> {
    const { selection, pattern, found, isRead = () => true } = reader
    // With one target every row gives it, so a peer need not say which of its terms a row is for.
    const isSole = this.trace === undefined && rewritings.every(({ target }) => target === rewritings[0].target)
    const sole = isSole && rewritings.length > 0 ? [this.facts.terms.id(rewritings[0].target)] : undefined
    const requests = (await this.#requests(rewritings, selection, sole === undefined)).filter(([{ id }]) => isRead(id))
    if (requests.length === 0) return
    for await (const result of this.facts.read(requests)) {
      this.#note(result, pattern)
      this.#emitInstances(result, (term) => sole ?? targets[result.tag].get(term), found)
      if (found.size > 0) yield found.take()
    }
  }

  /** The stated triples, whole and with their notes, that some rewritings read within a selection. */
  async *stated(rewritings: Rewriting[], selection: Selection): AsyncGenerator<ScanResult<Reading>> {
    const requests = await this.#requests(
      rewritings.filter((each) => !this.rewriter.logic.infers || !reflects(each)),
      selection,
      true,
    )
    for (const [, own] of requests) for (const { scan } of own) Object.assign(scan, { keep: WHOLE, noted: true })
    yield* this.facts.read(requests)
  }

  /** All the instances of one property of OWL's own, which only the peers that use it are asked for. */
  pairsOf(property: TermKey): Promise<[TermKey, TermKey][]> {
    return this.#all('property', property)
  }

  async membersOf(type: TermKey): Promise<TermKey[]> {
    return (await this.#all('class', type)).map(([member]) => member)
  }

  /** The classes or properties of which some terms' triples, read one way, are instances. */
  async above(reading: Reading, terms: readonly TermKey[]): Promise<TermKey[]> {
    if (terms.length === 0) return []
    const reformulations = await this.rewriter.upwards(reading, [...new Set(terms)])
    for (const { missing } of reformulations) this.facts.shortfall.add(missing)
    return [...new Set(reformulations.flatMap(({ rewritings }) => rewritings.map(({ target }) => target)))]
  }

  /** The classes that hold everything: those above owl:Thing, and the domains and ranges of reflexive properties. */
  async universals(): Promise<TermKey[]> {
    const [declared, tops] = await Promise.all([this.membersOf(REFLEXIVE), this.above('class', [THING])])
    const reflexive = declared.filter((property) => !isStructural(property))
    const ends = await Promise.all([this.above('subject', reflexive), this.above('object', reflexive)])
    return [...ends.flat(), ...tops.filter((type) => type !== THING)]
  }

  #all(sort: Sort, term: TermKey): Promise<[TermKey, TermKey][]> {
    const { terms } = this.facts
    return entry(this.#relations, term, async () => {
      const pairs: [TermKey, TermKey][] = []
      for await (const [subjects, , objects] of this.of(sort, Uint32Array.of(terms.id(term)), {}, undefined))
        subjects.forEach((subject, row) => pairs.push([terms.key(subject), terms.key(objects[row])]))
      return pairs
    })
  }

  /**
   * Instances of any class or property but those in `except`: every peer gives its stated triples, and DECA goes up
   * from their terms. The peers are asked without waiting for `except`.
   */
  async *ofAny(
    sort: Sort,
    selection: Selection,
    pattern: Pattern | undefined,
    except: Promise<IdSet>,
  ): AsyncGenerator<Triples> {
    const { terms } = this.facts
    const readings: Reading[] = sort === 'class' ? ['class', 'subject', 'object'] : ['property']
    const scans: [Reading, Scan][] = []
    for (const reading of readings) {
      const useful = await this.#propertiesThatType(reading, selection)
      if (useful?.length !== 0) scans.push([reading, this.#scan(reading, useful, selection, true)])
    }
    const targets = noTargets()
    const found = new DistinctTriples()

    const all = this.facts.read(await this.facts.everywhere(scans))
    for await (const results of inBulk(all, ({ triples }) => triples[0].length, BATCH_ROWS)) {
      const searches = readings.map((reading) => {
        const fresh = results
          .flatMap(({ tag, triples }) => (tag === reading ? [...idSet(triples[termColumn(tag)])] : []))
          .filter((id) => !targets[reading].has(id))
        for (const id of fresh) targets[reading].set(id, [])
        const keys = Array.from(idSet(fresh), (id) => terms.key(id))
        return this.rewriter.upwards(reading, keys)
      })
      const [excepted, ...above] = await Promise.all([except, ...searches])
      const isWanted = (target: number): boolean =>
        !admits(excepted, target) && (sort === 'property' || admits(selection.objects, target))
      this.#addRewritings(above.flat(), targets, pattern, isWanted)
      for (const result of results) {
        this.#note(result, pattern)
        this.#emitInstances(result, (term) => targets[result.tag].get(term), found)
        if (found.size > 0) yield found.take()
      }
    }
  }

  /**
   * The properties whose subjects, or objects, are thereby in some class. Undefined for all. Only a peer with no links
   * knows every property that is in use, and asking about them all pays only before a large scan.
   */
  async #propertiesThatType(reading: Reading, { subjects }: Selection): Promise<IdSet | undefined> {
    const { network, view, terms } = this.facts
    const isOfEnds = reading === 'subject' || reading === 'object'
    if (!isOfEnds || !network.isAlone || (subjects !== undefined && subjects.length <= FEW_SUBJECTS)) return undefined
    const all = view.predicates(NO_TERM)
    const reformulations = await this.rewriter.upwards(
      reading,
      all.map((id) => terms.key(id)),
    )
    return idSet(all.filter((_, at) => reformulations[at].rewritings.length + reformulations[at].missing.length > 0))
  }

  /** Adds the usable rewritings to `targets`, and returns them. Gaps in their searches make the answer incomplete. */
  #addRewritings(
    reformulations: Reformulation[],
    targets: Targets,
    pattern: Pattern | undefined,
    isWanted?: (target: number) => boolean,
  ): Rewriting[] {
    const { terms, shortfall } = this.facts
    for (const { missing } of reformulations) shortfall.add(missing)
    const rewritings = reformulations
      .flatMap((each) => each.rewritings)
      .filter((each) => {
        const target = terms.id(each.target)
        // Only an IRI can be a predicate, though a blank node can stand between two properties.
        const legal = (each.reading !== 'property' && each.reading !== 'inverse') || kindOf(target) === Kind.iri
        return legal && (isWanted?.(target) ?? true) && (!this.rewriter.logic.infers || !reflects(each))
      })
    this.#addTargets(rewritings, targets)
    this.trace?.rewritings(pattern, rewritings)
    return rewritings
  }

  #addTargets(rewritings: readonly Rewriting[], targets: Targets): void {
    const { terms } = this.facts
    for (const { reading, term, target } of rewritings)
      entry(targets[reading], terms.id(term), () => []).push(terms.id(target))
  }

  /** One scan for each reading at each peer, over all the terms that the peer holds facts for. */
  async #requests(
    rewritings: readonly Rewriting[],
    selection: Selection,
    named: boolean,
  ): Promise<[PeerName, ScanRequest<Reading>[]][]> {
    const { terms, network, shortfall } = this.facts
    const work = new Map<string, { peer: PeerName; readings: Map<Reading, PeerTerms> }>()
    for (const { reading, term, holders } of rewritings) {
      let others = holders
      if (reading !== 'class' && isStructural(term)) {
        const everyone = await network.everyone()
        shortfall.add(everyone.missing)
        others = everyone.holders.flatMap(
          ({ graphs, ...holder }) =>
            graphs?.flatMap((graph) =>
              graph.mayHaveProperty(term, network.cut) ? { ...holder, summary: graph.ends } : [],
            ) ?? holder,
        )
      }
      // Our own store is read whatever the search said of it: the query's snapshot may be older than the search.
      const ours: Holder[] = this.facts.isStored(terms.id(term)) ? [{ peer: network.self, facts: 0 }] : []
      for (const { peer, facts, summary = NO_SUMMARY } of [...ours, ...others]) {
        const { readings } = entry(work, peer.id, () => ({ peer, readings: new Map<Reading, PeerTerms>() }))
        const held = entry(readings, reading, (): PeerTerms => ({ ids: [], size: 0, subjects: [], objects: [] }))
        held.ids.push(terms.id(term))
        held.size += facts
        held.subjects.push(summary.subjects)
        held.objects.push(summary.objects)
      }
    }
    return Array.from(work.values(), ({ peer, readings }) => [
      peer,
      Array.from(readings, ([tag, { ids, size, subjects, objects }]) => ({
        tag,
        size,
        subjects,
        objects,
        scan: this.#scan(tag, idSet(ids), selection, named),
      })),
    ])
  }

  /** The scan that reads `terms` one way. If `named`, its rows say which term each is for. */
  #scan(reading: Reading, terms: IdSet | undefined, selection: Selection, named: boolean): Scan {
    const { subjects, objects, spans, literalsOnly, filter } = selection
    const predicate = named ? PREDICATE : 0
    switch (reading) {
      case 'class':
        return {
          subjects,
          predicates: Uint32Array.of(this.#type),
          objects: terms,
          keep: SUBJECT | (named ? OBJECT : 0),
        }
      case 'subject':
        return { subjects, predicates: terms, keep: SUBJECT | predicate }
      case 'object':
        return { predicates: terms, objects: subjects, keep: OBJECT | predicate, resourcesOnly: true }
      case 'property':
        return { subjects, predicates: terms, objects, spans, literalsOnly, filter, keep: SUBJECT | predicate | OBJECT }
      case 'inverse': {
        const keep = SUBJECT | predicate | OBJECT
        return {
          // An inverse's objects are stated as subjects, so none is a literal.
          subjects: literalsOnly || spans ? new Uint32Array() : objects?.filter(isResource),
          filter: filter && reverseFilter(filter),
          predicates: terms,
          objects: subjects,
          keep,
          resourcesOnly: true,
        }
      }
    }
  }

  #emitInstances(
    { tag, triples }: ScanResult<Reading>,
    targetsOf: (term: number) => readonly number[] | undefined,
    found: DistinctTriples,
  ): void {
    const [subjects, , objects] = triples
    const [terms, members] = [triples[termColumn(tag)], tag === 'object' ? objects : subjects]
    let targets: readonly number[] = []
    for (let row = 0; row < terms.length; row++) {
      if (row === 0 || terms[row] !== terms[row - 1]) targets = targetsOf(terms[row]) ?? []
      for (const target of targets) {
        if (tag === 'property') found.push(subjects[row], target, objects[row])
        else if (tag === 'inverse') found.push(objects[row], target, subjects[row])
        else found.push(members[row], this.#type, target)
      }
    }
  }

  #note({ peer, tag, triples }: ScanResult<Reading>, pattern: Pattern | undefined): void {
    if (this.trace === undefined) return
    for (const term of triples[termColumn(tag)]) this.trace.row(pattern, tag, this.facts.terms.key(term), peer)
  }
}
