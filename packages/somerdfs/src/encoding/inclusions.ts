/**
 * An index of RDFS axioms by their terms. They are the bulk of any schema, and their clauses would take many times as
 * much memory, so clauses are made only when a literal is resolved.
 */
import { EQUIVALENT_CLASS, EQUIVALENT_PROPERTY, type TermKey } from '../../../common/src/index.js'
import { isNegative, negate, Theory, type Clause, type Literal } from '../../../deca/src/index.js'
import { decode, encode, levelOf, type Axiom, type Stated } from './encoding.js'

/** Most terms have one statement, which then needs no set. */
type Index = Map<TermKey, Stated | Set<Stated>>

export class Inclusions {
  /** By the term that is included, and by the one that includes it. */
  readonly #lower: Index = new Map()
  readonly #upper: Index = new Map()

  add(statement: Stated): void {
    for (const [index, term] of this.#placesOf(statement)) {
      const filed = index.get(term)
      if (filed instanceof Set) filed.add(statement)
      else index.set(term, filed === undefined ? statement : new Set([filed, statement]))
    }
  }

  /** Takes the very object that was added. */
  delete(statement: Stated): void {
    for (const [index, term] of this.#placesOf(statement)) {
      const filed = index.get(term)
      if (filed === statement || (filed instanceof Set && filed.delete(statement) && filed.size === 0))
        index.delete(term)
    }
  }

  /** The statement of this triple by one peer, whatever its notes. */
  find([subject, predicate, object]: Axiom, author: string): Stated | undefined {
    const [lower, upper] = [this.#lower.get(subject), this.#upper.get(object)]
    if (lower === undefined || upper === undefined) return undefined
    const fewer = !(lower instanceof Set) || (upper instanceof Set && lower.size < upper.size) ? lower : upper
    for (const statement of fewer instanceof Set ? fewer : [fewer]) {
      const { why } = statement
      if (why[0] === subject && why[1] === predicate && why[2] === object && statement.author.id === author)
        return statement
    }
    return undefined
  }

  /** The clauses, in some encoding, that hold the complement of `literal`. */
  against(literal: Literal, encoding: (axiom: Axiom) => Literal[][]): Clause<Axiom>[] {
    const filed = (isNegative(literal) ? this.#upper : this.#lower).get(decode(literal).term)
    if (filed === undefined) return []
    const complement = negate(literal)
    const clauses: Clause<Axiom>[] = []
    for (const { why, author } of filed instanceof Set ? filed : [filed])
      for (const literals of encoding(why)) if (literals.includes(complement)) clauses.push({ literals, why, author })
    return clauses
  }

  #placesOf({ why: [subject, predicate, object] }: Stated): [Index, TermKey][] {
    const places: [Index, TermKey][] = [
      [this.#lower, subject],
      [this.#upper, object],
    ]
    if (predicate === EQUIVALENT_CLASS || predicate === EQUIVALENT_PROPERTY)
      places.push([this.#lower, object], [this.#upper, subject])
    return places
  }
}

/** An index of statements of any kind, which gives their clauses in the thesis's encoding. */
export class StatementIndex {
  readonly #inclusions = new Inclusions()
  readonly #others = new Theory<Axiom>()
  readonly #names = new Set<string>()

  constructor(statements: readonly Stated[] = []) {
    for (const statement of statements) this.add(statement)
  }

  has({ why, author }: Stated): boolean {
    return levelOf(why) === 'rdfs'
      ? this.#inclusions.find(why, author.id) !== undefined
      : this.#names.has(`${author.id} ${why.join(' ')}`)
  }

  /** Tells whether it was new. */
  add(statement: Stated): boolean {
    const { why, author } = statement
    if (this.has(statement)) return false
    if (levelOf(why) === 'rdfs') this.#inclusions.add(statement)
    else {
      this.#names.add(`${author.id} ${why.join(' ')}`)
      for (const literals of encode(why)) this.#others.add({ literals, why, author })
    }
    return true
  }

  against(literal: Literal): Clause<Axiom>[] {
    return [...this.#inclusions.against(literal, encode), ...this.#others.against(literal)]
  }
}
