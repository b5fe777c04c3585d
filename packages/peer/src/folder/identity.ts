/** A peer's identity: its name, namespaces, key pair and HTTP token. */

import { createHmac, randomBytes } from 'node:crypto'
import { generateKeyPair } from '@libp2p/crypto/keys'
import type { PrivateKey } from '@libp2p/interface'
import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import type { Claim } from '../../../federation/src/index.js'
import { checkClaim } from '../../../federation/src/minimal.js'

export interface Settings {
  name: string
  namespaces: readonly string[]
  /** Whether anyone who can reach the peer may link to it without a ticket. */
  open: boolean
}

export interface Identity extends Claim, Settings {
  key: PrivateKey
  /** What an HTTP client shows in order to write. */
  token: string
}

/**
 * The secret from which the labels of a view's blank nodes are derived. It is stable for the life of the peer's key.
 */
export const secretOf = ({ key }: Identity): Uint8Array => createHmac('sha256', key.raw).update('blank nodes').digest()

export const identityOf = (settings: Settings, key: PrivateKey, token: string): Identity => ({
  ...settings,
  id: peerIdFromPrivateKey(key).toString(),
  key,
  token,
})

export async function newIdentity({ name, namespaces, open }: Settings): Promise<Identity> {
  checkClaim({ name, namespaces })
  const settings = { name, namespaces: [...new Set(namespaces)], open }
  return identityOf(settings, await generateKeyPair('Ed25519'), randomBytes(32).toString('base64url'))
}
