import type * as RdfJs from '@rdfjs/types'
import { factory } from '../../common/src/index.js'

type Key = RdfJs.Variable | string
const nameOf = (key: Key): string => (typeof key === 'string' ? key : key.value)

/** One solution, as the RDF/JS Query specification defines it. It never changes. */
export class Bindings implements RdfJs.Bindings {
  readonly type = 'bindings'

  constructor(private readonly terms: ReadonlyMap<string, RdfJs.Term>) {}

  get size(): number {
    return this.terms.size
  }

  has(key: Key): boolean {
    return this.terms.has(nameOf(key))
  }

  get(key: Key): RdfJs.Term | undefined {
    return this.terms.get(nameOf(key))
  }

  set(key: Key, value: RdfJs.Term): Bindings {
    return new Bindings(new Map(this.terms).set(nameOf(key), value))
  }

  delete(key: Key): Bindings {
    return this.filter((_, variable) => variable.value !== nameOf(key))
  }

  keys(): Iterable<RdfJs.Variable> {
    return Array.from(this, ([variable]) => variable)
  }

  values(): Iterable<RdfJs.Term> {
    return this.terms.values()
  }

  forEach(visit: (value: RdfJs.Term, key: RdfJs.Variable) => unknown): void {
    for (const [variable, term] of this) visit(term, variable)
  }

  *[Symbol.iterator](): Iterator<[RdfJs.Variable, RdfJs.Term]> {
    for (const [name, term] of this.terms) yield [factory.variable(name), term]
  }

  equals(other: RdfJs.Bindings | null | undefined): boolean {
    return other?.size === this.size && [...this].every(([variable, term]) => term.equals(other.get(variable)))
  }

  filter(keep: (value: RdfJs.Term, key: RdfJs.Variable) => boolean): Bindings {
    return new Bindings(new Map([...this.terms].filter(([name, term]) => keep(term, factory.variable(name)))))
  }

  map(change: (value: RdfJs.Term, key: RdfJs.Variable) => RdfJs.Term): Bindings {
    return new Bindings(new Map(Array.from(this, ([variable, term]) => [variable.value, change(term, variable)])))
  }

  merge(other: RdfJs.Bindings): Bindings | undefined {
    const agrees = [...other].every(([variable, term]) => this.get(variable)?.equals(term) ?? true)
    return agrees ? this.mergeWith((term) => term, other) : undefined
  }

  mergeWith(
    choose: (ours: RdfJs.Term, theirs: RdfJs.Term, key: RdfJs.Variable) => RdfJs.Term,
    other: RdfJs.Bindings,
  ): Bindings {
    const merged = new Map(this.terms)
    for (const [variable, theirs] of other) {
      const ours = this.get(variable)
      merged.set(variable.value, ours === undefined || ours.equals(theirs) ? theirs : choose(ours, theirs, variable))
    }
    return new Bindings(merged)
  }
}
