/** What a peer reports of the graphs that it shares with chosen peers, of mirrors, and of members that are put out. */

export interface NamedPeer {
  id: string
  name: string
}

export interface Share {
  graph: string
  triples: number
  /** `told` is false while that peer has yet to hear of the latest change, as when it is down. */
  with: (NamedPeer & { told: boolean })[]
}

export interface Sharing {
  /** This peer's graphs that it shares with chosen peers. */
  given: Share[]
  /** The peers that share graphs with this one, and about how many triples. */
  received: (NamedPeer & { triples: number })[]
}

export interface KeptMirror extends NamedPeer {
  /** `copying` until the copy is whole and current. `waiting` while its origin is down. */
  state: 'copying' | 'current' | 'waiting'
  /** When the origin last confirmed that the copy was current. Absent until there is a whole one. */
  asOf?: string
  triples: number
  /** On the disk. */
  bytes: number
  /** While it is copying: how many parts are to come, and how many of those have. */
  progress?: { done: number; total: number }
  /** Why the last attempt to bring it up to date failed. */
  problem?: string
}

export interface Mirrors {
  /** The copies that this peer keeps of its neighbours. */
  kept: KeptMirror[]
  /** The neighbours that may keep a copy of this peer, and when each last asked for it while this peer has been running. */
  allowed: (NamedPeer & { askedAt?: string })[]
}

/** A member that one peer asks all the others to put out. */
export interface Expulsion {
  peer: NamedPeer
  by: NamedPeer
  /** Whether this peer has blocked that member. */
  blocked: boolean
}
