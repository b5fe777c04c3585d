import type * as RdfJs from '@rdfjs/types'
import { factory } from '../../../common/src/index.js'

type Key = RdfJs.Variable | string
const nameOf = (key: Key): string => (typeof key === 'string' ? key : key.value)

/** One solution, as the RDF/JS Query specification defines it. It never changes. */
export class Bindings implements RdfJs.Bindings {
  readonly type = 'bindings'

  /** The rows of an answer share `variables`. A term is undefined where its variable is unbound. */
  constructor(
    private readonly variables: readonly RdfJs.Variable[],
    private readonly terms: readonly (RdfJs.Term | undefined)[],
  ) {}

  static #of(entries: Iterable<readonly [Key, RdfJs.Term]>): Bindings {
    const terms = new Map(Array.from(entries, ([key, term]) => [nameOf(key), term]))
    return new Bindings(
      Array.from(terms.keys(), (name) => factory.variable(name)),
      [...terms.values()],
    )
  }

  get size(): number {
    return this.terms.filter((term) => term !== undefined).length
  }

  has(key: Key): boolean {
    return this.get(key) !== undefined
  }

  get(key: Key): RdfJs.Term | undefined {
    const name = nameOf(key)
    const at = this.variables.findIndex(({ value }) => value === name)
    return at < 0 ? undefined : this.terms[at]
  }

  set(key: Key, value: RdfJs.Term): Bindings {
    return Bindings.#of([...this, [key, value]])
  }

  delete(key: Key): Bindings {
    return this.filter((_, variable) => variable.value !== nameOf(key))
  }

  keys(): Iterable<RdfJs.Variable> {
    return Array.from(this, ([variable]) => variable)
  }

  values(): Iterable<RdfJs.Term> {
    return Array.from(this, ([, term]) => term)
  }

  forEach(visit: (value: RdfJs.Term, key: RdfJs.Variable) => unknown): void {
    for (const [variable, term] of this) visit(term, variable)
  }

  [Symbol.iterator](): Iterator<[RdfJs.Variable, RdfJs.Term]> {
    const entries: [RdfJs.Variable, RdfJs.Term][] = []
    this.terms.forEach((term, at) => term && entries.push([this.variables[at], term]))
    return entries.values()
  }

  equals(other: RdfJs.Bindings | null | undefined): boolean {
    return other?.size === this.size && [...this].every(([variable, term]) => term.equals(other.get(variable)))
  }

  filter(keep: (value: RdfJs.Term, key: RdfJs.Variable) => boolean): Bindings {
    return Bindings.#of([...this].filter(([variable, term]) => keep(term, variable)))
  }

  map(change: (value: RdfJs.Term, key: RdfJs.Variable) => RdfJs.Term): Bindings {
    return Bindings.#of(Array.from(this, ([variable, term]) => [variable, change(term, variable)] as const))
  }

  merge(other: RdfJs.Bindings): Bindings | undefined {
    const agrees = [...other].every(([variable, term]) => this.get(variable)?.equals(term) ?? true)
    return agrees ? this.mergeWith((term) => term, other) : undefined
  }

  mergeWith(
    choose: (ours: RdfJs.Term, theirs: RdfJs.Term, key: RdfJs.Variable) => RdfJs.Term,
    other: RdfJs.Bindings,
  ): Bindings {
    const merged = Array.from(other, ([variable, theirs]) => {
      const ours = this.get(variable)
      return [variable, ours === undefined || ours.equals(theirs) ? theirs : choose(ours, theirs, variable)] as const
    })
    return Bindings.#of([...this, ...merged])
  }
}
