/**
 * Gives Node 20 `Promise.withResolvers`, which it has from version 22.
 *
 * Reason: yamux and @libp2p/utils call it, so without it no stream opens or closes on Node 20. There is nothing to
 * measure. Our own code uses `deferred`, so this goes when Node 20 does.
 */
import { deferred } from '../../../common/src/index.js'

export function supplyWithResolvers(): void {
  if (!Object.hasOwn(Promise, 'withResolvers'))
    Object.defineProperty(Promise, 'withResolvers', { configurable: true, writable: true, value: deferred })
}
