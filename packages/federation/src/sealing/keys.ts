/**
 * The cryptography between two peers that need have no connection. All of its constructions are libsodium's.
 *
 * A peer id holds an Ed25519 public key, which libsodium converts to X25519. `crypto_kx` then gives the two peers a key
 * for each direction, with the one that asks as its client. Messages are XChaCha20-Poly1305 under random nonces.
 */
import { createPrivateKey, createPublicKey, diffieHellman, randomBytes, type KeyObject } from 'node:crypto'
import { peerIdFromString } from '@libp2p/peer-id'
import sodium from 'libsodium-wrappers'
import { LRUCache } from 'lru-cache'
import { wire } from '../../../proto/src/index.js'
import { sodiumReady, XCHACHA } from '../../../transport/src/index.js'
import { MAX_SESSIONS } from '../limits.js'

/** What a signature is for. One that was made for one purpose is good for no other. */
export type Purpose = 'profile' | 'mappings' | 'mirror'

export interface SessionKeys {
  sharedRx: Uint8Array
  sharedTx: Uint8Array
}

const NONCE_BYTES = 24

/** Random bytes are drawn in bulk, since a draw costs more than to seal a short message. */
let unused = Buffer.alloc(0)

export function newNonce(): Uint8Array {
  if (unused.length < NONCE_BYTES) unused = randomBytes(256 * NONCE_BYTES)
  const nonce = unused.subarray(0, NONCE_BYTES)
  unused = unused.subarray(NONCE_BYTES)
  return nonce
}

/** An X25519 public key. */
interface ExchangeKey {
  raw: Uint8Array
  parsed: KeyObject
}

/** Shared by all the peers of a process, since a conversion costs more than the key exchange itself. */
const EXCHANGE_KEYS = new LRUCache<string, ExchangeKey>({ maxSize: MAX_SESSIONS, sizeCalculation: () => 1 })

const base64url = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64url')
const jwkOf = (raw: Uint8Array): { kty: string; crv: string; x: string } => ({
  kty: 'OKP',
  crv: 'X25519',
  x: base64url(raw),
})

/** Throws unless the id holds an Ed25519 key. */
function publicKeyOf(id: string): Uint8Array {
  const peer = peerIdFromString(id)
  if (peer.type !== 'Ed25519') throw new TypeError('a peer id holds no Ed25519 key')
  return peer.publicKey.raw
}

function exchangeKeyOf(id: string): ExchangeKey {
  const known = EXCHANGE_KEYS.get(id)
  if (known !== undefined) return known
  const raw = sodium.crypto_sign_ed25519_pk_to_curve25519(publicKeyOf(id))
  const key = { raw, parsed: createPublicKey({ key: jwkOf(raw), format: 'jwk' }) }
  EXCHANGE_KEYS.set(id, key)
  return key
}

const signedPart = (purpose: Purpose, content: Uint8Array | string): Uint8Array =>
  Buffer.concat([Buffer.from(`somerdfs-${purpose}:`), Buffer.from(content)])

export function isSignedBy(id: string, purpose: Purpose, content: Uint8Array | string, signature: Uint8Array): boolean {
  try {
    return sodium.crypto_sign_verify_detached(signature, signedPart(purpose, content), publicKeyOf(id))
  } catch {
    return false
  }
}

export class Keys {
  readonly #secret: Uint8Array
  #exchangeSecret: KeyObject | undefined

  private constructor(
    readonly id: string,
    secret: Uint8Array,
  ) {
    this.#secret = secret
  }

  static async of({ id, key }: { id: string; key: { raw: Uint8Array } }): Promise<Keys> {
    await sodiumReady
    return new Keys(id, key.raw)
  }

  sign(purpose: Purpose, content: Uint8Array | string): Uint8Array {
    return sodium.crypto_sign_detached(signedPart(purpose, content), this.#secret)
  }

  /**
   * The keys that `crypto_kx` gives, as a test checks. Only its X25519 is Node's, which is native and so faster.
   * Undefined if the id holds no usable key.
   */
  sessionWith(id: string, weAsk: boolean): SessionKeys | undefined {
    try {
      const [ours, theirs] = [exchangeKeyOf(this.id), exchangeKeyOf(id)]
      const privateKey = (this.#exchangeSecret ??= createPrivateKey({
        key: { ...jwkOf(ours.raw), d: base64url(sodium.crypto_sign_ed25519_sk_to_curve25519(this.#secret)) },
        format: 'jwk',
      }))
      const [client, server] = weAsk ? [ours, theirs] : [theirs, ours]
      const shared = diffieHellman({ privateKey, publicKey: theirs.parsed })
      const both = sodium.crypto_generichash(64, Buffer.concat([shared, client.raw, server.raw]), null)
      const [toClient, toServer] = [both.slice(0, 32), both.slice(32)]
      return weAsk ? { sharedRx: toClient, sharedTx: toServer } : { sharedRx: toServer, sharedTx: toClient }
    } catch {
      return undefined
    }
  }
}

/** Whether a message is an Envelope: it starts with the tag of the field 100. */
export const isSealed = (message: Uint8Array): boolean => message[0] === 0xa2 && message[1] === 0x06

export function seal(
  { sharedTx }: SessionKeys,
  message: Uint8Array,
  associated: Uint8Array | string,
  nonce = newNonce(),
): Uint8Array {
  const box = XCHACHA.encrypt(message, Buffer.from(associated), nonce, sharedTx)
  return wire.envelope.encode({ nonce, box })
}

/** Undefined if it is malformed, has been altered, or was sealed for anything else. */
export function unseal(
  { sharedRx }: SessionKeys,
  envelope: Uint8Array,
  associated: Uint8Array | string,
): { message: Uint8Array; nonce: Uint8Array } | undefined {
  try {
    const { nonce, box } = wire.envelope.decode(envelope)
    return { message: XCHACHA.decrypt(box, Buffer.from(associated), nonce, sharedRx), nonce }
  } catch {
    return undefined
  }
}
