/**
 * Every change that we make to how libp2p works is in this folder. Each file gives its reason, `npm run bench --
 * patches` measures it, and test/patches.test.ts fails when the library changes under it.
 */
import type { ICryptoInterface } from '@chainsafe/libp2p-noise'
import type { Stream } from '@libp2p/interface'
import type { Chunks } from '../../../proto/src/index.js'
import { ciphers } from './noise-ciphers.js'
import { withBulkWindowUpdates } from './yamux-window.js'

export interface Patches {
  /** Undefined for Noise's own. */
  ciphers: ICryptoInterface | undefined
  read(stream: Stream): Chunks
}

export const PATCHES: Patches = { ciphers, read: withBulkWindowUpdates }
