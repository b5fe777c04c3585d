/** The interface of a workload: the queries that a simulation asks, and how their answers are checked. */

export const nameOf = (peer: number): string => `p${peer}`
export const namespaceOf = (peer: number): string => `http://p${peer}.example/ns#`

/** Is told how far a long job has got. */
export type OnProgress = (title: string, done: number, total: number) => void

/** What a shard is to ask. */
export type Question = { at: string; timeout: number } & ({ sparql: string } | { clause: string; target: string[] })

export interface Workload {
  extension: 'nt' | 'clauses'
  /** A peer's file. */
  contents(peer: number): string
  next(): Task
}

export interface Task {
  kind: string
  peer: number
  question: Question
  /** What is wrong with an answer, if anything. Each row, or each implicate, is its terms parted by spaces. */
  fault(rows: readonly string[], complete: boolean): string | undefined
}
