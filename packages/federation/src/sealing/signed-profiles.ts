/**
 * A neighbour repeats parts of a peer's profile to others: its mappings in any search, and the rest while the peer is down.
 * The peer signs both, so that the neighbour can add nothing. Each is signed as a digest of its fields in JSON.
 */
import { hash } from 'node:crypto'
import type { Axiom } from '../../../somerdfs/src/index.js'
import type { Usage } from '../directory/links.js'
import { isSignedBy, type Keys } from './keys.js'

/** What a peer that is down is judged by. */
export interface LastState {
  namespaces: readonly string[]
  links: readonly string[]
  empty: boolean
  usage: Usage
  summaryDigest: string
  issued: number
}

export const digestOf = (data: string | Uint8Array): string => hash('sha256', data, 'base64')

const fieldsOf = ([subject, predicate, object, notes = '']: Axiom): string[] => [subject, predicate, object, notes]

/** By this a peer confirms, in a reply that it seals, that it states an axiom. That costs far less than a signature. */
export const confirmationOf = (axiom: Axiom): string => digestOf(JSON.stringify(fieldsOf(axiom))).slice(0, 16)

const stateDigest = ({ namespaces, links, empty, usage, summaryDigest, issued }: LastState): string =>
  digestOf(JSON.stringify([namespaces.toSorted(), links, empty, usage.uses, usage.reasons, summaryDigest, issued]))

export const signState = (keys: Keys, state: LastState): Uint8Array => keys.sign('profile', stateDigest(state))

export const isStateOf = (id: string, state: LastState, signature: Uint8Array): boolean =>
  isSignedBy(id, 'profile', stateDigest(state), signature)

const mappingsDigest = (keeper: string, mappings: readonly Axiom[]): string =>
  digestOf(JSON.stringify([keeper, mappings.map(fieldsOf)]))

/** @param keeper The id of the neighbour that is to keep copies of them. */
export const signMappings = (keys: Keys, keeper: string, mappings: readonly Axiom[]): Uint8Array =>
  keys.sign('mappings', mappingsDigest(keeper, mappings))

export const areMappingsOf = (
  author: string,
  keeper: string,
  mappings: readonly Axiom[],
  signature: Uint8Array,
): boolean => isSignedBy(author, 'mappings', mappingsDigest(keeper, mappings), signature)
