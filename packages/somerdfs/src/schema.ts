import {
  AXIOM_PREDICATES,
  entry,
  NO_TERM,
  TYPE,
  type Selection,
  type TermKey,
  type TripleKeys,
} from '../../common/src/index.js'
import { Theory, type Clause, type Literal, type PeerName } from '../../deca/src/index.js'
import type { Commit, View } from '../../store/src/index.js'
import { concernsFacts, decode, encode, type Axiom } from './encoding.js'

interface Statement {
  axiom: Axiom
  clauses: Clause<Axiom>[]
}

const nameOf = (axiom: Axiom): string => JSON.stringify(axiom)

/** What a peer reasons with: its default graph's axioms, its copies of mappings, and a count of facts by term. */
export class Schema {
  readonly theory = new Theory<Axiom>()
  /** How many triples have each class as their type, and each property as their predicate. */
  readonly classes = new Map<TermKey, number>()
  readonly properties = new Map<TermKey, number>()
  /** By author's id, then by name. */
  readonly #statements = new Map<string, Map<string, Statement>>()

  constructor(
    readonly self: PeerName,
    view: View,
  ) {
    const { terms } = view
    for (const predicate of view.predicates(NO_TERM)) this.#recount(view, predicate)
    const type = terms.lookup(TYPE)
    if (type !== undefined) for (const object of view.objects(NO_TERM, type)) this.#recount(view, type, object)
    for (const predicate of this.#axiomPredicates(view)) {
      for (const [subjects, , objects] of view.scan(NO_TERM, { predicates: Uint32Array.of(predicate) })) {
        subjects.forEach((s, at) => this.#state(self, [terms.key(s), terms.key(predicate), terms.key(objects[at])]))
      }
    }
  }

  /** The axioms that `author` stated, of those kept here. */
  *axioms(author = this.self.id): Generator<Axiom> {
    for (const { axiom } of this.#statements.get(author)?.values() ?? []) yield axiom
  }

  facts(literal: Literal): number {
    const { term, role } = decode(literal)
    return concernsFacts(literal) ? ((role === 'p' ? this.properties : this.classes).get(term) ?? 0) : 0
  }

  /**
   * Follows a commit, touching only what it touched. Tells whether a search could now find something else: that
   * is so when an axiom came or went, or a term's first or last fact.
   */
  follow({ view, changes }: Commit): boolean {
    const { terms } = view
    const type = terms.lookup(TYPE)
    const axiomPredicates = this.#axiomPredicates(view)
    const [predicates, classes] = [new Set<number>(), new Set<number>()]
    let changed = false
    for (const rows of changes) {
      // Rows are sorted, so those of the default graph come first.
      for (let at = 0; at < rows.length && rows[at] === NO_TERM; at += 4) {
        const [subject, predicate, object] = [rows[at + 1], rows[at + 2], rows[at + 3]]
        predicates.add(predicate)
        if (predicate === type) classes.add(object)
        if (!axiomPredicates.includes(predicate)) continue
        const axiom: TripleKeys = [terms.key(subject), terms.key(predicate), terms.key(object)]
        if (view.count(NO_TERM, exactly(subject, predicate, object)) > 0) this.#state(this.self, axiom)
        else this.#withdraw(this.self, nameOf(axiom))
        changed = true
      }
    }
    for (const predicate of predicates) changed = this.#recount(view, predicate) || changed
    if (type !== undefined) for (const object of classes) changed = this.#recount(view, type, object) || changed
    return changed
  }

  /** Makes `mappings` the copies kept for a neighbour. */
  copy(author: PeerName, mappings: readonly Axiom[]): void {
    const wanted = new Set(mappings.map(nameOf))
    for (const name of this.#statements.get(author.id)?.keys() ?? [])
      if (!wanted.has(name)) this.#withdraw(author, name)
    for (const axiom of mappings) this.#state(author, axiom)
  }

  #axiomPredicates({ terms }: View): number[] {
    return AXIOM_PREDICATES.flatMap((predicate) => terms.lookup(predicate) ?? [])
  }

  #state(author: PeerName, axiom: Axiom): void {
    const statements = entry(this.#statements, author.id, () => new Map<string, Statement>())
    entry(statements, nameOf(axiom), () => {
      const clauses = encode(axiom).map((literals) => ({ literals, why: axiom, author }))
      for (const clause of clauses) this.theory.add(clause)
      return { axiom, clauses }
    })
  }

  #withdraw(author: PeerName, name: string): void {
    const statements = this.#statements.get(author.id)
    for (const clause of statements?.get(name)?.clauses ?? []) this.theory.delete(clause)
    statements?.delete(name)
  }

  /** Counts a property's facts, or with `object` a class's. True if it gained its first or lost its last. */
  #recount(view: View, predicate: number, object?: number): boolean {
    const counts = object === undefined ? this.properties : this.classes
    const term = view.terms.key(object ?? predicate)
    const count = view.count(NO_TERM, exactly(undefined, predicate, object))
    const had = counts.has(term)
    if (count > 0) counts.set(term, count)
    else counts.delete(term)
    return had !== count > 0
  }
}

function exactly(...ids: (number | undefined)[]): Selection {
  const [subjects, predicates, objects] = ids.map((id) => (id === undefined ? id : Uint32Array.of(id)))
  return { subjects, predicates, objects }
}
