/**
 * The cryptography between two peers that need have no connection. All of it is libsodium's.
 *
 * A peer id holds an Ed25519 public key, which libsodium converts to X25519. `crypto_kx` then gives the two peers a key
 * for each direction, with the one that asks as its client. Messages are XChaCha20-Poly1305 under random nonces.
 */
import { randomBytes } from 'node:crypto'
import { peerIdFromString } from '@libp2p/peer-id'
import sodium from 'libsodium-wrappers'
import { LRUCache } from 'lru-cache'
import { wire } from '../../../proto/src/index.js'
import { MAX_SESSIONS } from '../limits.js'

/** What a signature is for. One that was made for one purpose is good for no other. */
export type Purpose = 'profile' | 'mappings' | 'mirror'

export interface SessionKeys {
  sharedRx: Uint8Array
  sharedTx: Uint8Array
}

export const NONCE_BYTES = 24

/** Shared by all the peers of a process, since a conversion costs as much as the key exchange itself. */
const EXCHANGE_KEYS = new LRUCache<string, Uint8Array>({ maxSize: MAX_SESSIONS, sizeCalculation: () => 1 })

/** Throws unless the id holds an Ed25519 key. */
function publicKeyOf(id: string): Uint8Array {
  const peer = peerIdFromString(id)
  if (peer.type !== 'Ed25519') throw new TypeError('a peer id holds no Ed25519 key')
  return peer.publicKey.raw
}

function exchangeKeyOf(id: string): Uint8Array {
  let key = EXCHANGE_KEYS.get(id)
  if (key === undefined) EXCHANGE_KEYS.set(id, (key = sodium.crypto_sign_ed25519_pk_to_curve25519(publicKeyOf(id))))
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

  private constructor(
    readonly id: string,
    secret: Uint8Array,
  ) {
    this.#secret = secret
  }

  static async of({ id, key }: { id: string; key: { raw: Uint8Array } }): Promise<Keys> {
    await sodium.ready
    return new Keys(id, key.raw)
  }

  sign(purpose: Purpose, content: Uint8Array | string): Uint8Array {
    return sodium.crypto_sign_detached(signedPart(purpose, content), this.#secret)
  }

  /** Undefined if the id holds no usable key. */
  sessionWith(id: string, weAsk: boolean): SessionKeys | undefined {
    const derive = weAsk ? sodium.crypto_kx_client_session_keys : sodium.crypto_kx_server_session_keys
    try {
      const secret = sodium.crypto_sign_ed25519_sk_to_curve25519(this.#secret)
      return derive(exchangeKeyOf(this.id), secret, exchangeKeyOf(id))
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
  nonce = randomBytes(NONCE_BYTES),
): Uint8Array {
  const box = sodium.crypto_aead_xchacha20poly1305_ietf_encrypt(message, associated, null, nonce, sharedTx)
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
    const opened = sodium.crypto_aead_xchacha20poly1305_ietf_decrypt(null, box, associated, nonce, sharedRx)
    // A Buffer is decoded much faster than a plain array.
    return { message: Buffer.from(opened.buffer, opened.byteOffset, opened.length), nonce }
  } catch {
    return undefined
  }
}
