/** One peer's axioms and counts of facts, kept in memory and up to date with its store. */
import { admitsNotes, writeNotes, type Cut } from '../../../annotations/src/index.js'
import {
  AXIOM_PREDICATES,
  CLAUSE,
  CLAUSES,
  entry,
  IdList,
  NO_TERM,
  NOTHING,
  OWL,
  THING,
  TYPE,
  type Selection,
  type TermKey,
} from '../../../common/src/index.js'
import { isNegative, negate, Theory, type Clause, type Literal, type PeerName } from '../../../deca/src/index.js'
import { sortRows, type Commit, type View } from '../../../store/src/index.js'
import { mergeRepeats } from '../encoding/anonymous-classes.js'
import {
  concernsFacts,
  decode,
  encode,
  isOfProperty,
  levelOf,
  type Axiom,
  type Level,
  type Stated,
} from '../encoding/encoding.js'
import { Inclusions, StatementIndex } from '../encoding/inclusions.js'
import { operatorAxioms, shapesOperators } from '../encoding/owl-axioms.js'
import { encodeLite } from '../encoding/ql-encoding.js'
import type { Logic, Theories } from '../logics/logic.js'
import { AnnotationIndex } from './annotation-index.js'

export type { Stated }

/** A statement with its clauses in both encodings. An RDFS axiom has neither, since its clauses are made on demand. */
interface Statement extends Stated {
  clauses?: Clause<Axiom>[]
  qlClauses?: Clause<Axiom>[]
}

/** What takes the place of the statements that repeat an anonymous class. */
interface Substitutes {
  replaced: Set<Axiom>
  replacements: Set<Axiom>
  theory: StatementIndex
  aliases: Map<TermKey, Stated>
}

const clausesOf = ({ why, author }: Stated, encoding = encode): Clause<Axiom>[] =>
  encoding(why).map((literals) => ({ literals, why, author }))

const nameOf = (axiom: Axiom, author: PeerName): string => JSON.stringify([author.id, ...axiom.slice(0, 3)])

/**
 * What a peer reasons with: its default graph's axioms, its stated clauses, its copies of mappings, and a count of
 * facts by term.
 */
export class Schema {
  /** One theory for each level, so that a search pays nothing for the clauses that its logic does not use. */
  readonly #theories: Record<Exclude<Level, 'rdfs'>, Theory<Axiom>> = {
    classes: new Theory(),
    clauses: new Theory(),
    owl: new Theory(),
  }
  readonly #inclusions = new Inclusions()
  readonly #byKind: Theories = {
    inclusions: (literal, encoding) => this.#inclusions.against(literal, encoding),
    ql: (literal) => this.#theories.owl.against(literal),
    classOperators: (literal) => [...this.given(literal), ...this.#theories.classes.against(literal)],
    stated: (literal) => this.#theories.clauses.against(literal),
    withoutRepeats: (literal, clauses) => this.#withoutRepeats(literal, clauses),
  }
  #substitutes: Substitutes | undefined
  /** Grows whenever this peer's own axioms change, or the terms in which it has facts. */
  revision = 0
  #operators: Axiom[] = []
  /** How many triples have each class as their type, and each property as their predicate. */
  readonly classes = new Map<TermKey, number>()
  readonly properties = new Map<TermKey, number>()
  /** The shared views that can give facts of each class or property. Those under the empty key can give any. */
  makers: ReadonlyMap<TermKey, readonly string[]> = new Map()
  /** By author's id. */
  readonly #statements = new Map<string, Set<Statement>>()
  /** The statements that are not RDFS axioms, keyed by `nameOf`. */
  readonly #byName = new Map<string, Statement>()

  /** @param view Without one, it starts empty. */
  constructor(
    readonly self: PeerName,
    view?: View,
  ) {
    if (view === undefined) return
    const { terms } = view
    const read = axiomReader(view)
    for (const predicate of view.predicates(NO_TERM)) this.#recount(view, predicate)
    const type = terms.lookup(TYPE)
    if (type !== undefined) for (const object of view.objects(NO_TERM, type)) this.#recount(view, type, object)
    for (const predicate of this.#axiomPredicates(view)) {
      for (const [subjects, , objects] of view.scan(NO_TERM, { predicates: Uint32Array.of(predicate) })) {
        subjects.forEach((subject, at) => this.#state(self, read(subject, predicate, objects[at])))
      }
    }
    const [graph, predicate] = [CLAUSES, CLAUSE].map((key) => terms.lookup(key))
    if (graph !== undefined && predicate !== undefined) {
      for (const [, , objects] of view.scan(graph, exactly(graph, predicate))) {
        for (const object of objects) this.#state(self, [CLAUSES, CLAUSE, terms.key(object)])
      }
    }
    this.#readOperators(view)
  }

  /** How many axioms this peer has stated. */
  get size(): number {
    return this.#statements.get(this.self.id)?.size ?? 0
  }

  /** T(P) ∪ M(P), in the thesis's encoding. */
  *clauses(): Generator<Clause<Axiom>> {
    for (const statement of this.statements()) yield* clausesOf(statement)
  }

  /** The clauses of a logic that a literal resolves with. */
  against(literal: Literal, logic: Logic, cut?: Cut): Clause<Axiom>[] {
    const clauses = logic.clausesAgainst(literal, this.#byKind)
    return cut === undefined ? clauses : clauses.filter(({ why }) => admitsNotes(cut, why[3]))
  }

  /** A repeat leads to its representative, since another peer may still name it. Nothing leads back. */
  #withoutRepeats(literal: Literal, stated: Clause<Axiom>[]): Clause<Axiom>[] {
    const { replaced, theory, aliases } = (this.#substitutes ??= this.#substitute())
    if (replaced.size === 0) return stated
    const alias = aliases.get(decode(literal).term)
    return [
      ...stated.filter(({ why }) => !replaced.has(why)),
      ...theory.against(literal),
      ...(alias ? clausesOf(alias) : []).filter(({ literals }) => literals.includes(negate(literal))),
    ]
  }

  /** Whether one of the axioms kept here names a repeat of an anonymous class, or takes the place of one that does. */
  isRepetitive(axiom: Axiom): boolean {
    const { replaced, replacements } = (this.#substitutes ??= this.#substitute())
    return replaced.has(axiom) || replacements.has(axiom)
  }

  #substitute(): Substitutes {
    const { replaced, replacements, aliases } = mergeRepeats(this.#byName.size > 0 ? [...this.statements()] : [])
    const axiomsOf = (statements: Iterable<Stated>): Set<Axiom> => new Set(Array.from(statements, ({ why }) => why))
    const theory = new StatementIndex(replacements)
    return { replaced: axiomsOf(replaced), replacements: axiomsOf(replacements), theory, aliases }
  }

  /** The built-in unit clauses: everything is an owl:Thing, and nothing is an owl:Nothing. */
  given(literal: Literal): Clause<Axiom>[] {
    const { term, role } = decode(literal)
    const isFalse = (role === 'd' || role === 'r') && term === (isNegative(literal) ? THING : NOTHING)
    return isFalse ? [{ literals: [negate(literal)], why: [term, TYPE, `${OWL}Class`], author: this.self }] : []
  }

  /** The axioms that `author` stated, of those kept here. */
  *axioms(author = this.self.id): Generator<Axiom> {
    for (const { why } of this.#statements.get(author)?.values() ?? []) yield why
  }

  /** Its own axioms, and its copies of mappings. */
  *statements(): Generator<Stated> {
    for (const statements of this.#statements.values()) yield* statements.values()
  }

  facts(literal: Literal): number {
    const { term, role } = decode(literal)
    return role !== '' && concernsFacts(literal)
      ? ((isOfProperty(role) ? this.properties : this.classes).get(term) ?? 0)
      : 0
  }

  viewsFor(literal: Literal): string[] | undefined {
    if (this.makers.size === 0 || this.facts(literal) === 0) return undefined
    return [decode(literal).term, ''].flatMap((term) => this.makers.get(term) ?? [])
  }

  /**
   * Updates the schema from a commit's changes. It returns whether a search could now give a different result. That is
   * so if an axiom was added or removed, or a term gained its first fact or lost its last.
   */
  follow({ view, changes }: Commit): boolean {
    const { terms } = view
    const type = terms.lookup(TYPE)
    const axiomPredicates = this.#axiomPredicates(view)
    const [predicates, classes] = [new Set<number>(), new Set<number>()]
    const [graph, clause] = [CLAUSES, CLAUSE].map((key) => terms.lookup(key))
    const [axioms, stated] = [new IdList(), new IdList()]
    for (const batch of changes) {
      const rows = batch()
      for (let at = 0; at < rows.length; at += 4) {
        const [subject, predicate, object] = [rows[at + 1], rows[at + 2], rows[at + 3]]
        if (rows[at] === graph && subject === graph && predicate === clause)
          for (const id of [subject, predicate, object]) stated.push(id)
        if (rows[at] !== NO_TERM) continue
        predicates.add(predicate)
        if (predicate === type) classes.add(object)
        if (axiomPredicates.includes(predicate)) for (const id of [subject, predicate, object]) axioms.push(id)
      }
    }
    let changed = this.#recheck(view, NO_TERM, axioms)
    if (graph !== undefined) changed = this.#recheck(view, graph, stated) || changed
    if (shapesOperators(view, predicates, classes)) changed = this.#readOperators(view) || changed
    for (const predicate of predicates) changed = this.#recount(view, predicate) || changed
    if (type !== undefined) for (const object of classes) changed = this.#recount(view, type, object) || changed
    return changed
  }

  /** Makes `mappings` the copies kept for a neighbour. */
  copy(author: PeerName, mappings: readonly Axiom[]): void {
    const wanted = new Set(mappings.map((axiom) => this.#state(author, axiom)))
    for (const statement of this.#statements.get(author.id) ?? []) if (!wanted.has(statement)) this.#withdraw(statement)
  }

  /** Adds or removes each triple as an axiom, by whether the graph has it now. True if there were any triples. */
  #recheck(view: View, graph: number, triples: IdList): boolean {
    if (triples.view().length === 0) return false
    const [rows, read, cursor] = [sortRows(triples.view(), 3), axiomReader(view), view.cursor('spo')]
    for (let at = 0; at < rows.length; at += 3) {
      const axiom = read(rows[at], rows[at + 1], rows[at + 2])
      if (cursor.seek([graph, rows[at], rows[at + 1], rows[at + 2]]).count() > 0) this.#state(this.self, axiom)
      else this.#withdraw(this.#find(this.self, axiom))
    }
    return true
  }

  /** Rereads all the OWL axioms, since a change to one cell of a list may alter any of them. True if they differ. */
  #readOperators(view: View): boolean {
    const annotationIndex = new AnnotationIndex(view)
    const before = new Map(this.#operators.map((axiom) => [JSON.stringify(axiom), axiom]))
    this.#operators = operatorAxioms(view).map((axiom) => annotationIndex.noted(axiom))
    const fresh = this.#operators.filter((axiom) => !before.delete(JSON.stringify(axiom)))
    for (const axiom of before.values()) this.#withdraw(this.#find(this.self, axiom))
    for (const axiom of fresh) this.#state(this.self, axiom)
    return before.size + fresh.length > 0
  }

  #axiomPredicates({ terms }: View): number[] {
    return AXIOM_PREDICATES.flatMap((predicate) => terms.lookup(predicate) ?? [])
  }

  #find(author: PeerName, axiom: Axiom): Statement | undefined {
    return levelOf(axiom) === 'rdfs' ? this.#inclusions.find(axiom, author.id) : this.#byName.get(nameOf(axiom, author))
  }

  #state(author: PeerName, axiom: Axiom): Statement {
    const known = this.#find(author, axiom)
    if (known !== undefined && known.why[3] === axiom[3]) return known
    this.#withdraw(known)
    this.#noteChangeBy(author)
    const [level, statement]: [Level, Statement] = [levelOf(axiom), { why: axiom, author }]
    entry(this.#statements, author.id, () => new Set()).add(statement)
    if (level === 'rdfs') this.#inclusions.add(statement)
    else {
      this.#byName.set(nameOf(axiom, author), statement)
      for (const clause of (statement.clauses = clausesOf(statement))) this.#theories[level].add(clause)
      for (const clause of (statement.qlClauses = clausesOf(statement, encodeLite))) this.#theories.owl.add(clause)
    }
    return statement
  }

  #withdraw(statement: Statement | undefined): void {
    if (statement === undefined) return
    const { why, author, clauses = [], qlClauses = [] } = statement
    this.#noteChangeBy(author)
    this.#statements.get(author.id)?.delete(statement)
    const level = levelOf(why)
    if (level === 'rdfs') this.#inclusions.delete(statement)
    else {
      this.#byName.delete(nameOf(why, author))
      for (const clause of clauses) this.#theories[level].delete(clause)
      for (const clause of qlClauses) this.#theories.owl.delete(clause)
    }
  }

  #noteChangeBy(author: PeerName): void {
    this.#substitutes = undefined
    if (author.id === this.self.id) this.revision++
  }

  /** Counts a property's facts, or with `object` a class's. True if it gained its first or lost its last. */
  #recount(view: View, predicate: number, object?: number): boolean {
    const counts = object === undefined ? this.properties : this.classes
    const term = view.terms.key(object ?? predicate)
    const count = view.count(NO_TERM, exactly(undefined, predicate, object))
    const had = counts.has(term)
    if (count > 0) counts.set(term, count)
    else counts.delete(term)
    if (had !== count > 0) this.revision++
    return had !== count > 0
  }
}

/** Returns a function that reads a stated axiom with its notes. It interns strings, to save memory. */
function axiomReader(view: View): (subject: number, predicate: number, object: number) => Axiom {
  const [annotationIndex, keys, texts] = [
    new AnnotationIndex(view),
    new Map<number, TermKey>(),
    new Map<string, string>(),
  ]
  const keyOf = (id: number): TermKey => entry(keys, id, () => view.terms.key(id))
  return (subject, predicate, object) => {
    const notes = annotationIndex.isEmpty ? [] : annotationIndex.notesOf(subject, predicate, object)
    const text = notes.length > 0 ? writeNotes(notes) : undefined
    const triple = [keyOf(subject), keyOf(predicate), keyOf(object)] as const
    return text === undefined ? triple : [triple[0], triple[1], triple[2], entry(texts, text, () => text)]
  }
}

function exactly(...ids: (number | undefined)[]): Selection {
  const [subjects, predicates, objects] = ids.map((id) => (id === undefined ? id : Uint32Array.of(id)))
  return { subjects, predicates, objects }
}
