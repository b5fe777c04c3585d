/**
 * The solutions of a basic graph pattern in which blank nodes may match unnamed things, as a rewriting by tree
 * witnesses (Kikot, Kontchakov and Zakharyaschev). It stays factored: patterns that share no undecided blank node are
 * rewritten apart and joined, and each class or property in it is still one pattern, whatever union stands behind it.
 */
import { LimitReached, TYPE } from '../../../common/src/index.js'
import {
  bgpOf,
  isVariable,
  joinOf,
  nodesOf,
  type Operation,
  type OperationOf,
  type Pattern,
  type Variable,
} from '../algebra/operations.js'
import { uniqueVariables, variablesOf } from '../algebra/variables.js'
import type { TreeWitness } from '../execution/dataset.js'

const MOST_BRANCHES = 10_000

/** The groups of patterns that are connected through the variables that `links` accepts. */
export function componentsOf(patterns: readonly Pattern[], links: (node: string) => boolean): Pattern[][] {
  const left = new Set(patterns)
  const components: Pattern[][] = []
  for (const first of left) {
    const component = [first]
    left.delete(first)
    for (const pattern of component) {
      for (const other of left) {
        if (pattern.some((node) => links(node) && other.includes(node)) && left.delete(other)) component.push(other)
      }
    }
    components.push(component)
  }
  return components
}

/** The condition on named things under which a witness holds: its roots are all one thing, which is in its class. */
function conditionOf({ roots, type, variables, rows }: TreeWitness): Operation {
  const root = roots.find((node) => !isVariable(node)) ?? roots.at(0) ?? '?_'
  const member = { ...bgpOf([root, TYPE, type]), pinned: new Set([root]) }
  const bindings = roots
    .filter((node) => node !== root && isVariable(node))
    .map((variable): OperationOf<'extend'>['bindings'][number] => [variable, { type: 'term', node: root }])
  const holds: Operation =
    roots.length === 0
      ? { type: 'slice', input: { type: 'project', input: member, variables: [] }, offset: 0, limit: 1 }
      : { type: 'extend', input: member, bindings }
  return variables.length === 0 ? holds : joinOf([holds, { type: 'values', variables, rows }])
}

/**
 * Rewrites a basic graph pattern with its tree witnesses. The result may repeat rows, and includes those that named
 * things alone give. The caller must apply the pattern's filters.
 */
export function rewritten({ patterns, tripleTerms }: OperationOf<'bgp'>, given: readonly TreeWitness[]): Operation {
  // A root is a subject, so it is no triple term, nor two different constants.
  const witnesses = given.filter(
    ({ roots }) => roots.filter((node) => !isVariable(node)).length < 2 && !roots.some((node) => tripleTerms.has(node)),
  )
  let branches = 0

  const plain = (some: Pattern[]): Operation => ({
    ...bgpOf(...some),
    pinned: new Set(some.flat()),
    tripleTerms: new Map([...tripleTerms].filter(([variable]) => some.flat().includes(variable))),
  })

  /** @param open The blank nodes that may yet be unnamed. */
  const rewrite = (atoms: readonly Pattern[], open: ReadonlySet<Variable>): Operation[] => {
    const isOpen = (node: string): boolean => open.has(node)
    const [settled, unsettled] = [false, true].map((has) => atoms.filter((atom) => atom.some(isOpen) === has))
    return [
      ...componentsOf(settled, isVariable).map(plain),
      ...componentsOf(unsettled, isOpen).map((component) => choose(component, open)),
    ]
  }

  /** Branches on one blank node: either it matches a named thing, or it is in the interior of one of its witnesses. */
  const choose = (component: Pattern[], open: ReadonlySet<Variable>): Operation => {
    const anchored = component.find(([subject, , object]) => !open.has(subject) || !open.has(object))
    const [blank] = (anchored ?? component[0]).filter((node) => open.has(node))
    const without = (nodes: readonly string[]): Set<Variable> =>
      new Set([...open].filter((each) => !nodes.includes(each)))
    const inputs = [
      joinOf(rewrite(component, without([blank]))),
      ...witnesses
        .filter(({ interior }) => interior.includes(blank) && interior.every((each) => open.has(each)))
        .map((witness) => {
          const { interior, roots, variables } = witness
          const rest = component.filter((atom) => !atom.some((node) => interior.includes(node)))
          return joinOf([conditionOf(witness), ...rewrite(rest, without([...interior, ...roots, ...variables]))])
        }),
    ]
    branches += inputs.length
    if (branches > MOST_BRANCHES) {
      const reason = `the blank nodes of one pattern can match unnamed things in over ${MOST_BRANCHES} ways`
      throw new LimitReached({ kind: 'limit', name: 'rewriting', reason })
    }
    const variables = variablesOf(plain(component)).filter((variable) => !open.has(variable))
    const input: Operation = { type: 'project', input: { type: 'union', inputs }, variables }
    return variables.length > 0 ? { type: 'distinct', input } : { type: 'slice', input, offset: 0, limit: 1 }
  }

  return joinOf(rewrite(patterns, new Set(witnesses.flatMap(({ interior }) => interior))))
}

/**
 * The blank nodes that may match unnamed things: those not used as a class or property, in a path or in a triple term.
 */
export function existentialsOf({ patterns, tripleTerms, pinned }: OperationOf<'bgp'>): Variable[] {
  const ends = uniqueVariables(patterns.flatMap(([subject, , object]) => [subject, object]))
  const blanks = ends.filter((variable) => variable.startsWith('?_:') && !pinned.has(variable))
  if (blanks.length === 0) return blanks
  const named = [
    ...patterns.flatMap(([, predicate, object]) => (predicate === TYPE ? object : predicate)),
    ...[...tripleTerms.values()].flatMap(nodesOf),
  ]
  return blanks.filter((blank) => !named.includes(blank))
}
