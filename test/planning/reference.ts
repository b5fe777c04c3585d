/**
 * SPARQL as section 18 of the specification defines it, with no plan: nested loops over arrays of solutions, and one
 * expression on one row at a time. A solution maps variables to term keys.
 */
import { Allowance, withoutPause } from '../../packages/common/src/index.js'
import { isHidden, isVariable } from '../../packages/sparql/src/algebra/operations.js'
import { existsIn } from '../../packages/sparql/src/algebra/variables.js'
import { QueryPace } from '../../packages/sparql/src/execution/pace.js'
import { Environment } from '../../packages/sparql/src/expressions/environment.js'
import { evaluateRows } from '../../packages/sparql/src/expressions/expression.js'
import { calculate, integer } from '../../packages/sparql/src/values/numbers.js'
import { fromNumber, order, truthOf } from '../../packages/sparql/src/values/values.js'
import { Extension } from '../../packages/store/src/index.js'

const compatible = (a, b) =>
  Object.keys(a).every((variable) => b[variable] === undefined || b[variable] === a[variable])
const joined = (left, right) => left.flatMap((a) => right.filter((b) => compatible(a, b)).map((b) => ({ ...a, ...b })))
const picked = (row, variables) =>
  Object.fromEntries(variables.filter((each) => row[each]).map((each) => [each, row[each]]))
const textOf = (row) => JSON.stringify(Object.entries(row).sort())
const distinct = (rows) => [...new Map(rows.map((row) => [textOf(row), row])).values()]

/** @param graphs From each graph's name to its triples. The default graph's name is empty. */
export function referenceOver(graphs) {
  const terms = new Extension({ size: 1, lookup: (key) => (key === '' ? 0 : undefined), key: () => '' })
  const environment = new Environment(terms, undefined, new Allowance(Infinity, null))

  /** IN is spelt out, since the engine has a quicker way for a list of constants. */
  function plain(expression) {
    if (expression.type !== 'call') return expression
    const [subject, ...members] = expression.args.map(plain)
    if (expression.name !== 'in' && expression.name !== 'notin')
      return { ...expression, args: expression.args.map(plain) }
    const tests = members.map((member) => ({ type: 'call', name: '=', args: [subject, member] }))
    const any = tests.reduce((a, b) => ({ type: 'call', name: '||', args: [a, b] }))
    return expression.name === 'in' ? any : { type: 'call', name: '!', args: [any] }
  }

  function valueIn(expression, row, graph) {
    const holds = ({ pattern }) => Uint32Array.of(Number(solve(pattern, graph, row).length > 0))
    const truths = new Map(existsIn(expression).map((test) => [test, holds(test)]))
    const columns = new Map(Object.entries(row).map(([variable, key]) => [variable, Uint32Array.of(terms.id(key))]))
    const frame = { batch: { size: 1, columns }, environment, pace: new QueryPace(), blanks: new Map(), truths }
    let result
    withoutPause(evaluateRows(plain(expression), frame, (value) => (result = value)))
    return result
  }
  const passes = (condition, row, graph) => !condition || truthOf(valueIn(condition, row, graph)) === true

  function matches(pattern, graph) {
    return graphs.get(graph).flatMap((triple) => {
      const row = {}
      const fits = pattern.every((node, at) => (isVariable(node) ? (row[node] ??= triple[at]) : node) === triple[at])
      return fits ? [row] : []
    })
  }

  function path({ from, to, step, ends, zero, many }, graph) {
    const steps = solve(step, graph, {}).map((row) => ends.map((end) => row[end]))
    const nodes = graphs.get(graph).flatMap(([s, , o]) => [s, o])
    return [...new Set([...nodes, ...[from, to].filter((end) => !isVariable(end))])].flatMap((start) => {
      const reached = new Set(steps.filter(([a]) => a === start).map(([, b]) => b))
      if (many) for (const node of reached) for (const [a, b] of steps) if (a === node) reached.add(b)
      if (zero) reached.add(start)
      const ends = (end) => [from, to].map((node, at) => [node, at === 0 ? start : end])
      return [...reached].flatMap((end) => {
        const row = {}
        return ends(end).every(([node, key]) => (isVariable(node) ? (row[node] ??= key) : node) === key) ? [row] : []
      })
    })
  }

  function aggregated({ name, argument, distinct: isDistinct }, rows, graph) {
    const visible = (row) =>
      picked(
        row,
        Object.keys(row).filter((variable) => !isHidden(variable)),
      )
    if (!argument) return fromNumber(integer((isDistinct ? distinct(rows.map(visible)) : rows).length))
    const all = rows.map((row) => valueIn(argument, row, graph))
    const values = isDistinct ? [...new Map(all.map((value) => [value?.key, value])).values()] : all
    if (name === 'count') return fromNumber(integer(values.filter(Boolean).length))
    if (name === 'min' || name === 'max') return values.length === 0 ? undefined : extreme(values, name)
    const add = (sum, value) => (sum && value?.type === 'number' ? calculate('+', sum, value.number) : undefined)
    return fromNumber(values.reduce(add, integer(0)))
  }
  const extreme = (values, name) => values.reduce((a, b) => (order(b, a) * (name === 'min' ? -1 : 1) > 0 ? b : a))

  /** @param given The row that an EXISTS is testing, which every leaf starts from. */
  function solve(operation, graph, given) {
    const within = (inner) => solve(inner, graph, given)
    const alone = (inner) => solve(inner, graph, {})
    switch (operation.type) {
      case 'bgp': {
        const rows = operation.patterns.reduce((all, pattern) => joined(all, matches(pattern, graph)), [given])
        return rows.filter((row) => operation.filters.every((filter) => passes(filter, row, graph)))
      }
      case 'closure':
        return joined([given], path(operation, graph))
      case 'values': {
        const { variables } = operation
        const rows = operation.rows.map((keys) => Object.fromEntries(keys.map((key, at) => [variables[at], key])))
        return joined(
          [given],
          rows.map((row) => picked(row, variables)),
        )
      }
      case 'join':
        return operation.inputs.map(within).reduce(joined)
      case 'union':
        return operation.inputs.flatMap(within)
      case 'optional': {
        const right = within(operation.right)
        return within(operation.input).flatMap((row) => {
          const extended = joined([row], right).filter((each) => passes(operation.condition, each, graph))
          return extended.length > 0 ? extended : [row]
        })
      }
      case 'minus': {
        const right = within(operation.right)
        const removes = (a, b) => compatible(a, b) && Object.keys(a).some((variable) => b[variable] && !given[variable])
        return within(operation.input).filter((row) => !right.some((other) => removes(row, other)))
      }
      case 'filter':
        return within(operation.input).filter((row) => passes(operation.condition, row, graph))
      case 'extend':
        return operation.bindings.reduce(
          (rows, [variable, expression]) =>
            rows.flatMap((row) => {
              const value = valueIn(expression, row, graph)
              return value ? joined([row], [{ [variable]: value.key }]) : [row]
            }),
          within(operation.input),
        )
      case 'graph': {
        const { name, input } = operation
        if (!isVariable(name)) return graphs.has(name) ? solve(input, name, given) : []
        const names = [...graphs.keys()].filter(Boolean)
        return names.flatMap((each) => joined(solve(input, each, given), [{ [name]: each }]))
      }
      case 'group': {
        const groups = new Map(operation.keys.length === 0 ? [['[]', []]] : [])
        for (const row of within(operation.input)) {
          const key = textOf(picked(row, operation.keys))
          groups.set(key, [...(groups.get(key) ?? []), row])
        }
        return Array.from(groups.values(), (rows) => {
          const results = operation.aggregates.map((each) => [each.variable, aggregated(each, rows, graph)?.key])
          return { ...picked(rows[0] ?? {}, operation.keys), ...Object.fromEntries(results.filter(([, key]) => key)) }
        })
      }
      case 'order': {
        const keysOf = (row) => operation.keys.map(({ expression }) => valueIn(expression, row, graph))
        const compare = ([a], [b]) =>
          operation.keys.reduce((found, { descending }, at) => found || order(a[at], b[at]) * (descending ? -1 : 1), 0)
        return within(operation.input)
          .map((row) => [keysOf(row), row])
          .sort(compare)
          .map(([, row]) => row)
      }
      case 'project':
        return joined(
          [given],
          alone(operation.input).map((row) => picked(row, operation.variables)),
        )
      case 'distinct':
        return joined([given], distinct(alone(operation.input)))
      case 'slice':
        return joined([given], alone(operation.input).slice(operation.offset, operation.offset + operation.limit))
    }
  }

  return ({ where, variables }) => solve(where, '', {}).map((row) => variables.map((variable) => row[variable] ?? ''))
}
