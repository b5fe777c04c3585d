/**
 * Divides the things of a star among the peers that describe them. No peer may join or count alone what another also
 * describes. So the asker takes those things for itself, and each holder the things that only it can have.
 */
import {
  entry,
  idSet,
  isResource,
  Kind,
  kindOfKey,
  type IdSet,
  type Summary,
  type TermKey,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import type { Facts } from '../rewriting/facts.js'
import { blankPrefix } from '../rewriting/network.js'
import { overlapOf } from './overlap.js'
import type { LocatedStar } from './share-graphs.js'

/** A peer that has facts for a pattern of the centre. */
export interface Describer {
  peer: PeerName
  /** Between them, these cover the things that it describes. */
  things: Summary[]
  facts: number
  runsSubplans: boolean
}

export interface Division {
  /** The peers that each run the subplan, for the things that they alone describe. */
  holders: { peer: PeerName; only?: IdSet; except?: IdSet }[]
  /** The things whose triples the asker fetches from everyone. */
  shared: IdSet
  /** The ids of the peers whose other things it finds by scans. */
  scanned: Set<string>
}

export function describersOf({ central, patterns }: LocatedStar): Describer[] {
  const describers = new Map<string, Describer>()
  for (const { location } of central) {
    for (const { peer, subjects, facts } of location.holdings.values()) {
      const describer = entry(describers, peer.id, () => ({ peer, things: [], facts: 0, runsSubplans: true }))
      for (const summary of subjects) describer.things.push(summary)
      describer.facts += facts
    }
  }
  for (const describer of describers.values())
    for (const { location } of patterns)
      describer.runsSubplans &&= location.holdings.get(describer.peer.id)?.runsSubplans !== false
  return [...describers.values()]
}

/** Whether some peers' facts may match every pattern that the star requires. */
export function mayMatch(patterns: LocatedStar['patterns'], peers: readonly string[], facts: Facts): boolean {
  return patterns.every(
    ({ isRequired, objects, location }) =>
      !isRequired ||
      peers.some((id) => {
        const holding = location.holdings.get(id)
        return holding?.objects.length === 0 || holding?.objects.some((summary) => facts.mayHave(summary, objects))
      }),
  )
}

/** For a star whose things are not known. */
export function divideAll(star: LocatedStar, facts: Facts): Division {
  const describers = describersOf(star)
  const { pooled, shared } = overlapOf(describers.map(({ things }) => things))
  const exceptions = describers.map((): number[] => [])
  for (const [thing, peers] of shared) {
    const id = facts.terms.id(thing)
    for (const at of peers) exceptions[at].push(id)
  }
  const division: Division = { holders: [], shared: idSet(exceptions.flat()), scanned: new Set() }
  for (const [at, { peer, runsSubplans }] of describers.entries()) {
    if (pooled.has(at) || !runsSubplans) division.scanned.add(peer.id)
    else if (mayMatch(star.patterns, [peer.id], facts)) division.holders.push({ peer, except: idSet(exceptions[at]) })
  }
  if (!mayMatch(star.central, [...division.scanned], facts)) division.scanned.clear()
  return division
}

/** For a star about some given things. */
export function divideGiven(star: LocatedStar, things: IdSet, facts: Facts): Division {
  const [describers, filter] = [describersOf(star), facts.prefixFilterOf(things)]
  /** Null for a thing that several may describe. */
  const describerOf = new Map<TermKey, Describer | null>()
  for (const describer of describers) {
    const ownBlank = blankPrefix(describer.peer.id)
    for (const key of filter.within(describer.things))
      if (kindOfKey(key) !== Kind.blank || key.startsWith(ownBlank))
        describerOf.set(key, describerOf.has(key) || !describer.runsSubplans ? null : describer)
  }
  const needsFacts = star.central.some(({ isRequired }) => isRequired)
  const [own, shared] = [new Map<Describer, number[]>(), [] as number[]]
  for (const [at, id] of things.entries()) {
    const describer = isResource(id) ? describerOf.get(filter.keys[at]) : undefined
    if (describer) entry(own, describer, () => []).push(id)
    else if (describer === null || !needsFacts) shared.push(id)
  }
  const holders = [...own]
    .filter(([{ peer }]) => mayMatch(star.patterns, [peer.id], facts))
    .map(([{ peer }, ids]) => ({ peer, only: idSet(ids) }))
  return { holders, shared: idSet(shared), scanned: new Set() }
}

/** The greatest share of a star's facts that may have to come to the asker, if it is still to be sent. */
const MOST_FETCHED = 0.5

/** Whether subplans would spare the asker most of a star's facts. Otherwise the planner is better left free with scans. */
export function isWorthSending(star: LocatedStar, describers: readonly Describer[]): boolean {
  const { pooled, shared } = overlapOf(describers.map(({ things }) => things))
  let [all, fetched] = [0, 0]
  for (const [at, { facts, runsSubplans }] of describers.entries()) {
    all += facts
    if (pooled.has(at) || !runsSubplans) fetched += facts
  }
  return fetched + shared.size * star.central.length <= MOST_FETCHED * all
}
