/**
 * Noise's primitives, from node:crypto and libsodium. The library's own bindings pass each X25519 key through DER for every
 * exchange, and OpenSSL 3 takes ten times as long to parse a key as to use it: a quarter of the cost of a link.
 */
import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createPublicKey,
  diffieHellman,
  generateKeyPairSync,
  type KeyObject,
} from 'node:crypto'
import { pureJsCrypto, type ICryptoInterface } from '@chainsafe/libp2p-noise'
import { CHACHA, TAG_BYTES } from '../aead.js'

const CIPHER = 'chacha20-poly1305'
/** Below this, making a native cipher costs more than libsodium takes for the whole message. */
const SHORT_BYTES = 4_096

/** Noise hands back the very array that it was given for a private key. */
const privateKeys = new WeakMap<object, KeyObject>()

/** Both DER encodings end with the 32 bytes of the raw key. */
const rawOf = (key: KeyObject, type: 'spki' | 'pkcs8'): Uint8Array => key.export({ type, format: 'der' }).subarray(-32)

export const ciphers: ICryptoInterface = {
  ...pureJsCrypto,
  hashSHA256: (data) => createHash('sha256').update(data.subarray()).digest(),

  generateX25519KeyPair() {
    const pair = generateKeyPairSync('x25519')
    const privateKey = rawOf(pair.privateKey, 'pkcs8')
    privateKeys.set(privateKey, pair.privateKey)
    return { privateKey, publicKey: rawOf(pair.publicKey, 'spki') }
  },

  generateX25519SharedKey(ours, theirs) {
    const privateKey = privateKeys.get(ours)
    if (privateKey === undefined) return pureJsCrypto.generateX25519SharedKey(ours, theirs)
    const key = { kty: 'OKP', crv: 'X25519', x: Buffer.from(theirs.subarray()).toString('base64url') }
    return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: 'jwk' }) })
  },

  chaCha20Poly1305Encrypt(plaintext, nonce, associated, key) {
    if (plaintext.byteLength < SHORT_BYTES) return CHACHA.encrypt(plaintext.subarray(), associated, nonce, key)
    const cipher = createCipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES })
    cipher.setAAD(associated, { plaintextLength: plaintext.byteLength })
    return Buffer.concat([cipher.update(plaintext.subarray()), cipher.final(), cipher.getAuthTag()])
  },

  chaCha20Poly1305Decrypt(sealed, nonce, associated, key) {
    if (sealed.byteLength < SHORT_BYTES) return CHACHA.decrypt(sealed.subarray(), associated, nonce, key)
    const bytes = sealed.subarray()
    const plaintextLength = bytes.length - TAG_BYTES
    const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES })
    decipher.setAAD(associated, { plaintextLength })
    decipher.setAuthTag(bytes.subarray(plaintextLength))
    const plaintext = decipher.update(bytes.subarray(0, plaintextLength))
    decipher.final()
    return plaintext
  },
}
