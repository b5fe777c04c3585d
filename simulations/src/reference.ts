/** The reference for RDFS answers: a centralised reasoner that shares no code with the peers' reasoning. */
import {
  AXIOM_PREDICATES,
  DOMAIN,
  entry,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  RANGE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TYPE,
} from '../../packages/common/src/index.js'

/** IRIs as they are, literals starting with a quote, and in a pattern variables starting with a question mark. */
export type Triple = readonly [subject: string, predicate: string, object: string]

export class Reference {
  /** The subjects and objects of each property, in turn; and the instances stated for each class. */
  readonly #pairs = new Map<string, string[]>()
  readonly #instances = new Map<string, string[]>()
  /** For each kind of axiom, from an object to its subjects. */
  readonly #below = new Map(
    [SUB_CLASS_OF, SUB_PROPERTY_OF, DOMAIN, RANGE].map((kind) => [kind, new Map<string, string[]>()]),
  )

  static readonly isAxiom = ([, predicate]: Triple): boolean => AXIOM_PREDICATES.includes(predicate)

  add([subject, predicate, object]: Triple): void {
    const inclusion =
      predicate === EQUIVALENT_CLASS ? SUB_CLASS_OF : predicate === EQUIVALENT_PROPERTY ? SUB_PROPERTY_OF : undefined
    const axioms = this.#below.get(inclusion ?? predicate)
    if (axioms !== undefined) {
      entry(axioms, object, () => []).push(subject)
      if (inclusion !== undefined) entry(axioms, subject, () => []).push(object)
    } else if (predicate === TYPE) entry(this.#instances, object, () => []).push(subject)
    else entry(this.#pairs, predicate, () => []).push(subject, object)
  }

  /** Every fact that follows, each once. Schema triples are not among them. */
  *saturation(): Generator<Triple> {
    const objectsOf = (...kinds: string[]): string[] =>
      kinds.flatMap((kind) => [...(this.#below.get(kind)?.keys() ?? [])])
    for (const kind of new Set([...this.#instances.keys(), ...objectsOf(SUB_CLASS_OF, DOMAIN, RANGE)])) {
      for (const [member] of this.#extension(TYPE, kind)) yield [member, TYPE, kind]
    }
    for (const property of new Set([...this.#pairs.keys(), ...objectsOf(SUB_PROPERTY_OF)])) {
      for (const [subject, object] of this.#extension(property, '?')) yield [subject, property, object]
    }
  }

  /** The solutions of patterns whose classes and properties are constants, on the variables in order of appearance. */
  select(patterns: readonly Triple[]): string[][] {
    const variables: string[] = []
    let rows: string[][] = [[]]
    for (const [subject, predicate, object] of patterns) {
      const ends = [subject, object]
      const [bound, fresh] = [
        ends.map((end) => variables.indexOf(end)),
        ends.map((end) => end.startsWith('?') && !variables.includes(end)),
      ]
      const keyOf = (value: (at: number) => string): string =>
        ends.map((_, at) => (fresh[at] ? '' : value(at))).join(' ')
      const matches = new Map<string, string[][]>()
      for (const pair of this.#extension(predicate, object)) {
        entry(
          matches,
          keyOf((at) => pair[at]),
          () => [],
        ).push(pair.filter((_, at) => fresh[at]))
      }
      rows = rows.flatMap((row) =>
        (matches.get(keyOf((at) => (bound[at] < 0 ? ends[at] : row[bound[at]]))) ?? []).map((more) => [
          ...row,
          ...more,
        ]),
      )
      variables.push(...ends.filter((_, at) => fresh[at]))
    }
    return rows
  }

  #extension(predicate: string, object: string): string[][] {
    const pairsOf = (properties: string[]): string[][] =>
      this.#closure(SUB_PROPERTY_OF, properties).flatMap((property) => {
        const flat = this.#pairs.get(property) ?? []
        return Array.from({ length: flat.length / 2 }, (_, at) => [flat[2 * at], flat[2 * at + 1]])
      })
    if (predicate !== TYPE) return [...new Map(pairsOf([predicate]).map((pair) => [pair.join(' '), pair])).values()]
    const classes = this.#closure(SUB_CLASS_OF, [object])
    const typing = (kind: string): string[][] =>
      pairsOf(classes.flatMap((each) => this.#below.get(kind)?.get(each) ?? []))
    const members = [
      ...classes.flatMap((each) => this.#instances.get(each) ?? []),
      ...typing(DOMAIN).map(([subject]) => subject),
      ...typing(RANGE).flatMap(([, value]) => (value.startsWith('"') ? [] : value)),
    ]
    return Array.from(new Set(members), (member) => [member, object])
  }

  #closure(kind: string, terms: readonly string[]): string[] {
    const reached = new Set(terms)
    for (const term of reached) for (const lower of this.#below.get(kind)?.get(term) ?? []) reached.add(lower)
    return [...reached]
  }
}

export const writeNode = (node: string): string => (/^[?"_]/.test(node) ? node : `<${node}>`)
export const writeTriple = (triple: Triple): string => `${triple.map(writeNode).join(' ')} .`
