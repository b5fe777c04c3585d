/** Runs a check, or any other job that reads the network's entailed graph directly and not through SPARQL. */
import type { Deadline, Missing } from '../../../common/src/index.js'
import {
  entailedGraph,
  QL_LOGIC,
  termsFor,
  withAssumedAxioms,
  type Axiom,
  type EntailedGraph,
} from '../../../somerdfs/src/index.js'
import { RemoteNetwork } from '../fetching/remote-network.js'
import type { Requester, NetworkContext } from '../reformulation/network-context.js'
import { Job, type JobHost } from './job.js'

export interface GraphJobOptions {
  deadline: Deadline
  signal?: AbortSignal
  sameAs: boolean
  requester?: Requester
  /** Axioms to reason with as if they were stated. */
  supposed?: readonly Axiom[]
}

/** Returns why the result is incomplete, if it is. A limit stops `work`, so `work` should record results as it goes. */
export async function runGraphJob(
  host: JobHost,
  options: GraphJobOptions,
  work: (graph: EntailedGraph, context: NetworkContext) => Promise<void>,
): Promise<Missing[]> {
  const { deadline, sameAs, supposed = [] } = options
  const job = new Job(host.network, deadline, options)
  const { view, allowance } = job.startReading(host)
  try {
    const { context, shortfall, signal } = job
    const real = new RemoteNetwork(context)
    const graph = entailedGraph(
      view,
      termsFor(view, allowance),
      supposed.length > 0 ? withAssumedAxioms(real, supposed) : real,
      {
        ...{ logic: QL_LOGIC, remote: true, shortfall, signal, allowance },
        sameAs: sameAs ? { hasPrivateValues: false } : undefined,
      },
    )
    await work(graph, context)
    job.succeed()
  } catch (error) {
    job.fail(error)
  } finally {
    job.end()
  }
  return job.missing
}
