/** What a peer reports of its own state and of its store. */

import type { CutPeer } from '../../../federation/src/types.js'
import type { Expulsion, Mirrors, NamedPeer } from './members.js'

export interface LoadedFile {
  path: string
  triples: number
  loadedAt: string
}

export interface Status {
  name: string
  id: string
  namespaces: string[]
  open: boolean
  /** Whether its queries follow owl:sameAs unless they say not to. */
  sameAs: boolean
  addresses: string[]
  triples: { shared: number; private: number }
  /** Among the shared triples. */
  axioms: number
  /** Those of its own axioms and clauses that are mappings. */
  mappings: number
  /** Stated as such, in .clauses or DIMACS files. */
  clauses: number
  files: LoadedFile[]
  links: { up: number; down: number }
  /** The peers with which it has a direct connection: those that it dialled, and those that dialled it. */
  direct: { to: { id: string; name: string }[]; from: { id: string; name: string }[] }
  blocked: { id: string; name: string }[]
  /** The members that it reaches by a bypass, while a peer between them is down. */
  bypasses: NamedPeer[]
  sealedOnly: boolean
  /** The peers whose release seals nothing. The library's `status` lists only neighbours, and its `network` all. */
  unprotected: NamedPeer[]
  /** The peers whose loss would cut the network. The library's `status` leaves them to its `network`. */
  cutPeers?: CutPeer[]
  mirrors: Mirrors
  /** The peers whose expulsions it follows. */
  admins: NamedPeer[]
  expulsions: Expulsion[]
  problems: Problem[]
}

/** Something that an operator should see to. */
export interface Problem {
  kind: 'link' | 'clash' | 'copies' | 'damage' | 'disk' | 'secret' | 'mirror' | 'expulsion' | 'admin'
  text: string
  remedy: string
}

export interface VerifyReport {
  intact: boolean
  /** How many the store lists, in all graphs. 0 if it is too damaged to open. */
  triples: number
  /** Each part that is damaged. */
  damage: string[]
  /** How to recover, the best way first. */
  remedies: string[]
}

export interface CompactReport {
  /** The size of the store's files. */
  bytesBefore: number
  bytesAfter: number
  /** False if something still reads the old files, which hold what was deleted. They are removed when it ends. */
  removed: boolean
}
