import { randomBytes } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { pureJsCrypto as theirs } from '@chainsafe/libp2p-noise'
import { expect, test } from 'vitest'
import { ROOT } from '../../../test/support/processes.js'
import { sodiumReady } from '../src/aead.js'
import { ciphers as ours } from '../src/patches/noise-ciphers.js'

await sodiumReady

const same = (a, b) => expect(Buffer.from(a.subarray())).toEqual(Buffer.from(b.subarray()))

test("agrees on a key with the library's own primitives", () => {
  const [a, b] = [ours.generateX25519KeyPair(), theirs.generateX25519KeyPair()]
  const shared = theirs.generateX25519SharedKey(b.privateKey, a.publicKey)
  same(ours.generateX25519SharedKey(a.privateKey, b.publicKey), shared)
  same(ours.generateX25519SharedKey(Uint8Array.from(a.privateKey), b.publicKey), shared)
})

test.each([0, 1, 500, 4_079, 4_096, 65_000])('seals %i bytes as they do, and refuses them once altered', (length) => {
  const [text, nonce, associated, key] = [length, 12, length % 7, 32].map((size) => randomBytes(size))
  const sealed = ours.chaCha20Poly1305Encrypt(text, nonce, associated, key)
  same(sealed, theirs.chaCha20Poly1305Encrypt(text, nonce, associated, key))
  same(ours.chaCha20Poly1305Decrypt(sealed, nonce, associated, key), text)
  sealed[0] ^= 1
  expect(() => ours.chaCha20Poly1305Decrypt(sealed, nonce, associated, key)).toThrow()
  expect(() => ours.chaCha20Poly1305Decrypt(sealed.subarray(0, 5), nonce, associated, key)).toThrow()
})

const sourceOf = (path) => readFileSync(`${ROOT}node_modules/${path}`, 'utf8')

// When one of these fails, the library has changed. Run the benchmark, and drop the patch if it no longer pays.
test.each([
  [
    'Noise passes each key through DER',
    '@chainsafe/libp2p-noise/dist/src/crypto/index.js',
    /generateX25519SharedKey\([^]*format: 'der'/,
  ],
  [
    'yamux renews the window after each frame',
    '@chainsafe/libp2p-yamux/dist/src/stream.js',
    /handleData\([^]*?this\.sendWindowUpdate\(\)/,
  ],
  [
    'yamux starts with a window of 256 KiB',
    '@chainsafe/libp2p-yamux/dist/src/constants.js',
    /INITIAL_STREAM_WINDOW = 256 \* 1024/,
  ],
  [
    'yamux grants what its field recvWindow says',
    '@chainsafe/libp2p-yamux/dist/src/stream.js',
    /delta = this\.recvWindow - this\.recvWindowCapacity/,
  ],
  [
    'the TCP transport writes each buffer of a list by itself',
    '@libp2p/tcp/dist/src/socket-to-conn.js',
    /for \(const buf of data\) \{[^}]*socket\.write\(buf\)/,
  ],
  [
    'Noise throws when it has no length to read',
    '@chainsafe/libp2p-noise/dist/src/encoder.js',
    /data\.length < 2\) \{\s*throw RangeError/,
  ],
  [
    'libp2p needs Promise.withResolvers',
    '@libp2p/utils/dist/src/abstract-message-stream.js',
    /Promise\.withResolvers\(/,
  ],
])('%s, which is the reason for a patch', (_, path, pattern) => {
  expect(pattern.test(sourceOf(path))).toBe(true)
})

test('has every primitive that Noise does', () => {
  expect(Object.keys(ours).sort()).toEqual(Object.keys(theirs).sort())
})
