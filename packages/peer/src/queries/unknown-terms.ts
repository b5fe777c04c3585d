/**
 * Warnings about the terms of a query that nobody knows: the likely cause of an empty answer, or of a wrong level of
 * trust.
 */
import { narrow, SR } from '../../../annotations/src/index.js'
import {
  counted,
  Deadline,
  follow,
  InputError,
  literalKey,
  newController,
  Pace,
  printable,
  TYPE,
  XSD,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import type { Literal } from '../../../deca/src/index.js'
import {
  MAX_LOOKED_UP_LENGTH,
  UnknownTermSearch,
  writeLogic,
  type NetworkAccess,
  type NetworkContext,
  type Unknown,
} from '../../../federation/src/index.js'
import type { Warning } from '../../../federation/src/types.js'
import {
  below,
  isDatatype,
  isStructural,
  Lookup,
  nearestTo,
  type Logic,
  type Use,
  type Wanted,
} from '../../../somerdfs/src/index.js'
import type { Query, Row } from '../../../sparql/src/index.js'
import type { View } from '../../../store/src/index.js'
import { aggregatesAll, constantsIn, optionGraphsIn, type Constant } from './query-terms.js'

/** How long a lookup may hold up an answer, and how much of the query's remaining time that may be. */
const LOOKUP_MS = 1_500
const LOOKUP_SHARE = 1 / 2
/** The most terms of one query that are looked up, and the most that are warned of. */
const MAX_LOOKED_UP = 32
const MAX_WARNED = 5

/** Made once, since an error costs more to make than most lookups do. */
const OVER = new Error('the lookup is over')

const NOTHING = ['', literalKey(''), literalKey('0', `${XSD}integer`)]

/** Whether the only row of an answer is what aggregates make of no solutions, as a count of 0 is. */
export const isEmptyAggregate = (query: Query, row: Row): boolean =>
  query.form === 'select' && row.every((cell) => NOTHING.includes(cell)) && aggregatesAll(query)

/** The levels of trust that the parts of a query ask for. */
export function levelsIn(query: Query, prefixes: () => PrefixTable): TermKey[] {
  return (query.narrows ? optionGraphsIn(query) : []).flatMap((iri) => {
    try {
      return narrow(undefined, iri, prefixes)?.level ?? []
    } catch (error) {
      // Evaluation refuses the query if it comes to that part.
      if (error instanceof InputError) return []
      throw error
    }
  })
}

function useOf({ place, predicate = '' }: Constant): Use {
  const isOfSchema = predicate === TYPE ? place === 'object' : isStructural(predicate)
  return place === 'predicate' || isOfSchema ? 'vocabulary' : 'thing'
}

const isWorthLookingUp = (iri: string): boolean =>
  iri.length <= MAX_LOOKED_UP_LENGTH && !isStructural(iri) && !isDatatype(iri) && !iri.startsWith(SR)

const suggestion = (near: readonly TermKey[]): string =>
  near.length > 0 ? `. Did you mean ${near.map((each) => `<${each}>`).join(' or ')}?` : ''

/** @param denial The subject and verb of the warning, such as "no peer shares". */
function warningOf({ term, use, near }: Unknown, denial: string): Warning {
  const [kind, text] =
    use === 'level'
      ? ['unknown-level', `<${term}> is an unknown level of trust: ${denial} a statement that uses it as one`]
      : ['unknown-term', `<${term}> is unknown: ${denial} a triple that names it`]
  return { kind, text: printable(text + suggestion(near)) }
}

/** The weaker warning, for when not every peer could be asked. */
function tentativeWarningOf({ term, use, near }: Unknown, heard: number): Warning {
  const what = use === 'level' ? `the level of trust <${term}>` : `<${term}>`
  const text = `${what} is new to the ${counted(heard, 'peer')} that could be asked, and others may know it`
  return { kind: use === 'level' ? 'unknown-level' : 'unknown-term', text: printable(text + suggestion(near)) }
}

export interface LookupInput {
  query: Query
  view: View
  network: NetworkAccess
  /** The query's own. */
  context: NetworkContext
  logic: Logic
  /** Whether the query is confined to this peer. */
  local: boolean
}

/** Looks up the terms of one query. It reads private graphs, and sends terms to peers, only where the query might. */
export class UnknownTerms {
  constructor(readonly input: LookupInput) {}

  /** For an empty answer that is complete. */
  async inQuery(): Promise<Warning[]> {
    const { query, view } = this.input
    // A value may be meant for an endpoint, or be a private one.
    const takesValues = !query.callsServices && !query.readsNamedGraphs && query.views === undefined
    const [shared, hidden] = [new Map<TermKey, Wanted>(), new Map<TermKey, Wanted>()]
    const warnings: Warning[] = []
    let seen = 0
    for (const constant of constantsIn(query)) {
      const { iri, place, isInGraph } = constant
      if (shared.size + hidden.size + warnings.length >= MAX_LOOKED_UP || seen++ > MAX_LOOKED_UP ** 2) break
      if (!isWorthLookingUp(iri) || (place === 'value' && !takesValues)) continue
      // A view's triples are computed, so its terms cannot be looked up in the store.
      const mayBeInView = isInGraph && (!query.readsNamedGraphs || (query.views?.size ?? 0) > 0)
      if (place === 'graph') warnings.push(...(query.views?.has(iri) ? [] : this.#aboutGraph(iri)))
      else if (!mayBeInView && !(isInGraph ? hidden : shared).has(iri))
        (isInGraph ? hidden : shared).set(iri, { term: iri, use: useOf(constant) })
    }
    const [inGraphs, lookup] = [[...hidden.values()], new Lookup(view, new Pace())]
    if (inGraphs.length === 0 && [...shared.values()].every((each) => lookup.knows(each)))
      return warnings.slice(0, MAX_WARNED)
    const graphs = inGraphs.length > 0 ? view.graphs() : []
    return this.#inTime(async (context) => {
      const own = new UnknownTermSearch(inGraphs, await new Lookup(view, new Pace(context.signal), graphs).of(inGraphs))
      warnings.push(...own.list().map((each) => warningOf(each, 'no graph of this peer has')))
      return [...warnings, ...(await this.#shared([...shared.values()], context))]
    })
  }

  /** For levels that no statement puts above or below another. */
  levels(levels: readonly TermKey[]): Promise<Warning[]> {
    const { query, view } = this.input
    return this.#inTime((context) => {
      const own = new Lookup(view, new Pace(), query.readsNamedGraphs ? view.graphs() : undefined)
      const wanted = levels.slice(0, MAX_LOOKED_UP).map((term): Wanted => ({ term, use: 'level' }))
      const left = wanted.filter((each) => each.term.length <= MAX_LOOKED_UP_LENGTH && !own.knows(each))
      return this.#shared(left, context)
    })
  }

  #aboutGraph(iri: string): Warning[] {
    const { view } = this.input
    const id = view.terms.lookup(iri)
    if (id !== undefined && view.count(id) > 0) return []
    const near = nearestTo(
      iri,
      view
        .graphs()
        .slice(0, MAX_LOOKED_UP ** 2)
        .map((each) => view.terms.key(each)),
      true,
    )
    const text = `this peer has no graph <${iri}>, and other peers' graphs are private${suggestion(near)}`
    return [{ kind: 'unknown-graph', text: printable(text) }]
  }

  async #shared(all: readonly Wanted[], context: NetworkContext): Promise<Warning[]> {
    const { view, local, context: asked } = this.input
    const lookup = new Lookup(view, new Pace(context.signal))
    // A graph that is shared with this peer cannot be asked about things, and other peers must not be about its terms.
    const grants = asked.confidentiality?.grants ?? []
    const mayBeGranted = ({ term, use }: Wanted): boolean =>
      grants.some(({ outline }) => (use === 'vocabulary' ? outline.mentions(term) : asked.confidentiality?.isOn))
    const foreign = all.filter((each) => !lookup.knows(each) && !mayBeGranted(each))
    const wanted = local ? foreign : this.#withoutReformulated(foreign, context)
    const unknowns = new UnknownTermSearch(wanted, await lookup.of(wanted))
    if (local)
      return unknowns.list().map((each) => warningOf(each, 'the query reads only this peer, which does not share'))
    await unknowns.ask(
      context,
      Array.from(asked.contributions.values(), ({ peer }) => peer),
    )
    if (unknowns.hasAskedEveryone) return unknowns.list().map((each) => warningOf(each, 'no peer shares'))
    // An individual may be at any peer, so it is warned of only if a similar IRI was found.
    return unknowns
      .list()
      .filter(({ use, near }) => near.length > 0 || (use !== 'thing' && !unknowns.hasFailed))
      .map((each) => tentativeWarningOf(each, unknowns.heard))
  }

  /** Leaves out the classes and properties that a cached reformulation shows to have facts or rewritings. */
  #withoutReformulated(wanted: readonly Wanted[], context: NetworkContext): Wanted[] {
    const { logic } = this.input
    const literalsOf = ({ term }: Wanted): Literal[] => [below(term, 'd'), below(term, 'p')]
    const isReformulated = (literal: Literal): boolean => {
      const found = context.searchCache.recall(writeLogic(logic, undefined), literal)?.search.consequences
      return found !== undefined && found.holders(literal).length + found.steps(literal).length > 0
    }
    return wanted.filter((each) => each.use !== 'vocabulary' || !literalsOf(each).some(isReformulated))
  }

  /** Runs a lookup under a deadline of its own. One that runs out of time has nothing to say. */
  async #inTime(work: (context: NetworkContext) => Promise<Warning[]>): Promise<Warning[]> {
    const { network, context } = this.input
    const deadline = new Deadline(Math.min(LOOKUP_MS, context.deadline.left * LOOKUP_SHARE))
    const controller = newController()
    const unfollow = follow(controller, context.signal)
    const timer = setTimeout(() => controller.abort(OVER), deadline.left)
    try {
      return (await work(network.createContext(deadline, controller.signal))).slice(0, MAX_WARNED)
    } catch (error) {
      if (controller.signal.reason === OVER) return []
      throw error
    } finally {
      clearTimeout(timer)
      unfollow()
      controller.abort(OVER)
    }
  }
}
