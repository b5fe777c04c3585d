/** Basic graph patterns: a chain of bind joins, in an order chosen from the graph's estimates. */
import { Kind, kindOf, tripleParts, type IdSet, type Selection } from '../../../common/src/index.js'
import {
  isVariable,
  nodesOf,
  uniqueVariables,
  variablesIn,
  variablesOf,
  type Operation,
  type OperationOf,
  type Pattern,
  type Shape,
  type Variable,
} from '../algebra/operations.js'
import {
  alwaysBinds,
  firstSeen,
  just,
  keepRows,
  NO_HINTS,
  only,
  transform,
  UNIT,
  type Batch,
  type Batches,
  type Hints,
} from '../execution/batch.js'
import type { Terms } from '../execution/dataset.js'
import { filter } from './filter-and-bind.js'
import { join, type JoinSide } from './join.js'
import { SEED_ROW, type Scope } from './scope.js'
import { existentialsOf, rewritten } from './tree-witnesses.js'

export async function* evaluateBgp(bgp: OperationOf<'bgp'>, scope: Scope, hints: Hints): AsyncGenerator<Batch> {
  const { patterns, tripleTerms } = bgp
  const { seed } = scope
  const constants = patterns.map((pattern) => selectionOf(pattern, scope, NO_HINTS))
  const sizes = await scope.graph.estimate(constants, patterns)
  const variables = patterns.map((pattern) =>
    uniqueVariables(
      pattern,
      pattern.flatMap((node) => nodesOf(tripleTerms.get(node) ?? node)),
    ),
  )
  const steps = patterns.map((pattern, at) => ({ pattern, size: sizes[at], variables: variables[at] }))

  const bound = new Set<Variable>()
  let waiting = bgp.filters
  const applyFilters = (input: Batches): Batches => {
    const ready = waiting.filter((condition) => variablesIn(condition).every((variable) => bound.has(variable)))
    waiting = waiting.filter((condition) => !ready.includes(condition))
    return ready.reduce((rows, condition) => filter(rows, condition, scope), input)
  }

  let rows: Batches | undefined = seed && just(seed)
  for (const step of joinOrder(steps, hints, seed ?? UNIT)) {
    const side = patternSide(step, bgp, scope)
    for (const variable of step.variables) bound.add(variable)
    rows = applyFilters(rows === undefined ? side.evaluate(hints) : join(rows, side, hints, scope.pace))
  }
  const named = applyFilters(rows ?? just(UNIT))

  const blanks = existentialsOf(bgp)
  const witnesses = blanks.length > 0 ? await scope.graph.treeWitnesses?.(patterns, blanks) : undefined
  yield* witnesses?.length ? withUnnamed(named, bgp, rewritten(bgp, witnesses), scope, hints) : named
}

/** Yields the rows of `named`, and then once each further solution that holds only through unnamed things. */
async function* withUnnamed(
  named: Batches,
  bgp: OperationOf<'bgp'>,
  certain: Operation,
  scope: Scope,
  hints: Hints,
): AsyncGenerator<Batch> {
  const variables = variablesOf(bgp).filter((variable) => !variable.startsWith('?_:'))
  const fresh = firstSeen([...variables, SEED_ROW], scope.pace)
  for await (const batch of named) {
    fresh(batch)
    yield batch
  }
  const kept = [...variables, ...(scope.seed?.columns.keys() ?? [])]
  const further = transform(scope.evaluate(certain, scope, hints), ({ size, columns }) =>
    fresh({ size, columns: only(columns, kept) }),
  )
  yield* bgp.filters.reduce<Batches>((rows, condition) => filter(rows, condition, scope), further)
}

/** A pattern, roughly how many triples it has, and its variables, those inside its triple terms included. */
interface Step {
  pattern: Pattern
  size: number
  variables: Variable[]
}

/** Guesses at how many triples a pattern has for each row, by which of its ends the row binds. */
const FAN_OUT = { both: 0.5, subject: 2, object: 8 }

/** Greedy: next comes the pattern that is expected to leave the fewest rows. Cross products come last. */
function joinOrder(steps: readonly Step[], hints: Hints, start: Batch): Step[] {
  const bound = new Set([...start.columns.keys()].filter((variable) => alwaysBinds(start, variable)))
  const joins = ({ variables }: Step): boolean => variables.some((variable) => bound.has(variable))
  const left = new Set(steps)
  const order: Step[] = []
  let rows = start.size

  const rowsAfter = (step: Step): number => {
    const [subject, , object] = step.pattern
    const hinted = (variable: Variable, fanOut: number): number => (hints.get(variable)?.length ?? Infinity) * fanOut
    const size = Math.min(step.size, hinted(subject, FAN_OUT.subject), hinted(object, FAN_OUT.object))
    if (!joins(step)) return rows * size
    const [from, to] = [subject, object].map((node) => !isVariable(node) || bound.has(node))
    const fanOut = from && to ? FAN_OUT.both : from ? FAN_OUT.subject : to ? FAN_OUT.object : size
    return Math.min(rows * fanOut, Math.max(rows, size) * Math.min(1, size))
  }

  while (left.size > 0) {
    const connected = [...left].filter((step) => step.size <= 1 || joins(step))
    const candidates = (connected.length > 0 ? connected : [...left]).map((step) => ({ step, after: rowsAfter(step) }))
    const { step: best, after } = candidates.reduce((a, b) =>
      (b.after - a.after || b.step.size - a.step.size) < 0 ? b : a,
    )
    rows = Math.max(1, after)
    order.push(best)
    left.delete(best)
    for (const variable of best.variables) bound.add(variable)
  }
  return order
}

function selectionOf(pattern: Pattern, { dataset }: Scope, hints: Hints): Selection {
  const [subjects, predicates, objects] = pattern.map((node): IdSet | undefined =>
    isVariable(node) ? hints.get(node) : Uint32Array.of(dataset.terms.id(node)),
  )
  return { subjects, predicates, objects }
}

function patternSide({ pattern, size }: Step, { tripleTerms, filters }: OperationOf<'bgp'>, scope: Scope): JoinSide {
  const withholdsHints = scope.hasPrivateValues && scope.graph.remote
  const shapes = pattern.map((node) => tripleTerms.get(node) ?? node)
  const variables = pattern.filter(isVariable)
  const isPlain = shapes.every((shape) => typeof shape === 'string') && new Set(variables).size === variables.length
  const own = filters.filter((condition) => variablesIn(condition).every((variable) => variables.includes(variable)))
  return {
    hintVariables: withholdsHints ? [] : variables,
    size,
    async *evaluate(hints) {
      for await (const triples of scope.graph.match(
        selectionOf(pattern, scope, withholdsHints ? NO_HINTS : hints),
        pattern,
        own,
      )) {
        await scope.pace.breathe()
        const columns = new Map(pattern.flatMap((node, at) => (isVariable(node) ? [[node, triples[at]] as const] : [])))
        const batch = isPlain ? { size: triples[0].length, columns } : unify(shapes, triples, scope.dataset.terms)
        if (batch.size > 0) yield batch
      }
    },
  }
}

/** Matches triples against a pattern that repeats a variable, or has variables inside triple terms. */
function unify(shapes: readonly Shape[], triples: readonly Uint32Array[], terms: Terms): Batch {
  const size = triples[0].length
  const columns = new Map(uniqueVariables(shapes.flatMap(nodesOf)).map((variable) => [variable, new Uint32Array(size)]))
  const fits = (shape: Shape, id: number, row: number): boolean => {
    if (typeof shape !== 'string') {
      return (
        kindOf(id) === Kind.triple && tripleParts(terms.key(id)).every((key, at) => fits(shape[at], terms.id(key), row))
      )
    }
    const column = columns.get(shape)
    return column === undefined ? terms.id(shape) === id : (column[row] ||= id) === id
  }
  // The graph has already matched the constants, and under owl:sameAs it may return another name for one.
  const open = [0, 1, 2].filter((at) => nodesOf(shapes[at]).some(isVariable))
  return keepRows({ size, columns }, (row) => open.every((at) => fits(shapes[at], triples[at][row], row)))
}
