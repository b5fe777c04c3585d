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

export type Expression =
  | { type: 'term'; node: Node }
  /** `name` is an operator, a built-in in lower case, or a function's IRI. */
  | { type: 'call'; name: string; args: Expression[] }
  /** `mentions` are the variables anywhere in the pattern, which take their values from the row being tested. */
  | { type: 'exists'; pattern: Operation; mentions: Variable[] }

export interface Aggregate {
  variable: Variable
  name: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'sample' | 'group_concat'
  /** Absent for COUNT(*). */
  argument?: Expression
  distinct: boolean
  separator: string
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
  | { type: 'order'; input: Operation; keys: { expression: Expression; descending: boolean }[] }
  | { type: 'project'; input: Operation; variables: Variable[] }
  | { type: 'distinct'; input: Operation }
  | { type: 'slice'; input: Operation; offset: number; limit: number }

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

export const nodesOf = (shape: Shape): Node[] => (typeof shape === 'string' ? [shape] : shape.flatMap(nodesOf))

export const uniqueVariables = (...lists: (readonly Node[])[]): Variable[] => [
  ...new Set(lists.flat().filter(isVariable)),
]

export function variablesIn(expression: Expression): Variable[] {
  if (expression.type === 'exists') return expression.mentions
  return expression.type === 'term' ? [expression.node].filter(isVariable) : expression.args.flatMap(variablesIn)
}

export function existsIn(expression: Expression): Extract<Expression, { type: 'exists' }>[] {
  return expression.type === 'exists'
    ? [expression]
    : expression.type === 'call'
      ? expression.args.flatMap(existsIn)
      : []
}

/** The variables that an operation's rows may bind, in order of first mention. */
export function variablesOf(operation: Operation): Variable[] {
  switch (operation.type) {
    case 'bgp':
      return uniqueVariables(operation.patterns.flat(), [...operation.tripleTerms.values()].flatMap(nodesOf))
    case 'closure':
      return uniqueVariables([operation.from, operation.to])
    case 'join':
    case 'union':
      return uniqueVariables(...operation.inputs.map(variablesOf))
    case 'optional':
      return uniqueVariables(variablesOf(operation.input), variablesOf(operation.right))
    case 'extend':
      return uniqueVariables(
        variablesOf(operation.input),
        operation.bindings.map(([variable]) => variable),
      )
    case 'graph':
      return uniqueVariables([operation.name], variablesOf(operation.input))
    case 'group':
      return uniqueVariables(
        operation.keys,
        operation.aggregates.map(({ variable }) => variable),
      )
    case 'values':
    case 'service':
    case 'project':
      return operation.variables
    default:
      return variablesOf(operation.input)
  }
}

/** Variables that every row binds to a subject or an object of the active graph. It may leave some out. */
export function nodesBoundBy(operation: Operation): Variable[] {
  switch (operation.type) {
    case 'bgp':
      return uniqueVariables(operation.patterns.flatMap(([subject, , object]) => [subject, object]))
    case 'join':
      return uniqueVariables(...operation.inputs.map(nodesBoundBy))
    case 'optional':
    case 'minus':
    case 'filter':
    case 'extend':
      return nodesBoundBy(operation.input)
    default:
      return []
  }
}
