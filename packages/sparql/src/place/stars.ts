/** Which operations are stars: those whose rows about one thing need only the facts of the peer that describes it. */
import { admits, idSet, type IdSet } from '../../../common/src/index.js'
import {
  isVariable,
  type Expression,
  type Node,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { expressionsOf, operationsIn } from '../algebra/traversal.js'
import { certainOf, variablesIn, variablesOf } from '../algebra/variables.js'
import { idsIn, only, type Hints } from '../execution/batch.js'
import type { Distribution, Terms } from '../execution/dataset.js'
import type { FilteredPattern, Star, StarPattern } from '../execution/distribution.js'
import { isPortable } from '../expressions/portable.js'

export function filteredPatternsOf({ patterns, filters }: OperationOf<'bgp'>): FilteredPattern[] {
  const read = filters.map((filter) => variablesIn(filter))
  return patterns.map((pattern) => ({
    pattern,
    // A basic graph pattern's own filters have no EXISTS.
    filters: filters.filter((_, at) => read[at].every((each) => pattern.includes(each))) as Expression<never>[],
  }))
}

export const filteredPatternsIn = (operation: Operation): FilteredPattern[] =>
  operationsIn(operation).flatMap((each) => (each.type === 'bgp' ? filteredPatternsOf(each) : []))

/** The nodes that stand for things of the centre's peer. Each has the patterns that lead to it, and the centre has none. */
type Anchors = ReadonlyMap<Node, readonly FilteredPattern[]>

class StarTest {
  constructor(
    readonly centre: Node,
    readonly distribution: Distribution,
  ) {}

  /**
   * Undefined unless one peer's facts give all the operation's rows in which the anchors have that peer's things.
   * Otherwise, the anchors that every row binds.
   */
  anchorsAfter(operation: Operation, given: Anchors): Anchors | undefined {
    const anchors = expressionsOf(operation).every(isPortable) ? this.#within(operation, given) : undefined
    const certain = certainOf(operation)
    return anchors && new Map([...anchors].filter(([node]) => !isVariable(node) || certain.includes(node)))
  }

  #within(operation: Operation, given: Anchors): Anchors | undefined {
    switch (operation.type) {
      case 'bgp':
        return operation.tripleTerms.size > 0
          ? undefined
          : inAnyOrder(filteredPatternsOf(operation), given, (each, known) => this.#afterPattern(each, known))
      case 'join':
        return inAnyOrder(operation.inputs, given, (each, known) => this.anchorsAfter(each, known))
      case 'union':
        return operation.inputs.every((each) => this.anchorsAfter(each, given)) ? given : undefined
      case 'values':
        return given
      case 'filter':
      case 'extend':
        return this.anchorsAfter(operation.input, given)
      case 'optional':
      case 'minus':
      case 'semijoin': {
        const left = this.anchorsAfter(operation.input, given)
        return left && this.anchorsAfter(operation.right, left) && left
      }
      case 'project':
      case 'distinct':
      case 'group': {
        // Any other variable may be another one inside.
        const isAboutCentre = given.has(this.centre) && certainOf(operation).includes(this.centre)
        const centre: Anchors = new Map([[this.centre, []]])
        return isAboutCentre && this.anchorsAfter(operation.input, centre) ? centre : undefined
      }
      default:
        return undefined
    }
  }

  #afterPattern(next: FilteredPattern, known: Anchors): Anchors | undefined {
    const { centre, distribution } = this
    const [subject, , object] = next.pattern
    const links = known.get(subject)
    if (links === undefined || distribution.sizeOf(next) === undefined) return undefined
    if (subject !== centre && !links.some((link) => distribution.isColocated(link, next))) return undefined
    return new Map(isVariable(object) && object !== centre ? [[object, [...(known.get(object) ?? []), next]]] : [])
  }
}

/** Takes each part once the anchors so far allow it. Undefined if some part is never allowed. */
function inAnyOrder<Part>(
  parts: readonly Part[],
  given: Anchors,
  after: (part: Part, known: Anchors) => Anchors | undefined,
): Anchors | undefined {
  const known = new Map(given)
  for (let left = parts; left.length > 0;) {
    const waiting = left.filter((part) => {
      const anchors = after(part, known)
      for (const [node, links] of anchors ?? []) known.set(node, [...new Set([...(known.get(node) ?? []), ...links])])
      return anchors === undefined
    })
    if (waiting.length === left.length) return undefined
    left = waiting
  }
  return known
}

/** Whether every row has a triple of the centre. */
function matchesCentre(operation: Operation, centre: Node): boolean {
  if (operation.type === 'bgp') return operation.patterns.some(([subject]) => subject === centre)
  if (operation.type === 'join') return operation.inputs.some((input) => matchesCentre(input, centre))
  if (operation.type === 'union') return operation.inputs.every((input) => matchesCentre(input, centre))
  return 'input' in operation && matchesCentre(operation.input, centre)
}

const both = (a: IdSet | undefined, b: IdSet): IdSet => (a ? b.filter((id) => admits(a, id)) : b)

/** The patterns of an operation that is a star, and what its VALUES and the hints say of their terms. */
export function starOf(whole: Operation, centre: Node, hints: Hints, terms: Terms): Star {
  const required = new Map<Pattern, Pick<StarPattern, 'objects' | 'isHinted'>>()
  let things = isVariable(centre) ? undefined : idSet([terms.id(centre)])

  /** @param hinted The hints that still hold. `known` has them too, with the values that VALUES allow. */
  const visit = (operation: Operation, hinted: Hints, outer: Hints): void => {
    const known = new Map(outer)
    for (const table of operation.type === 'join' ? operation.inputs : [operation]) {
      if (table.type !== 'values') continue
      for (const variable of certainOf(table)) {
        const at = table.variables.indexOf(variable)
        known.set(variable, both(idsIn(known, variable), idSet(table.rows.map((row) => terms.id(row[at])))))
      }
    }
    const centres = idsIn(known, centre)
    if (centres !== undefined && centres !== things) things = both(things, centres)

    if (operation.type === 'bgp') {
      for (const pattern of operation.patterns) {
        const [, , object] = pattern
        const objects = isVariable(object) ? idsIn(known, object) : idSet([terms.id(object)])
        required.set(pattern, { objects, isHinted: idsIn(hinted, object) !== undefined })
      }
    } else if (operation.type === 'join') for (const input of operation.inputs) visit(input, hinted, known)
    else if ('input' in operation) {
      const visible: Variable[] =
        operation.type === 'order' ? [] : operation.type === 'group' ? operation.keys : variablesOf(operation)
      visit(operation.input, only(hinted, visible), only(known, visible))
    }
  }
  const visible = only(hints, variablesOf(whole))
  visit(whole, visible, visible)
  const patterns = filteredPatternsIn(whole).map((each): StarPattern => {
    const found = required.get(each.pattern)
    return { ...each, ...found, isRequired: found !== undefined }
  })
  const computes = operationsIn(whole).some(
    (each) => each.type === 'extend' && each.bindings.some(([, { type }]) => type === 'call'),
  )
  return { centre, things, computes, patterns }
}

/** The peers that would run an operation. Undefined if it is no star about `centre`, or not worth sending. */
export function holdersOfStar(
  operation: Operation,
  centre: Node,
  distribution: Distribution,
  terms: Terms,
): string[] | undefined {
  if (!new StarTest(centre, distribution).anchorsAfter(operation, new Map([[centre, []]]))?.has(centre))
    return undefined
  const star = starOf(operation, centre, new Map(), terms)
  // No peer would find the rows of a thing that none describes, unless the query names it.
  return star.things !== undefined || matchesCentre(operation, centre) ? distribution.holdersOf(star) : undefined
}
