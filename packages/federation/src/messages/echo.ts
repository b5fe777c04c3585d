/** The echo algorithm of searches and the census: a request floods the links, and replies nest on the way back. */
import { entry, printable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import type { Link } from '../directory/links.js'
import { nameOf } from '../directory/namespaces.js'
import { Decompressor } from './compressed-replies.js'

export type Branch = NonNullable<Outgoing<'echo'>['branches']>[number]

/** A neighbour's echo or its failure. Only a cancellation is thrown. */
export async function branchFor(link: Link, echo: Promise<Uint8Array>): Promise<Branch> {
  try {
    return { peer: nameOf(link), echo: await echo }
  } catch (error) {
    if (!(error instanceof Failure)) throw error
    return { peer: nameOf(link), failure: error.toWire() }
  }
}

export interface Report<T> {
  peer: PeerName
  /** The way to the peer, from the asker's neighbour on. Empty for the asker itself. */
  route: readonly string[]
  content: T
}

export interface Echoes<T> {
  reports: Report<T>[]
  failures: Failure[]
  messages: number
  /** The links that were crossed, from each of their ends, by id. */
  neighbours: Map<string, string[]>
}

/** Checks that a report is its peer's. It gives the report's bytes and the peer's name, or throws a Failure. */
export type Opener = (report: Uint8Array, peer: PeerName) => { body: Uint8Array; peer: PeerName }

interface Folded {
  peer: PeerName
  content: Uint8Array | (() => Uint8Array)
  /** Shared by all replies that came by one link of the querying peer, so that they have one size limit. */
  decompressor?: Decompressor
}

export const malformed = (peer: PeerName): Failure => new Failure('error', peer, 'its reply was malformed')

/** Unfolds an echo into each peer's report. An empty report is left out, and a malformed one is its peer's failure. */
export function unfold<T>(
  self: PeerName,
  root: Outgoing<'echo'>,
  read: (report: Uint8Array, peer: PeerName) => T,
  open: Opener = (body, peer) => ({ body, peer }),
): Echoes<T> {
  const echoes: Echoes<T> = { reports: [], failures: [], messages: 0, neighbours: new Map() }
  const heard: Omit<Report<T>, 'route'>[] = []
  const { neighbours } = echoes
  const agenda: Folded[] = [{ peer: self, content: wire.echo.encode(root) }]
  for (const { peer, content, decompressor } of agenda) {
    let echo: Incoming<'echo'>
    try {
      echo = wire.echo.decode(typeof content === 'function' ? content() : content)
    } catch {
      echoes.failures.push(malformed(peer))
      continue
    }
    try {
      // Only this peer's own report has no decompressor.
      const opened = decompressor && echo.report.length > 0 ? open(echo.report, peer) : { body: echo.report, peer }
      if (opened.body.length > 0) heard.push({ peer: opened.peer, content: read(opened.body, opened.peer) })
    } catch (error) {
      // The reports inside may still be good, and each is checked for itself.
      echoes.failures.push(error instanceof Failure ? error : malformed(peer))
    }
    for (const parcel of echo.parcels) {
      if (decompressor !== undefined && parcel.peer !== null)
        agenda.push({ peer: peerFrom(parcel.peer), content: () => decompressor.open(parcel), decompressor })
    }
    for (const branch of echo.branches) {
      if (branch.peer === null) continue
      const next = peerFrom(branch.peer)
      echoes.messages += branch.failure === null ? 2 : 1
      if (branch.failure !== null) echoes.failures.push(Failure.from(branch.failure, next))
      else {
        if (branch.echo.length > 0)
          agenda.push({ peer: next, content: branch.echo, decompressor: decompressor ?? new Decompressor() })
        entry(neighbours, peer.id, () => []).push(next.id)
        entry(neighbours, next.id, () => []).push(peer.id)
      }
    }
  }

  // A search follows the mappings, which is often a detour. The links that it crossed may give shorter routes.
  const routes = routesFrom(self.id, neighbours)
  return { ...echoes, reports: heard.map(({ peer, content }) => ({ peer, content, route: routes.get(peer.id) ?? [] })) }
}

/** The shortest route to each peer. None goes on to a peer after passing one that it has `blocked`. */
export function routesFrom(
  start: string,
  neighbours: Echoes<unknown>['neighbours'],
  blocked: (id: string) => readonly string[] = () => [],
): Map<string, readonly string[]> {
  const routes = new Map<string, readonly string[]>([[start, []]])
  for (const [id, route] of routes) {
    for (const next of neighbours.get(id) ?? []) {
      if (!routes.has(next) && !blocked(next).some((each) => route.includes(each))) routes.set(next, [...route, next])
    }
  }
  return routes
}

/** A search is named by the id of its asker and a random part, so that its reports can be sealed for that peer. */
export const askerOfSearch = (search: string): string | undefined => /^12D3KooW\w{44}/.exec(search)?.[0]

/** Truncates and escapes a name that another peer sent, so that it is safe to show. */
export const peerFrom = ({ id, name }: PeerName): PeerName => ({ id, name: printable(name.slice(0, 100)) })
