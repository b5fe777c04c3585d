/** What a query runs on: a default graph, and the peer's own named graphs as they are stated. */
import { createHmac } from 'node:crypto'
import {
  columnsOf,
  Grades,
  TRUST_ABOVE,
  TrustOrder,
  writeNotes,
  type Cut,
  type Grade,
  type Restriction,
} from '../../annotations/src/index.js'
import {
  entry,
  InputError,
  literalKey,
  NO_TERM,
  Pace,
  type Allowance,
  type Deadline,
  type Triples,
} from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import {
  isLiteralTest,
  isVariable,
  restricted,
  restrictsObjects,
  type Dataset,
  type Grading,
  type Graph,
  type Terms,
} from '../../sparql/src/index.js'
import type { View } from '../../store/src/index.js'
import { holdingDuring, witnessesThroughout } from './annotations/during.js'
import { Grader, Ungradable } from './annotations/grader.js'
import { ByCases } from './cases/by-cases.js'
import { NetworkDistribution } from './distribution/distribution.js'
import { EntailedGraph } from './graph/entailed-graph.js'
import type { Logic } from './logics/logic.js'
import { Identities } from './ql/same-as.js'
import { Facts } from './rewriting/facts.js'
import { Instances } from './rewriting/instances.js'
import { blankPrefix, type Network, type Shortfall } from './rewriting/network.js'
import { Rewriter } from './rewriting/rewriter.js'
import type { Trace } from './rewriting/trace.js'
import { AnnotationIndex } from './schema/annotation-index.js'
import { termsFor } from './schema/query-terms.js'
import { scanStored } from './schema/scan.js'
import { PropertyIndex } from './schema/stored-index.js'

function storedGraph(view: View, name: number, terms: Terms, pace: Pace, cut?: Cut): Graph {
  return {
    remote: false,
    estimate: (selections) =>
      Promise.resolve(
        selections.map((each) => ({ rows: view.count(name, each), isOpen: each.predicates === undefined })),
      ),
    supports: (filter, pattern) =>
      isLiteralTest(filter, pattern[2]) ? 'exact' : restrictsObjects(filter, pattern) ? 'rough' : 'none',
    indexFor([, property]) {
      const predicate = cut || isVariable(property) ? undefined : terms.id(property)
      return predicate && view.isUnfiltered(name, predicate) ? new PropertyIndex(view, name, predicate) : undefined
    },
    async *match(selection, pattern, filters): AsyncGenerator<Triples> {
      for (const triples of scanStored(view, name, restricted(selection, pattern, filters), cut)) {
        await pace.breathe()
        yield triples
      }
    },
  }
}

/** One store, with no reasoning and no restriction. */
function storedDataset(
  view: View,
  self: PeerName,
  { signal, service, allowance, terms = termsFor(view, allowance), resultOf, secret }: NetworkOptions,
): Dataset {
  const pace = new Pace(signal)
  return {
    terms,
    blankFor(text) {
      // The text holds a whole solution, private values and all, which guessing would find from a plain hash.
      const digest = createHmac('sha256', secret).update(text).digest()
      return `${blankPrefix(self.id)}${digest.toString('hex', 0, 6)}_${digest.readBigUInt64BE(6)}`
    },
    service,
    defaultGraph: storedGraph(view, NO_TERM, terms, pace),
    graphNames: () => view.graphs().filter((name) => name !== NO_TERM),
    namedGraph: (name) => (name !== NO_TERM && view.count(name) > 0 ? storedGraph(view, name, terms, pace) : undefined),
    sharedView(name) {
      const result = resultOf?.(name)
      return result && storedGraph(result, NO_TERM, terms, pace)
    },
  }
}

export interface NetworkOptions {
  logic: Logic
  /** With this, class patterns are also answered by cases, in the time that it allows each search. */
  byCases?: () => Deadline
  /** Whether the network may have other peers in it. */
  remote: boolean
  /** With this, what owl:sameAs links is one thing. With `hasPrivateValues`, no term is sent to ask for its links. */
  sameAs?: { hasPrivateValues: boolean }
  /** Whether the rows are to be given with their grades. */
  annotate?: boolean
  /** Whether they are to be given with the peers whose facts support them. */
  sources?: boolean
  /** The restriction that holds inside `GRAPH <urn:somerdfs:where?…>`. */
  narrow: (outer: Restriction | undefined, iri: string) => Restriction | undefined
  /** For a shared view: a state whose default graph is its result. */
  resultOf?: (name: string) => View | undefined
  /** The HMAC key for the labels of a view's blank nodes. */
  secret: Uint8Array
  /** A dictionary of terms to share with other datasets. By default a new one is made. */
  terms?: Terms
  shortfall: Shortfall
  trace?: Trace
  service: Dataset['service']
  signal: AbortSignal
  allowance: Allowance
}

/** @param linking The network in which owl:sameAs links are looked for. */
export function entailedGraph(
  view: View,
  terms: Terms,
  network: Network,
  options: Omit<NetworkOptions, 'service' | 'narrow' | 'secret'>,
  linking = network,
): EntailedGraph {
  const { shortfall, signal, allowance, logic, trace, sameAs, remote } = options
  const instancesIn = (each: Network): Instances =>
    new Instances(
      new Facts(view, terms, each, shortfall, new Pace(signal, allowance)),
      new Rewriter(each, logic),
      trace,
    )
  const instances = instancesIn(network)
  return new EntailedGraph(
    instances,
    remote,
    sameAs && new Identities(linking === network ? instances : instancesIn(linking), sameAs.hasPrivateValues),
  )
}

export const trustOrderOf = async ({ instances }: EntailedGraph): Promise<TrustOrder> =>
  new TrustOrder(await instances.pairsOf(TRUST_ABOVE))

export type NetworkDataset = Dataset & { entailed?: EntailedGraph }

/** One query's datasets, one for each restriction that it has. They share their terms. */
export class Datasets {
  readonly #stored: Dataset
  readonly #made = new Map<string, Promise<NetworkDataset>>()
  #order: Promise<TrustOrder> | undefined

  /** @param network A peer's name in its place selects the store as it is stated, with no reasoning or restriction. */
  constructor(
    readonly view: View,
    readonly network: Network | PeerName,
    readonly options: NetworkOptions,
  ) {
    this.#stored = {
      ...storedDataset(view, 'self' in network ? network.self : network, options),
      isConfidential: () => 'self' in network && network.mayName?.() !== undefined,
    }
  }

  under(restriction: Restriction | undefined): Promise<NetworkDataset> {
    const { network } = this
    if (!('self' in network)) return Promise.resolve(this.#stored)
    return entry(this.#made, JSON.stringify(restriction ?? null), () => this.#make(network, restriction))
  }

  /** The order on levels of trust, which is read once for the query. */
  trustOrder(): Promise<TrustOrder> {
    const { network } = this
    return (this.#order ??=
      'self' in network ? trustOrderOf(this.#graph(network, undefined)) : Promise.resolve(new TrustOrder()))
  }

  async #make(network: Network, restriction: Restriction | undefined): Promise<NetworkDataset> {
    const { view, options } = this
    const { byCases, signal, annotate = false, sources = false, sameAs } = options
    const isGraded = annotate || sources
    const within: Dataset['within'] = (iri) => this.under(options.narrow(restriction, iri))
    if (restriction === undefined && !isGraded && !sameAs && !byCases) {
      const entailed = this.#graph(network, undefined)
      return { ...this.#stored, entailed, defaultGraph: entailed, within }
    }
    const { confidence, level, time } = restriction ?? {}
    // On a single day, a triple holds just if the statements that hold on that day give it.
    const during = time && (time.period[0] < time.period[1] || time.days > 1) ? time : undefined
    if (byCases && (during || isGraded)) throw new Ungradable('reasoning by cases: use another entailment than clu')
    if (sameAs && annotate)
      throw new InputError('annotate cannot grade owl:sameAs links: leave out same-as or annotate')
    if (sameAs && sources) throw new InputError('sources cannot follow owl:sameAs links: leave out same-as or sources')
    const order = level !== undefined || annotate ? await this.trustOrder() : new TrustOrder()
    const levels = level === undefined ? level : [...order.atOrAbove(level)].sort()
    const cut =
      restriction === undefined && !annotate
        ? undefined
        : { confidence, levels, period: time?.period, every: time && !during }
    const throughout = during && { ...cut, every: true }

    const graph = this.#graph(network, cut, throughout)
    const grades = new Grades(order, cut)
    const grader = new Grader(graph, grades, sources)
    const gradesIn =
      (name: number) =>
      async (triples: Triples): Promise<Grade[]> => {
        const [annotationIndex, [s, p, o]] = [new AnnotationIndex(view, name), triples]
        return name === NO_TERM
          ? grader.of(triples)
          : Array.from(s, (_, row) =>
              grader.ofStated(network.self, writeNotes(annotationIndex.notesOf(s[row], p[row], o[row]))),
            )
      }
    const finished = (name: number, plain: Graph, witnesses?: Graph['treeWitnesses']): Graph => {
      const held = during ? holdingDuring(plain, during, gradesIn(name), witnesses) : plain
      return graph.identities?.over(held) ?? held
    }
    const grading: Grading<Grade> = {
      ...{ top: grades.top, meet: grades.meet, join: grades.join },
      of: (name, triples) => gradesIn(name)(triples),
      shown: { annotate, sources },
      columns: (grade) => [
        ...(annotate ? columnsOf(grade, order) : ['', '', '']),
        literalKey(grade.sources?.join(', ') ?? ''),
      ],
    }
    const [pace, { terms }] = [new Pace(signal), this.#stored]
    return {
      ...this.#stored,
      entailed: graph,
      isRestricted: restriction !== undefined,
      identity: graph.identities,
      grading: isGraded ? grading : undefined,
      defaultGraph: finished(
        NO_TERM,
        byCases ? new ByCases(graph, byCases, signal) : graph,
        throughout && witnessesThroughout(graph, this.#graph(network, throughout)),
      ),
      namedGraph: (name) => this.#stored.namedGraph(name) && finished(name, storedGraph(view, name, terms, pace, cut)),
      sharedView(name) {
        const result = options.resultOf?.(name)
        return result && finished(NO_TERM, storedGraph(result, NO_TERM, terms, pace, cut))
      },
      within,
    }
  }

  #graph(network: Network, cut: Cut | undefined, linking?: Cut): EntailedGraph {
    const { view, options } = this
    const within = cut ? network.within(cut) : network
    const graph = entailedGraph(view, this.#stored.terms, within, options, linking ? network.within(linking) : within)
    if (within.subplans && !within.isAlone) graph.distribution = new NetworkDistribution(graph, within.subplans)
    return graph
  }
}
