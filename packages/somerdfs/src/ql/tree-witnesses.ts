/**
 * Finds the tree witnesses of a basic graph pattern. Each maps some of its blank nodes into the tree of unnamed things
 * below one named thing, so that every pattern which has one of them holds there. No fact is read for this.
 */
import { entry, TYPE, type TermKey } from '../../../common/src/index.js'
import { componentsOf, isVariable, type Pattern, type TreeWitness } from '../../../sparql/src/index.js'
import type { Generator, Unnamed } from './unnamed.js'

/** A node of the canonical model: an unnamed thing or, if it has no generator, the named root. */
interface ModelNode {
  generator?: Generator
  parent?: ModelNode
  children: Map<Generator, ModelNode>
}

/** A match in progress. `values` are those of the variables that stand for classes and properties. */
interface PartialMatch {
  places: ReadonlyMap<string, ModelNode>
  values: ReadonlyMap<string, TermKey>
  left: readonly Pattern[]
}

const childOf = (parent: ModelNode, generator: Generator): ModelNode =>
  entry(parent.children, generator, () => ({ generator, parent, children: new Map() }))

class Search {
  /** What a variable in a property's place may be. */
  #properties: TermKey[] = []

  constructor(
    readonly unnamed: Unnamed,
    readonly patterns: readonly Pattern[],
    readonly blanks: readonly string[],
  ) {}

  async run(): Promise<TreeWitness[]> {
    const root: ModelNode = { children: new Map() }
    const shapes = new Map<string, Omit<TreeWitness, 'type' | 'rows'> & { rows: Map<Generator, Set<string>> }>()
    const generators = await this.#candidates()
    for (const blank of this.blanks) {
      for (const top of generators) {
        const start = { places: new Map([[blank, childOf(root, top)]]), values: new Map(), left: this.patterns }
        for await (const { places, values } of this.#complete(start)) {
          const [interior, roots] = [false, true].map((isRoot) =>
            [...places.keys()].filter((node) => (places.get(node) === root) === isRoot).sort(),
          )
          const variables = [...values.keys()].sort()
          const shape = { interior, roots, variables }
          const { rows } = entry(shapes, JSON.stringify(shape), () => ({
            ...shape,
            rows: new Map<Generator, Set<string>>(),
          }))
          entry(rows, top, () => new Set()).add(JSON.stringify(variables.map((variable) => values.get(variable))))
        }
      }
    }

    const witnesses: TreeWitness[] = []
    for (const { rows, ...shape } of shapes.values()) {
      // Generators that give the same values share one class of roots, and so one fetch.
      const alike = new Map<string, Generator[]>()
      for (const [top, values] of rows) entry(alike, `[${[...values].sort().join()}]`, () => []).push(top)
      for (const [values, tops] of alike) {
        // With no root, the match may lie at any depth.
        const all = shape.roots.length > 0 ? tops : await this.unnamed.ancestors(tops)
        const witness = { ...shape, type: this.unnamed.parents(all), rows: JSON.parse(values) as TermKey[][] }
        const covered = this.patterns.filter((pattern) => pattern.some((node) => shape.interior.includes(node)))
        const remarks = all.flatMap(({ axioms }) => [...axioms.values()])
        this.unnamed.instances.trace?.witness(witness.type, covered, remarks)
        witnesses.push(witness)
      }
    }
    return witnesses
  }

  /** The generators that the topmost blank node of a match may come from. */
  async #candidates(): Promise<Generator[]> {
    const { unnamed, patterns, blanks } = this
    const [typings, edges] = [true, false].map((is) => patterns.filter(([, predicate]) => (predicate === TYPE) === is))
    const isLoose = edges.every(([subject, , object]) => blanks.includes(subject) && blanks.includes(object))
    const found = new Set<Generator>()
    const add = (some: Iterable<Generator> | 'all'): void => {
      if (some !== 'all') for (const generator of some) found.add(generator)
    }
    const prepare = (): Promise<void> =>
      unnamed.prepare(
        'class',
        Array.from(found, (generator) => unnamed.parents([generator])),
      )

    if (
      edges.some(([, predicate]) => isVariable(predicate)) ||
      (isLoose && typings.some(([, , type]) => isVariable(type)))
    ) {
      const { generators, properties } = await unnamed.everything()
      this.#properties = [...properties, TYPE]
      add(generators)
      if (edges.length > 0) await Promise.all([prepare(), unnamed.prepare('property', properties)])
      return [...found]
    }
    for (const [, predicate] of edges) {
      const { forwards, backwards } = await unnamed.edges(predicate)
      add([...forwards, ...backwards])
    }
    await prepare()
    if (!isLoose) return [...found]
    for (const generator of [...found]) add(await unnamed.within(unnamed.parents([generator])))
    for (const [, , type] of typings) add(await unnamed.within(type))
    return [...found]
  }

  async *#complete(match: PartialMatch): AsyncGenerator<PartialMatch> {
    await this.unnamed.instances.facts.pace.breathe()
    const isUnnamed = (node: string): boolean => match.places.get(node)?.generator !== undefined
    const due = match.left.filter((pattern) => pattern.some(isUnnamed))
    // Class patterns go first, since they prune the search, while property patterns branch it.
    const pattern = due.find(([, predicate]) => predicate === TYPE) ?? due.at(0)
    if (pattern === undefined) {
      yield match
      return
    }
    const rest = { ...match, left: match.left.filter((other) => other !== pattern) }
    for (const [property, chosen] of choices(pattern[1], this.#properties, rest)) {
      const options = property === TYPE ? this.#typings(pattern, chosen) : this.#edges(pattern, property, chosen)
      for (const option of await options) yield* this.#complete(option)
    }
  }

  async #typings([subject, , type]: Pattern, match: PartialMatch): Promise<PartialMatch[]> {
    const generator = match.places.get(subject)?.generator
    if (generator === undefined || match.places.get(type)?.generator !== undefined) return []
    const known = isVariable(type) ? match.values.get(type) : type
    if (known !== undefined) return (await this.unnamed.isIn(generator, known)) ? [match] : []
    return choices(type, await this.unnamed.classesOf(generator), match).map(([, chosen]) => chosen)
  }

  async #edges([subject, , object]: Pattern, property: TermKey, match: PartialMatch): Promise<PartialMatch[]> {
    const { unnamed } = this
    const { places, values } = match
    const fromSubject = places.get(subject)?.generator !== undefined
    const [place, other] = fromSubject ? [places.get(subject), object] : [places.get(object), subject]
    if (place?.generator === undefined || place.parent === undefined) return []
    const { generator, parent } = place
    const { forwards, backwards, loops } = await unnamed.edges(property)
    const [down, up] = fromSubject ? [forwards, backwards] : [backwards, forwards]

    const options = [...(up.has(generator) ? [parent] : []), ...(loops && !generator.isValue ? [place] : [])]
    const mayBeUnnamed = this.blanks.includes(other) && !values.has(other)
    for (const child of mayBeUnnamed ? down : []) {
      if (await unnamed.isIn(generator, unnamed.parents([child]))) options.push(childOf(place, child))
    }
    const taken = places.get(other)
    return options
      .filter((option) => (taken ? option === taken : mayBeUnnamed || option.generator === undefined))
      .map((option) => ({ ...match, places: new Map(places).set(other, option) }))
  }
}

/** What a class or property may be: itself, the value that it has been given, or each of the candidates. */
function choices(node: string, candidates: readonly TermKey[], match: PartialMatch): [TermKey, PartialMatch][] {
  const known = isVariable(node) ? match.values.get(node) : node
  if (known !== undefined) return [[known, match]]
  return candidates.map((value) => [value, { ...match, values: new Map(match.values).set(node, value) }])
}

export async function treeWitnesses(
  unnamed: Unnamed,
  patterns: readonly Pattern[],
  blanks: readonly string[],
): Promise<TreeWitness[]> {
  const witnesses: TreeWitness[] = []
  for (const component of componentsOf(patterns, (node) => blanks.includes(node))) {
    const own = blanks.filter((blank) => component.flat().includes(blank))
    if (own.length > 0) witnesses.push(...(await new Search(unnamed, component, own).run()))
  }
  return witnesses
}
