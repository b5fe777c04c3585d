/**
 * Merges structurally equal anonymous classes. An ontology may write the same class expression thousands of times, each
 * time with a new blank node. All but one of those blank nodes are called repeats.
 */
import {
  COMPLEMENT_OF,
  entry,
  EQUIVALENT_CLASS,
  EXISTENTIALS,
  INTERSECTION_OF,
  Kind,
  kindOfKey,
  UNION_OF,
  type TermKey,
} from '../../../common/src/index.js'
import { listKey, membersOf, type Axiom, type Stated } from './encoding.js'

const DEFINING = new Set([UNION_OF, INTERSECTION_OF, COMPLEMENT_OF, ...EXISTENTIALS])
/** Expressions that are nested deeper, or in a cycle, are not compared. */
const DEEPEST = 64

/** Whether an axiom says what the blank node that is its subject stands for. */
export const isDefinition = ([subject, predicate]: Axiom): boolean =>
  kindOfKey(subject) === Kind.blank && DEFINING.has(predicate)

const operandsOf = ([, predicate, object]: Axiom): TermKey[] =>
  predicate === COMPLEMENT_OF ? [object] : (membersOf(object) ?? [])

/** For each blank node that repeats an expression, the one that stands for it: the first by its label. */
function representativesIn(statements: readonly Stated[]): Map<TermKey, Stated> {
  const definitions = new Map<TermKey, Stated[]>()
  for (const statement of statements)
    if (isDefinition(statement.why)) entry(definitions, statement.why[0], () => []).push(statement)

  // Equal expressions get equal numbers.
  const [numbers, shapes] = [new Map<TermKey, number>(), new Map<string, number>()]
  const numberOf = (term: TermKey, depth: number): TermKey | number => {
    const given = definitions.get(term)
    if (given?.length !== 1 || depth > DEEPEST) return term
    if (!numbers.has(term)) {
      numbers.set(term, -1 - numbers.size)
      const [{ why, author }] = given
      const operands = operandsOf(why).map((each) => numberOf(each, depth + 1))
      const isOrdered = EXISTENTIALS.includes(why[1])
      const shape = JSON.stringify([author.id, why[1], why[3], isOrdered ? operands : [...new Set(operands)].sort()])
      numbers.set(
        term,
        entry(shapes, shape, () => shapes.size),
      )
    }
    return numbers.get(term) ?? term
  }

  const firsts = new Map<TermKey | number, Stated>()
  const representatives = new Map<TermKey, Stated>()
  for (const [term, [definition]] of [...definitions].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const first = entry(firsts, numberOf(term, 0), () => definition)
    if (first !== definition) representatives.set(term, first)
  }
  return representatives
}

export interface Merged {
  /** The statements that name a repeat. */
  replaced: Set<Stated>
  /** Those statements with each repeat replaced by its representative, except any that are already stated. */
  replacements: Stated[]
  /** For each repeat, that it is equivalent to its representative. */
  aliases: Map<TermKey, Stated>
}

/** Merges the class expressions that have the same structure and the same author. */
export function mergeRepeats(statements: readonly Stated[]): Merged {
  const merged: Merged = { replaced: new Set(), replacements: [], aliases: new Map() }
  const representatives = representativesIn(statements)
  if (representatives.size === 0) return merged
  for (const [term, { why, author }] of representatives)
    merged.aliases.set(term, { why: [term, EQUIVALENT_CLASS, why[0]], author })

  const rename = (term: TermKey): TermKey => representatives.get(term)?.why[0] ?? term
  const nameOf = ({ why, author }: Stated): string => `${author.id} ${why.join(' ')}`
  const replacements = new Map<string, Stated>()
  for (const statement of statements) {
    const [subject, predicate, object, notes] = statement.why
    const members = membersOf(object)
    if (![subject, ...(members ?? [object])].some((term) => representatives.has(term))) continue
    merged.replaced.add(statement)
    if (isDefinition(statement.why) && representatives.has(subject)) continue
    const triple = [rename(subject), predicate, members ? listKey(members.map(rename)) : rename(object)] as const
    const replacement = { why: notes === undefined ? triple : ([...triple, notes] as const), author: statement.author }
    replacements.set(nameOf(replacement), replacement)
  }
  for (const statement of statements) if (!merged.replaced.has(statement)) replacements.delete(nameOf(statement))
  return { ...merged, replacements: [...replacements.values()] }
}

/** The statements, with each repeated expression made one. */
export function withoutRepeats(statements: readonly Stated[]): Stated[] {
  const { replaced, replacements } = mergeRepeats(statements)
  return [...statements.filter((each) => !replaced.has(each)), ...replacements]
}
