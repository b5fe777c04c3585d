/** Runs a check, or any other work on the network's graph, as a query is run: on one state of the store, within a deadline and its limits. */
import { Allowance, Deadline, follow, LimitReached, newController, type Missing } from '../../common/src/index.js'
import {
  entailedGraph,
  Shortfall,
  supposing,
  termsFor,
  type Axiom,
  type EntailedGraph,
} from '../../somerdfs/src/index.js'
import type { Means } from './answering.js'
import type { Behalf, Inquiry } from './inquiry.js'
import { RemoteNetwork } from './remote.js'

export interface Undertaking {
  deadline: Deadline
  signal?: AbortSignal
  sameAs: boolean
  behalf?: Behalf
  /** Axioms to reason with as if they were stated. */
  supposed?: readonly Axiom[]
}

/** Returns what the work lacks. Past a limit it is stopped, so it should keep what it finds as it goes. */
export async function undertake(
  means: Means,
  { deadline, signal: given, sameAs, behalf, supposed = [] }: Undertaking,
  work: (graph: EntailedGraph, inquiry: Inquiry) => Promise<void>,
): Promise<Missing[]> {
  const { member, queries } = means
  const end = queries.begin()
  const controller = newController()
  const { signal } = controller
  const unfollows = [follow(controller, given), follow(controller, member.stopping)]
  const inquiry = member.inquire(deadline, signal, behalf)
  const timer = setTimeout(() => controller.abort(new LimitReached(inquiry.outOfTime)), deadline.left)
  const state = means.open()
  const [shortfall, allowance] = [new Shortfall(), new Allowance(queries.limits.maxMemory)]
  let outcome: 'complete' | 'incomplete' | 'failed' = 'failed'
  try {
    const options = { logic: 'owl', remote: true, shortfall, signal, allowance } as const
    const identifying = sameAs ? { discreet: false } : undefined
    const terms = termsFor(state.view, allowance)
    const real = new RemoteNetwork(inquiry)
    await work(
      entailedGraph(state.view, terms, supposed.length > 0 ? supposing(real, supposed) : real, {
        ...options,
        sameAs: identifying,
      }),
      inquiry,
    ).catch((error: unknown) => {
      const cause: unknown = signal.aborted ? signal.reason : error
      if (!(cause instanceof LimitReached)) throw cause
      shortfall.add([cause.limit])
    })
    const missing = shortfall.list()
    outcome = missing.length > 0 ? 'incomplete' : 'complete'
    return missing.map((cause) => (cause.kind === 'limit' && cause.name === 'timeout' ? inquiry.outOfTime : cause))
  } finally {
    clearTimeout(timer)
    for (const unfollow of unfollows) unfollow()
    controller.abort()
    state.release()
    allowance.release()
    end(outcome, {})
  }
}
