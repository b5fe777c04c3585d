/**
 * Every change that we make to how libp2p works is in this folder. Each file gives its reason, `npm run bench --
 * patches` measures it, and test/patches.test.ts fails when the library changes under it.
 */
import type { ICryptoInterface } from '@chainsafe/libp2p-noise'
import type { ConnectionEncrypter, Stream } from '@libp2p/interface'
import { ciphers } from './noise-ciphers.js'
import { withLeanFraming } from './noise-framing.js'
import { managedWindow, type Window } from './yamux-window.js'

export interface Patches {
  /** Undefined for Noise's own. */
  ciphers: ICryptoInterface | undefined
  encrypter(noise: ConnectionEncrypter): ConnectionEncrypter
  window(stream: Stream): Window
}

export const PATCHES: Patches = { ciphers, encrypter: withLeanFraming, window: managedWindow }
