/**
 * ChaCha20-Poly1305 and XChaCha20-Poly1305 from libsodium, in WebAssembly. Its JavaScript wrappers allocate for each
 * argument of each call, which costs more than a short message does to encrypt. So short ones go through one scratch area instead.
 */
import sodium from 'libsodium-wrappers'

export const TAG_BYTES = 16
/** The longest message, with its associated data, that fits the scratch area. */
const SCRATCH_BYTES = 2 ** 16
const [KEY_AT, NONCE_AT, TEXT_AT] = [0, 32, 64]

/** A function of libsodium's C interface. A pointer is an offset into the heap, and a length is two halves, the low first. */
type Native = (...given: number[]) => number
type Module = Record<`_crypto_aead_${Cipher}_ietf_${'en' | 'de'}crypt` | '_malloc', Native> & { HEAPU8: Uint8Array }
type Cipher = 'chacha20poly1305' | 'xchacha20poly1305'

export interface Aead {
  encrypt(message: Uint8Array, associated: Uint8Array, nonce: Uint8Array, key: Uint8Array): Buffer
  /** Throws if it has been altered. */
  decrypt(sealed: Uint8Array, associated: Uint8Array, nonce: Uint8Array, key: Uint8Array): Buffer
}

/** Await this before anything else here is used. */
export const sodiumReady: Promise<void> = sodium.ready

let scratch: number | undefined

const asBuffer = ({ buffer, byteOffset, length }: Uint8Array): Buffer => Buffer.from(buffer, byteOffset, length)

function aeadOf(cipher: Cipher, nonceBytes: number): Aead {
  const [encrypting, decrypting] = [
    `_crypto_aead_${cipher}_ietf_encrypt`,
    `_crypto_aead_${cipher}_ietf_decrypt`,
  ] as const

  /** Works in place, and wipes what it has used. */
  function run(
    isEncrypting: boolean,
    text: Uint8Array,
    associated: Uint8Array,
    nonce: Uint8Array,
    key: Uint8Array,
  ): Buffer {
    // The types of the wrappers leave out the module that they wrap.
    const native = (sodium as unknown as { libsodium: Module }).libsodium
    const length = text.length + (isEncrypting ? TAG_BYTES : -TAG_BYTES)
    if (nonce.length !== nonceBytes || key.length !== NONCE_AT || length < 0)
      throw new RangeError('a message is malformed')
    scratch ??= native._malloc(TEXT_AT + SCRATCH_BYTES + TAG_BYTES)
    const [heap, keyAt, nonceAt, textAt] = [native.HEAPU8, scratch + KEY_AT, scratch + NONCE_AT, scratch + TEXT_AT]
    const associatedAt = textAt + text.length + TAG_BYTES
    heap.set(key, keyAt)
    heap.set(nonce, nonceAt)
    heap.set(text, textAt)
    heap.set(associated, associatedAt)
    const status = isEncrypting
      ? native[encrypting](textAt, 0, textAt, text.length, 0, associatedAt, associated.length, 0, 0, nonceAt, keyAt)
      : native[decrypting](textAt, 0, 0, textAt, text.length, 0, associatedAt, associated.length, 0, nonceAt, keyAt)
    const result = Buffer.allocUnsafe(status === 0 ? length : 0)
    result.set(heap.subarray(textAt, textAt + result.length))
    heap.fill(0, keyAt, associatedAt)
    if (status !== 0) throw new Error('a message has been altered')
    return result
  }

  return {
    encrypt: (message, associated, nonce, key) =>
      message.length + associated.length <= SCRATCH_BYTES
        ? run(true, message, associated, nonce, key)
        : asBuffer(sodium[`crypto_aead_${cipher}_ietf_encrypt`](message, associated, null, nonce, key)),
    decrypt: (sealed, associated, nonce, key) =>
      sealed.length + associated.length <= SCRATCH_BYTES
        ? run(false, sealed, associated, nonce, key)
        : asBuffer(sodium[`crypto_aead_${cipher}_ietf_decrypt`](null, sealed, associated, nonce, key)),
  }
}

export const CHACHA = aeadOf('chacha20poly1305', 12)
export const XCHACHA = aeadOf('xchacha20poly1305', 24)
