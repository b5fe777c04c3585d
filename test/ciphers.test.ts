import { randomBytes } from 'node:crypto'
import { pureJsCrypto as theirs } from '@chainsafe/libp2p-noise'
import { expect, test } from 'vitest'
import { ciphers as ours } from '../packages/peer/src/ciphers.js'

const same = (a, b) => expect(Buffer.from(a.subarray())).toEqual(Buffer.from(b.subarray()))

test("agrees on a key with the library's own primitives", () => {
  const [a, b] = [ours.generateX25519KeyPair(), theirs.generateX25519KeyPair()]
  const shared = theirs.generateX25519SharedKey(b.privateKey, a.publicKey)
  same(ours.generateX25519SharedKey(a.privateKey, b.publicKey), shared)
  same(ours.generateX25519SharedKey(Uint8Array.from(a.privateKey), b.publicKey), shared)
})

test.each([0, 1, 65_000])('seals %i bytes as they do, and refuses them once altered', (length) => {
  const [text, nonce, associated, key] = [length, 12, length % 7, 32].map((size) => randomBytes(size))
  const sealed = ours.chaCha20Poly1305Encrypt(text, nonce, associated, key)
  same(sealed, theirs.chaCha20Poly1305Encrypt(text, nonce, associated, key))
  same(ours.chaCha20Poly1305Decrypt(sealed, nonce, associated, key), text)
  sealed[0] ^= 1
  expect(() => ours.chaCha20Poly1305Decrypt(sealed, nonce, associated, key)).toThrow()
  expect(() => ours.chaCha20Poly1305Decrypt(sealed.subarray(0, 5), nonce, associated, key)).toThrow()
})
