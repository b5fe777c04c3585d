/** The algebra that the engine runs (SPARQL 1.1 Query, section 18). */

/** `?name`. A blank node in a pattern is `?_:label`, and a variable of our own `?#n`: no query can name those. */
export type Variable = string
/** A term's key, or a variable. */
export type Node = string
export type Pattern = readonly [subject: Node, predicate: Node, object: Node]
/** A node, or a triple term with variables in it. */
export type Shape = Node | readonly [Shape, Shape, Shape]

export const isVariable = (node: Node): boolean => node.startsWith('?')
export const isHidden = (variable: Variable): boolean => /^\?(?:_:|#)/.test(variable)

/** Whether a GRAPH's name is `urn:somerdfs:where?…`, which names no graph but sets options for the patterns inside. */
export const isWhere = (name: Node): boolean => /^urn:somerdfs:where(?:\?|$)/.test(name)

/** `Inner` is what an EXISTS holds: an operation, or once it is planned, a plan. */
export type Expression<Inner = Operation> =
  | { type: 'term'; node: Node }
  /** `name` is an operator, a built-in in lower case, or a function's IRI. */
  | { type: 'call'; name: string; args: Expression<Inner>[] }
  | Exists<Inner>

/** `mentions` are the variables anywhere in the pattern, which take their values from the row being tested. */
export interface Exists<Inner = Operation> {
  type: 'exists'
  pattern: Inner
  mentions: Variable[]
}

export interface Aggregate<Inner = Operation> {
  variable: Variable
  /** No query can name `best_grade`: it is the join of grades, for DISTINCT under `annotate`. */
  name: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'sample' | 'group_concat' | 'best_grade'
  /** Absent for COUNT(*). */
  argument?: Expression<Inner>
  distinct: boolean
  separator: string
}

export interface SortKey<Inner = Operation> {
  expression: Expression<Inner>
  descending: boolean
}

export type Operation =
  /**
   * A triple term that has variables is replaced in `patterns` by a new variable, which `tripleTerms` maps to its
   * shape. `pinned` holds the ends of property paths. A path is evaluated separately, so a blank node among them must
   * match a named thing.
   */
  | {
      type: 'bgp'
      patterns: Pattern[]
      tripleTerms: ReadonlyMap<Variable, Shape>
      filters: Expression[]
      pinned: ReadonlySet<Variable>
    }
  /**
   * A property path under `*`, `+` or `?`. `step` is one step of it, from the first of `ends` to the second. `trusted`
   * lists the ends that the surrounding patterns bind to nodes of the graph, so a zero-length path need not check them.
   */
  | {
      type: 'closure'
      from: Node
      to: Node
      step: Operation
      ends: readonly [Variable, Variable]
      zero: boolean
      many: boolean
      trusted: Variable[]
    }
  | { type: 'values'; variables: Variable[]; rows: Node[][] }
  /** `certain` are the variables that every row binds. `text` is the group as written, braces included. */
  | {
      type: 'service'
      endpoint: Node
      silent: boolean
      prologue: string
      text: string
      variables: Variable[]
      certain: Variable[]
    }
  | { type: 'join'; inputs: Operation[] }
  | { type: 'union'; inputs: Operation[] }
  | { type: 'optional'; input: Operation; right: Operation; condition?: Expression }
  | { type: 'minus'; input: Operation; right: Operation }
  | { type: 'filter'; input: Operation; condition: Expression }
  /** Consecutive BINDs, which see one row and so share its BNODE labels. */
  | { type: 'extend'; input: Operation; bindings: [Variable, Expression][] }
  | { type: 'graph'; input: Operation; name: Node }
  | { type: 'group'; input: Operation; keys: Variable[]; aggregates: Aggregate[] }
  /** With a `limit`, it gives only that many of the first rows. */
  | { type: 'order'; input: Operation; keys: SortKey[]; limit?: number }
  | { type: 'project'; input: Operation; variables: Variable[] }
  | { type: 'distinct'; input: Operation }
  | { type: 'slice'; input: Operation; offset: number; limit: number }
  | Derived

/** The operations that no text parses to. The steps after parsing bring them in. */
type Derived =
  /** The rows that have a compatible right row for which the condition holds, or if `negated`, that have none. */
  | { type: 'semijoin'; input: Operation; right: Operation; condition?: Expression; negated: boolean }
  /**
   * For each value of the keys, the rows in which `variable` is greatest, or least, of the values that it can be compared
   * with. It may give other rows too. Only the keys and that variable are kept, and only one of rows that tie, unless it
   * `keepsRows`.
   */
  | { type: 'extremes'; input: Operation; keys: Variable[]; variable: Variable; greatest: boolean; keepsRows?: true }
  /** A subquery that occurs more than once. Those with one `name` have the same rows, whatever their variables are called. */
  | { type: 'shared'; input: Operation; name: string }
  /** The rows of a basic graph pattern, and once each further value of `variables` that `right` finds by unnamed things. */
  | { type: 'unnamed'; input: Operation; right: Operation; variables: Variable[] }
  /**
   * A star about `centre`, which the peers that hold its triples run. If it `isPartial`, its input ends in an aggregate, a
   * DISTINCT or a top-k. It then has the rows of that for each holder in turn, and the operation above combines them.
   */
  | { type: 'subplan'; input: Operation; centre: Node; peers: string[]; isPartial: boolean }
  /** Binds `variable` to the meet of the grades of the triples that the patterns matched. */
  | { type: 'grade'; input: Operation; patterns: Pattern[]; variable: Variable }

export type OperationOf<Type extends Operation['type']> = Extract<Operation, { type: Type }>

/** The graphs that FROM and FROM NAMED choose. With WITH alone, `named` is left out and means all. */
export interface Graphs {
  default: readonly string[]
  named?: readonly string[]
}

/** Triples to make from each row. Blank nodes in it are keys, and stand for new ones. The fourth place is a graph. */
export type Template = readonly (readonly [Shape, Shape, Shape, Node])[]

export interface Query {
  type: 'query'
  form: 'select' | 'ask' | 'construct' | 'describe'
  where: Operation
  /** What a SELECT returns, or the template uses. */
  variables: Variable[]
  template: Template
  /** What a DESCRIBE describes. */
  described: Node[]
  /** A named graph in which DESCRIBE also looks for triples of the described resources. */
  alsoIn?: string
  graphs?: Graphs
  /** Whether it reads named graphs, which are private. */
  readsNamedGraphs: boolean
  /** The definitions of the views that the query reads. `withViews` sets this. */
  views?: ReadonlyMap<string, Query>
  callsServices: boolean
  /** Whether the query has a `GRAPH <urn:somerdfs:where?…>`. */
  narrows: boolean
  /** Whether more facts can only add rows. */
  monotone: boolean
  /** The most rows that its answer can have. */
  limit: number
  baseIRI?: string
}

/** A graph's IRI, or the empty key for the default graph. */
type GraphName = string

export type UpdateStep =
  | { action: 'modify'; remove: Template; insert: Template; where?: Query }
  | { action: 'load'; source: string; into: GraphName; silent: boolean }
  /** `graphs` may also be NAMED or ALL, which no IRI is. */
  | { action: 'clear'; graphs: GraphName }
  | { action: 'create'; graph: GraphName; silent: boolean }
  | { action: 'add' | 'copy' | 'move'; from: GraphName; to: GraphName; silent: boolean }

export interface Update {
  type: 'update'
  steps: UpdateStep[]
}

export type Request = Query | Update

export const bgpOf = (...patterns: Pattern[]): OperationOf<'bgp'> => ({
  type: 'bgp',
  patterns,
  tripleTerms: new Map(),
  filters: [],
  pinned: new Set(),
})

export const term = (node: Node): Expression<never> => ({ type: 'term', node })

export const call = <Inner>(name: string, ...args: Expression<Inner>[]): Expression<Inner> => ({
  type: 'call',
  name,
  args,
})

export const nodesOf = (shape: Shape): Node[] => (typeof shape === 'string' ? [shape] : shape.flatMap(nodesOf))

/** The variable that an expression is, if it is only that. */
export const variableOf = (expression: Expression<unknown>): Variable | undefined =>
  expression.type === 'term' && isVariable(expression.node) ? expression.node : undefined

export const constantOf = (expression: Expression<unknown>): Node | undefined =>
  expression.type === 'term' && !isVariable(expression.node) ? expression.node : undefined

/** The arguments of an expression, if it calls `name`. */
export const argumentsOf = <Inner>(expression: Expression<Inner>, name: string): Expression<Inner>[] | undefined =>
  expression.type === 'call' && expression.name === name ? expression.args : undefined

/** The operands of `a && b && …`, or of `a || b || …`, however they are bracketed. */
export function operandsOf<Inner>(
  operator: '&&' | '||',
  expression: Expression<Inner> | undefined,
  found: Expression<Inner>[] = [],
): Expression<Inner>[] {
  if (expression === undefined) return found
  const args = argumentsOf(expression, operator)
  if (args === undefined) found.push(expression)
  else for (const argument of args) operandsOf(operator, argument, found)
  return found
}

/** Both operators are associative, with errors too, so a chain need not be as deep as it is long. */
export function chained<Inner>(operator: '&&' | '||', operands: readonly Expression<Inner>[]): Expression<Inner> {
  if (operands.length === 1) return operands[0]
  const middle = Math.ceil(operands.length / 2)
  return call(operator, chained(operator, operands.slice(0, middle)), chained(operator, operands.slice(middle)))
}

export const allOf = <Inner>(conditions: readonly Expression<Inner>[]): Expression<Inner> | undefined =>
  conditions.length === 0 ? undefined : chained('&&', conditions)

/** A join of one input or more, with no join directly inside it. */
export function joinOf(operations: readonly Operation[]): Operation {
  const inputs = operations.flatMap((operation) => (operation.type === 'join' ? operation.inputs : operation))
  return inputs.length === 1 ? inputs[0] : { type: 'join', inputs }
}

export const filterOf = (input: Operation, conditions: readonly Expression[]): Operation =>
  conditions.reduce((inner, condition) => ({ type: 'filter', input: inner, condition }), input)
