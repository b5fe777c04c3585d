/**
 * The reference for OWL 2 QL answers: a centralised, bounded chase that shares no code with the peers' reasoning. An
 * unnamed thing is `~1`, and an unnamed literal `"~1`. In a pattern a variable starts with `?`, and a blank node with
 * `_:`.
 */
import { entry, OWL, RDF, RDFS, THING, TYPE, XSD } from '../../packages/common/src/index.js'
import type { Triple } from './reference.js'

type Index = Map<string, Map<string, Set<string>>>
type Solution = Readonly<Record<string, string>>

const NONE: ReadonlySet<string> = new Set()
const isLiteral = (node: string): boolean => node.startsWith('"')
const isUnnamed = (node: string): boolean => /^"?~/.test(node)
const isOpen = (node: string): boolean => /^(?:\?|_:)/.test(node)

export class Chase {
  /** By predicate, and then by subject or by object. */
  readonly #objects: Index = new Map()
  readonly #subjects: Index = new Map()
  readonly #agenda: Triple[] = []
  readonly #things = new Set<string>()
  /** How many more generations may be made below an unnamed thing. A restriction's first use starts them afresh. */
  readonly #fuel = new Map<string, number>()
  readonly #used = new Set<string>()
  readonly #superclasses = new Map<string, string[]>()

  constructor(
    triples: readonly Triple[],
    readonly depth: number,
  ) {
    for (const triple of triples) this.#add(triple)
    const include = (lower: string, upper: string): unknown => entry(this.#superclasses, lower, () => []).push(upper)
    for (const [subject, predicate, object] of triples) {
      if (predicate === `${RDFS}subClassOf` || predicate === `${OWL}equivalentClass`) include(subject, object)
      if (predicate === `${OWL}equivalentClass`) include(object, subject)
      if (predicate === `${OWL}unionOf`) for (const member of this.#list(object)) include(member, subject)
      if (predicate === `${OWL}intersectionOf`) for (const member of this.#list(object)) include(subject, member)
    }
    for (const triple of this.#agenda) this.#apply(triple)
  }

  get isConsistent(): boolean {
    const pairs = (predicate: string): Triple[] => this.#match(undefined, predicate, undefined)
    const kind = (name: string): string[] => [...this.#to(TYPE, `${OWL}${name}Property`)]
    const forks = (index: Index, property: string): boolean =>
      [...(index.get(property)?.values() ?? [])].some(
        (ends) => [...ends].filter((end) => !isUnnamed(end) && !isOpen(end)).length > 1,
      )
    return !(
      this.#to(TYPE, `${OWL}Nothing`).size > 0 ||
      [...pairs(`${OWL}disjointWith`), ...pairs(`${OWL}complementOf`)].some(([a, , b]) =>
        [...this.#to(TYPE, a)].some((member) => this.#to(TYPE, b).has(member)),
      ) ||
      pairs(`${OWL}propertyDisjointWith`).some(([p, , q]) => pairs(p).some(([s, , o]) => this.#from(s, q).has(o))) ||
      kind('Asymmetric').some((p) => pairs(p).some(([s, , o]) => this.#from(o, p).has(s))) ||
      kind('Irreflexive').some((p) => pairs(p).some(([s, , o]) => s === o)) ||
      kind('Functional').some((p) => forks(this.#objects, p)) ||
      kind('InverseFunctional').some((p) => forks(this.#subjects, p))
    )
  }

  /** A row for each solution in named things, and one for each other solution of the variables. */
  select(variables: readonly string[], patterns: readonly Triple[]): string[][] {
    const all = [...new Set(patterns.flat().filter((node) => node.startsWith('?')))]
    const counts = new Map<string, { row: string[]; named: number }>()
    for (const solution of this.#solve(patterns, {})) {
      const make = (): { row: string[]; named: number } => ({ row: variables.map((each) => solution[each]), named: 0 })
      entry(counts, all.map((each) => solution[each]).join(' '), make).named += Number(
        !Object.values(solution).some(isUnnamed),
      )
    }
    return [...counts.values()].flatMap(({ row, named }) => Array<string[]>(Math.max(1, named)).fill(row))
  }

  *#solve(patterns: readonly Triple[], solution: Solution): Generator<Solution> {
    const known = (node: string): string | undefined => (isOpen(node) ? solution[node] : node)
    const fixed = (pattern: Triple): number =>
      pattern.filter((node) => node in solution).length * 2 + Number(!isOpen(pattern[0]))
    const pattern = patterns.toSorted((a, b) => fixed(b) - fixed(a)).at(0)
    if (pattern === undefined) {
      yield solution
      return
    }
    for (const triple of this.#match(known(pattern[0]), known(pattern[1]), known(pattern[2]))) {
      const next: Record<string, string> = { ...solution }
      const fits = pattern.every(
        (node, at) =>
          !isOpen(node) ||
          ((next[node] ??= triple[at]) === triple[at] && !(node.startsWith('?') && isUnnamed(triple[at]))),
      )
      if (fits && !isOpen(triple[1]))
        yield* this.#solve(
          patterns.filter((other) => other !== pattern),
          next,
        )
    }
  }

  #match(subject: string | undefined, predicate: string | undefined, object: string | undefined): Triple[] {
    return (predicate === undefined ? [...this.#objects.keys()] : [predicate]).flatMap((p) =>
      [...(subject ? [subject] : object ? this.#to(p, object) : (this.#objects.get(p)?.keys() ?? []))].flatMap((s) =>
        [...this.#from(s, p)].filter((o) => (object ?? o) === o).map((o): Triple => [s, p, o]),
      ),
    )
  }

  #apply([subject, predicate, object]: Triple): void {
    const isFact = (term: string): boolean =>
      !/^http:\/\/www\.w3\.org\//.test(term) || term === THING || term === `${OWL}sameAs`
    if (isFact(predicate === TYPE ? object : predicate)) {
      this.#exists(subject)
      if (predicate !== TYPE) this.#exists(object)
    }
    if (predicate === TYPE) this.#applyType(subject, object)
    else this.#applyPair(subject, predicate, object)
  }

  #applyType(thing: string, type: string): void {
    for (const upper of this.#superclasses.get(type) ?? []) this.#add([thing, TYPE, upper])
    const least = ['minCardinality', 'cardinality'].flatMap((name) => [...this.#from(type, OWL + name)])
    const fillers = [
      ...this.#from(type, `${OWL}someValuesFrom`),
      ...least.flatMap((count) => (count.startsWith('"0') ? [] : THING)),
    ]
    for (const property of this.#from(type, `${OWL}onProperty`)) {
      const fuel = this.#used.has(type) ? (this.#fuel.get(thing) ?? this.depth) - 1 : this.depth
      this.#used.add(type)
      for (const filler of fuel >= 0 ? fillers : []) {
        const child = `${filler === `${RDFS}Literal` || filler.startsWith(XSD) ? '"' : ''}~${this.#fuel.size}`
        this.#fuel.set(child, fuel)
        this.#add([thing, property, child])
        if (filler !== THING) this.#add([child, TYPE, filler])
      }
    }
  }

  #applyPair(subject: string, property: string, object: string): void {
    const related = (name: string): string[] => [...this.#from(property, OWL + name), ...this.#to(OWL + name, property)]
    const is = (kind: string): boolean => this.#from(property, TYPE).has(`${OWL}${kind}Property`)
    const uppers = [...this.#from(property, `${RDFS}subPropertyOf`), ...related('equivalentProperty')]
    for (const upper of uppers) this.#add([subject, upper, object])
    for (const inverse of [...related('inverseOf'), ...(is('Symmetric') ? [property] : [])])
      this.#add([object, inverse, subject])
    for (const domain of this.#from(property, `${RDFS}domain`)) this.#add([subject, TYPE, domain])
    for (const range of this.#from(property, `${RDFS}range`)) this.#add([object, TYPE, range])
    for (const restriction of this.#to(`${OWL}onProperty`, property)) {
      const fillers = this.#from(restriction, `${OWL}someValuesFrom`)
      const isOne = [...this.#from(restriction, `${OWL}minCardinality`)].some((count) => count.startsWith('"1"'))
      if (isOne || fillers.has(THING) || fillers.has(`${RDFS}Literal`)) this.#add([subject, TYPE, restriction])
    }
    if (!is('Transitive') || isLiteral(subject) || isUnnamed(subject) || isUnnamed(object)) return
    for (const further of this.#from(object, property)) if (!isUnnamed(further)) this.#add([subject, property, further])
    for (const earlier of this.#to(property, subject)) if (!isUnnamed(earlier)) this.#add([earlier, property, object])
  }

  #exists(thing: string): void {
    if (isLiteral(thing) || this.#things.size === this.#things.add(thing).size) return
    for (const upper of this.#superclasses.get(THING) ?? []) this.#add([thing, TYPE, upper])
    for (const property of this.#to(TYPE, `${OWL}ReflexiveProperty`)) this.#add([thing, property, thing])
  }

  /** A triple with a literal for its subject is kept from queries, but turned round it may give one that is not. */
  #add(triple: Triple): void {
    const [subject, predicate, object] = triple
    if (isLiteral(subject) && predicate === TYPE) return
    const set = (index: Index, key: string): Set<string> =>
      entry(
        entry(index, isLiteral(subject) ? `_:${predicate}` : predicate, () => new Map<string, Set<string>>()),
        key,
        () => new Set(),
      )
    if (set(this.#objects, subject).has(object)) return
    set(this.#objects, subject).add(object)
    set(this.#subjects, object).add(subject)
    this.#agenda.push(triple)
  }

  #from(subject: string, predicate: string): ReadonlySet<string> {
    return this.#objects.get(predicate)?.get(subject) ?? NONE
  }

  #to(predicate: string, object: string): ReadonlySet<string> {
    return this.#subjects.get(predicate)?.get(object) ?? NONE
  }

  #list(head: string): string[] {
    return [
      ...this.#from(head, `${RDF}first`),
      ...[...this.#from(head, `${RDF}rest`)].flatMap((rest) => this.#list(rest)),
    ]
  }
}
