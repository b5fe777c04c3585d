/**
 * Carries grades through an operation, each in a column of its own. A row has the meet of those columns that it binds.
 * Annotations are carried through joins and filters. Sources, whose meet and join are both the union, go through the
 * other operators too. A pattern that a row must not match adds nothing.
 */
import { InputError } from '../../../common/src/index.js'
import {
  argumentsOf,
  call,
  filterOf,
  isVariable,
  isWhere,
  operandsOf,
  term,
  type Aggregate,
  type Exists,
  type Expression,
  type Operation,
  type OperationOf,
  type Variable,
} from '../algebra/operations.js'
import { expressionsOf } from '../algebra/traversal.js'
import { certainOf, existsIn, isSettledIn, variablesOf } from '../algebra/variables.js'
import type { Dataset, GradeOptions } from '../execution/dataset.js'
import { isUncorrelated } from '../normalise/semijoins.js'
import { existentialsOf } from '../reformulate/tree-witnesses.js'

/** An operation, and the variable that has each row's grade. */
type Graded = [Operation, Variable]

const NAMES: Partial<Record<Operation['type'], string>> = {
  ...{ closure: 'a property path', extend: 'BIND or AS', group: 'an aggregate', filter: 'EXISTS' },
  ...{
    project: 'a subquery or a path',
    distinct: 'a subquery or a path',
    slice: 'a subquery',
    graph: 'GRAPH with a variable',
  },
}

/** Whether an expression has an EXISTS that is not a NOT EXISTS. */
function needsMatch(expression: Expression): boolean {
  if (expression.type !== 'call') return expression.type === 'exists'
  return argumentsOf(expression, '!')?.[0].type !== 'exists' && expression.args.some(needsMatch)
}

function carriesAnnotations(operation: Operation): boolean {
  if (operation.type === 'filter') return existsIn(operation.condition).length === 0
  return operation.type === 'graph' ? !isVariable(operation.name) : ['bgp', 'values', 'join'].includes(operation.type)
}

export class GradeColumns {
  #count = 0

  constructor(readonly options: GradeOptions) {}

  refusal(what: string): InputError {
    return new InputError(
      this.options.annotate
        ? `annotate is for a SELECT of patterns, joins and filters, and this query has ${what}`
        : `sources cannot be given for a query that has ${what}`,
    )
  }

  /** @param dataset Undefined inside a named graph, where nothing unnamed is matched. */
  async graded(operation: Operation, dataset: Dataset | undefined): Promise<Graded> {
    const grades: Variable[] = []
    const [input, grade] = [await this.#carried(operation, dataset, grades), this.#variable()]
    return [{ type: 'extend', input, bindings: [[grade, call('grade_meet', ...grades.map(term))]] }, grade]
  }

  /** One row for each value of the keys, with the join of the grades. */
  merged([input, grade]: Graded, keys: Variable[]): Graded {
    const best = this.#best(grade)
    // A key that no row binds makes no group of no rows.
    return [{ type: 'group', input, keys: keys.length > 0 ? keys : ['?#none'], aggregates: [best] }, best.variable]
  }

  /** Adds the variables that have the grades to `grades`. */
  async #carried(operation: Operation, dataset: Dataset | undefined, grades: Variable[]): Promise<Operation> {
    if (this.options.annotate && !carriesAnnotations(operation))
      throw this.refusal(NAMES[operation.type] ?? operation.type.toUpperCase())
    if (operation.type !== 'filter' && expressionsOf(operation).some(needsMatch)) throw this.#existsRefusal()
    const carried = (input: Operation): Promise<Operation> => this.#carried(input, dataset, grades)
    const kept = ([result, grade]: Graded): Operation => {
      grades.push(grade)
      return result
    }
    switch (operation.type) {
      case 'values':
      case 'service':
        return operation
      case 'bgp':
        return kept(await this.#ofPatterns(operation, dataset))
      case 'join':
      case 'union': {
        const inputs: Operation[] = []
        for (const input of operation.inputs) inputs.push(await carried(input))
        return { ...operation, inputs }
      }
      case 'optional':
        return { ...operation, input: await carried(operation.input), right: await carried(operation.right) }
      case 'minus':
      case 'extend':
      case 'order':
      case 'slice':
        return { ...operation, input: await carried(operation.input) }
      case 'filter': {
        const conditions = operandsOf('&&', operation.condition)
        const others = conditions.filter(({ type }) => type !== 'exists')
        if (others.some(needsMatch)) throw this.#existsRefusal()
        const inputs = [filterOf(await carried(operation.input), others)]
        for (const test of conditions)
          if (test.type === 'exists') inputs.push(kept(await this.#ofExists(test, operation.input, dataset)))
        return inputs.length === 1 ? inputs[0] : { type: 'join', inputs }
      }
      case 'graph': {
        const inner = isWhere(operation.name) ? await dataset?.within?.(operation.name) : undefined
        return { ...operation, input: await this.#carried(operation.input, inner, grades) }
      }
      case 'project': {
        const [input, grade] = await this.graded(operation.input, dataset)
        return kept([{ ...operation, input, variables: [...operation.variables, grade] }, grade])
      }
      case 'distinct':
        return kept(this.merged(await this.graded(operation.input, dataset), variablesOf(operation.input)))
      case 'group': {
        if (operation.aggregates.some(({ argument, distinct }) => distinct && argument === undefined))
          throw this.refusal('COUNT(DISTINCT *)')
        const [input, grade] = await this.graded(operation.input, dataset)
        const best = this.#best(grade)
        return kept([{ ...operation, input, aggregates: [...operation.aggregates, best] }, best.variable])
      }
      default:
        throw this.refusal(operation.type === 'closure' ? 'a property path with *, + or ?' : operation.type)
    }
  }

  async #ofPatterns(bgp: OperationOf<'bgp'>, dataset: Dataset | undefined): Promise<Graded> {
    if (bgp.tripleTerms.size > 0) throw this.refusal('a triple term with variables')
    const blanks = existentialsOf(bgp)
    if (blanks.length > 0 && (await dataset?.defaultGraph.treeWitnesses?.(bgp.patterns, blanks))?.length)
      throw this.refusal('blank nodes that can match unnamed things: use variables for them')
    const variable = this.#variable()
    return [{ type: 'grade', input: bgp, patterns: bgp.patterns, variable }, variable]
  }

  /** What to join with in place of FILTER EXISTS: one row for each value of the shared variables that has a match. */
  async #ofExists({ pattern }: Exists, input: Operation, dataset: Dataset | undefined): Promise<Graded> {
    const outer = variablesOf(input)
    const shared = variablesOf(pattern).filter((variable) => outer.includes(variable))
    const isJoin =
      shared.every((variable) => certainOf(input).includes(variable)) && isSettledIn(pattern, shared, outer)
    if (!isJoin || !isUncorrelated(pattern, outer))
      throw this.refusal('an EXISTS that depends on the row other than by variables that both always bind')
    return this.merged(await this.graded(pattern, dataset), shared)
  }

  #existsRefusal(): InputError {
    return this.refusal('an EXISTS inside an expression, or in the FILTER of an OPTIONAL')
  }

  #best(grade: Variable): Aggregate {
    return { variable: this.#variable(), name: 'best_grade', argument: term(grade), distinct: false, separator: '' }
  }

  #variable(): Variable {
    return `?#grade${this.#count++}`
  }
}
