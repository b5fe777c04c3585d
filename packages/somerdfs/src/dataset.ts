/** What a query runs on: a default graph, and the peer's own named graphs as they are stated. */
import { NO_TERM, Pace, type Allowance, type Deadline, type Triples } from '../../common/src/index.js'
import type { Dataset, Graph, Terms } from '../../sparql/src/index.js'
import { Extension, type View } from '../../store/src/index.js'
import { ByCases } from './by-cases.js'
import { EntailedGraph } from './entailed.js'
import { Facts } from './facts.js'
import { Identities } from './identities.js'
import { Instances } from './instances.js'
import type { Logic, Network, Shortfall } from './network.js'
import { Rewriter } from './rewriter.js'
import type { Trace } from './trace.js'

function storedGraph(view: View, name: number, pace: Pace): Graph {
  return {
    remote: false,
    estimate: (selections) => Promise.resolve(selections.map((selection) => view.count(name, selection))),
    async *match(selection): AsyncGenerator<Triples> {
      for (const triples of view.scan(name, selection)) {
        await pace.breathe()
        yield triples
      }
    },
  }
}

export const termsFor = (view: View, allowance: Allowance): Terms =>
  new Extension(view.terms, (key) => allowance.take(key.length + 96))

/** One store, with no reasoning. */
export function storedDataset(
  view: View,
  { signal, service, allowance }: Pick<NetworkOptions, 'signal' | 'service' | 'allowance'>,
): Dataset {
  const pace = new Pace(signal)
  return {
    terms: termsFor(view, allowance),
    service,
    defaultGraph: storedGraph(view, NO_TERM, pace),
    graphNames: () => view.graphs().filter((name) => name !== NO_TERM),
    namedGraph: (name) => (name !== NO_TERM && view.count(name) > 0 ? storedGraph(view, name, pace) : undefined),
  }
}

export interface NetworkOptions {
  logic: Logic
  /** With this, class patterns are also answered by cases, in the time that it allows each search. */
  byCases?: () => Deadline
  /** Whether the network may have other peers in it. */
  remote: boolean
  /** With this, what owl:sameAs links is one thing. A `discreet` query may hold private values. */
  sameAs?: { discreet: boolean }
  shortfall: Shortfall
  trace?: Trace
  service: Dataset['service']
  signal: AbortSignal
  allowance: Allowance
}

export function entailedGraph(
  view: View,
  terms: Terms,
  network: Network,
  options: Omit<NetworkOptions, 'service'>,
): EntailedGraph {
  const { shortfall, signal, allowance, logic, trace, sameAs, remote } = options
  const facts = new Facts(view, terms, network, shortfall, new Pace(signal, allowance))
  const instances = new Instances(facts, new Rewriter(network, logic), trace)
  return new EntailedGraph(instances, remote, sameAs && new Identities(instances, sameAs.discreet))
}

export type NetworkDataset = Dataset & { entailed?: EntailedGraph }

export function networkDataset(view: View, network: Network, options: NetworkOptions): NetworkDataset {
  const own = storedDataset(view, options)
  const graph = entailedGraph(view, own.terms, network, options)
  const stored = { ...own, entailed: graph }
  const defaultGraph = options.byCases ? new ByCases(graph, options.byCases, options.signal) : graph
  const { identities } = graph
  if (identities === undefined) return { ...stored, defaultGraph }
  return {
    ...stored,
    identity: identities,
    defaultGraph: identities.over(defaultGraph),
    namedGraph(name) {
      const named = stored.namedGraph(name)
      return named && identities.over(named)
    },
  }
}
