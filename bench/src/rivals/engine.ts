/** What every side of a comparison is: an engine, in a process of its own, that loads files and answers queries. */
import type { Cost } from '../measure/measure.js'

export const [RESULTS_JSON, N_TRIPLES] = ['application/sparql-results+json', 'application/n-triples']
/** How long a load may take. */
export const LOAD_SECONDS = 3_600

export interface Question {
  text: string
  /** Whether the answer is a graph, and so comes as N-Triples. Rows come as SPARQL's JSON. */
  graph?: boolean
  /** Further parameters of our own protocol, such as `entailment`. Rivals ignore them. */
  parameters?: Record<string, string>
  /** Which peer of a network is asked, counted round and round. */
  peer?: number
}

export type Reply =
  /** The time runs from sending the query to receiving the answer's last byte. */
  | { outcome: 'answered'; milliseconds: number; body: Buffer }
  | { outcome: 'capped' }
  | { outcome: 'failed'; reason: string }

export interface Engine {
  /** For the heading of a column. */
  readonly name: string
  /** Its version, where it keeps its data, and how it is reached. The version is known once it has loaded. */
  readonly build: string
  /** Set if it is known to depart from SPARQL, so that an answer unlike ours is reported and does not fail the run. */
  readonly nonconforming?: boolean
  /** Starts it, and loads N-Triples or Turtle, gzipped or not. It is called once. The cost leaves out the start. */
  load(files: readonly string[]): Promise<Cost>
  /** Does what its manual advises between a load and queries. This is not timed. */
  prepare?(): Promise<void>
  /** After a query that was capped, none of its work is left running. */
  ask(question: Question, capSeconds: number): Promise<Reply>
  /** For a federation: how many requests its members have been sent so far. */
  requests?(): Promise<number>
  /** May be called at any time, and more than once. */
  stop(): Promise<void>
}

/** Stops the engines however the work ends. */
export async function using<T>(engines: readonly Engine[], work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } finally {
    await Promise.all(engines.map((engine) => engine.stop()))
  }
}

/** The answer to a query that gives one number, or undefined if the engine gives none in time. */
export async function countOf(engine: Engine, text: string, capSeconds: number): Promise<number | undefined> {
  const reply = await engine.ask({ text }, capSeconds)
  if (reply.outcome !== 'answered') return undefined
  const { results } = JSON.parse(reply.body.toString()) as {
    results: { bindings: Record<string, { value: string }>[] }
  }
  return Number(Object.values(results.bindings.at(0) ?? {}).at(0)?.value ?? 0)
}
