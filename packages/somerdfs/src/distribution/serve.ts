/** Runs another peer's subplan on this peer's shared graph, under the rewritings that came with it. */
import { idSet, isKey, Pace, TYPE, type Allowance, type IdSet, type TermKey } from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  answerSubplan,
  Declined,
  filteredPatternsIn,
  isVariable,
  readOperation,
  type Batch,
  type Terms,
} from '../../../sparql/src/index.js'
import type { Snapshot } from '../../../store/src/index.js'
import { RDFS_LOGIC } from '../logics/rdfs.js'
import { Facts } from '../rewriting/facts.js'
import { Instances } from '../rewriting/instances.js'
import { Shortfall, type Network, type WireSubplan } from '../rewriting/network.js'
import { READINGS, Rewriter, type Rewriting } from '../rewriting/rewriter.js'
import { Trace } from '../rewriting/trace.js'
import { termsFor } from '../schema/query-terms.js'
import type { Summaries } from '../summaries/summaries.js'
import { HolderGraph } from './holder-graph.js'

const MOST_VARIABLES = 1_024
const ALL_READINGS = [...READINGS.values()]

export interface SubplanHost {
  view: Snapshot
  /** This peer alone, under the request's cut. */
  network: Network
  summaries: Summaries
  signal: AbortSignal
  allowance: Allowance
}

export interface RunningSubplan {
  terms: Terms
  batches: AsyncGenerator<Batch>
  /** If the request asks for it: how many facts have been read for each of its sources since the last call. */
  reads: () => number[]
}

/** It throws `Declined` if the request is malformed, or assumes a summary that this peer has outgrown. */
export function serveSubplan(
  request: WireSubplan,
  { view, network, summaries, signal, allowance }: SubplanHost,
): RunningSubplan {
  const { centre, variables, sources } = request
  const operation = readOperation(request.operation)
  const patterns = filteredPatternsIn(operation).map(({ pattern }) => pattern)
  const rewritings = new Map(patterns.map((pattern) => [pattern, [] as Rewriting[]]))
  if (variables.length > MOST_VARIABLES) throw new Declined('the subplan has too many columns')
  const given = sources.map((source) => {
    const [pattern, reading] = [patterns.at(source.pattern), ALL_READINGS.find((each) => each === source.reading)]
    const { term, revision } = source
    const target = source.target || (pattern?.[1] === TYPE ? pattern[2] : pattern?.[1]) || ''
    if (!pattern || !reading || !isKey(term) || !isKey(target)) throw new Declined('a rewriting is malformed')
    if (!summaries.covers({ isClass: reading === 'class', term }, revision, view))
      throw new Declined('its summary has changed')
    // The asker keeps the derivation, and needs none back.
    rewritings.get(pattern)?.push({ reading, term, target, derivation: { literal: term as Literal }, holders: [] })
    return { pattern, reading, term }
  })

  const terms = termsFor(view, allowance)
  const idsOf = (keys: readonly TermKey[]): IdSet => {
    if (!keys.every(isKey)) throw new Declined('a term is malformed')
    return idSet(keys.map((key) => terms.id(key)))
  }
  const trace = request.counted ? new Trace() : undefined
  const facts = new Facts(view, terms, network, new Shortfall(), new Pace(signal, allowance))
  const instances = new Instances(facts, new Rewriter(network, RDFS_LOGIC), trace)
  const graph = new HolderGraph(instances, (pattern) => rewritings.get(pattern) ?? [])
  const [only, except] = [request.only, request.except].map((keys) =>
    keys.length > 0 && isVariable(centre) ? idsOf(keys) : undefined,
  )
  const hints = new Map(request.hints.map(({ variable, values }) => [variable, idsOf(values)]))
  return {
    terms,
    batches: answerSubplan({ operation, centre, variables, only, except }, hints, { graph, terms, signal, allowance }),
    reads: () => (trace ? given.map(({ pattern, reading, term }) => trace.takeRows(pattern, reading, term)) : []),
  }
}
