/**
 * A plan: the tree of operators that answers a query. It is plain data that JSON carries unchanged, with term keys and
 * no ids. So any subtree can be printed, or run against another dataset.
 *
 * Every subtree has the rows of the operation that it came from, under any hints. The estimates only chose among plans,
 * so a wrong one costs time and never an answer.
 */
import type {
  Aggregate,
  Expression,
  Node,
  OperationOf,
  Pattern,
  Shape,
  SortKey,
  Variable,
} from '../algebra/operations.js'
import type { Subplan } from '../execution/distribution.js'

export type Condition = Expression<Plan>

/** The triples of one pattern. */
interface Scan {
  type: 'scan'
  pattern: Pattern
  /** The pattern with its triple terms written out, if it has any or repeats a variable. */
  shapes?: readonly Shape[]
  /** The filters that its source takes. Those that the source applies only roughly are in an operator above too. */
  filters: Expression<never>[]
  /** The peers that hold its triples, where that is known. */
  peers?: readonly string[]
  /** Set if reading it takes a request to another peer. */
  isRemote?: true
}

/**
 * `inner` gives each compatible pair of rows. `optional` also gives the left rows that are in no pair. `semi` gives the
 * left rows that are in one, and `anti` those that are not. `minus` is `anti`, for pairs that bind a variable in common.
 */
export type JoinKind = 'inner' | 'optional' | 'semi' | 'anti' | 'minus'

/**
 * `lookup` finds each left row in an index, and the right side is a scan. `bind` runs the right side for each batch of
 * left rows, with their values as hints. `hash` runs it once, and keeps its rows.
 */
export type JoinMethod = 'lookup' | 'bind' | 'hash'

interface Join {
  type: 'join'
  kind: JoinKind
  method: JoinMethod
  input: Plan
  right: Plan
  /** The variables that both sides may bind. */
  shared: Variable[]
  /** What a pair must satisfy to count. */
  condition?: Condition
  /** An expression of the left side and one of the right, which the condition requires to be equal. */
  equal?: readonly [Condition, Condition]
  /** A bind join turns into a hash join once it has sent this many values. Without it, it never does. */
  mostHints?: number
  /** If the reader may stop early: about how many left rows to begin with. */
  first?: number
  /** The columns that are read above it, if not all. */
  keep?: readonly Variable[]
}

interface Order {
  type: 'order'
  input: Plan
  keys: SortKey<Plan>[]
  limit?: number
  /** With a limit, rows that tie are put in the order of these variables' ids, so that pages follow on whatever the plan. */
  ties: Variable[]
  /**
   * The first key is the object of this pattern, whose index is in its order. So the input is first run only for the
   * objects that are within `rank` triples of the end.
   */
  threshold?: { pattern: Pattern; rank: number }
  /** Parts of the input that have its first rows, though perhaps too few. They are tried in turn before it. */
  attempts?: Plan[]
}

interface Path extends Omit<OperationOf<'closure'>, 'type' | 'step'> {
  type: 'path'
  step: Plan
  forwards: boolean
  /** Whether its reader may stop early. */
  isLimited: boolean
}

/** A part that the peers which hold its triples run. Each plans it again, by what it knows of its own. */
interface Sent extends Subplan {
  type: 'subplan'
  /** How this peer would run it. */
  input: Plan
  peers: readonly string[]
}

type Operator =
  | Sent
  | Scan
  | Join
  | Order
  | Path
  | OperationOf<'service'>
  /** An empty key is UNDEF. */
  | { type: 'values'; variables: Variable[]; table: Node[][] }
  /** The one row that binds nothing. */
  | { type: 'unit' }
  /** Inside EXISTS, the rows being tested. */
  | { type: 'seed' }
  /** With `atOnce`, its branches wait for other peers at the same time. */
  | { type: 'union'; inputs: Plan[]; atOnce?: true }
  | { type: 'filter'; input: Plan; condition: Condition }
  | { type: 'extend'; input: Plan; bindings: [Variable, Condition][] }
  | { type: 'graph'; input: Plan; name: Node }
  /** `visible` are the variables that COUNT(DISTINCT *) compares. */
  | { type: 'group'; input: Plan; keys: Variable[]; aggregates: Aggregate<Plan>[]; visible: Variable[] }
  | { type: 'project'; input: Plan; variables: Variable[] }
  | { type: 'distinct'; input: Plan; variables: Variable[] }
  | { type: 'slice'; input: Plan; offset: number; limit?: number }
  | { type: 'extremes'; input: Plan; keys: Variable[]; variable: Variable; greatest: boolean; keepsRows?: true }
  | { type: 'shared'; input: Plan; name: string; variables: Variable[] }
  | { type: 'unnamed'; input: Plan; right: Plan; variables: Variable[] }
  | { type: 'grade'; input: Plan; patterns: Pattern[]; variable: Variable }

/** `rows` is how many rows it is expected to give each time that it is run. */
export type Plan = Operator & { rows: number }

export type PlanOf<Type extends Plan['type']> = Extract<Plan, { type: Type }>
