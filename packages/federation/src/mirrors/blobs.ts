/** Sends and receives the blobs of a mirror. Each is checked against its digest, so it does not matter who sends it. */
import { Malformed, wire } from '../../../proto/src/index.js'
import type { CallOptions } from '../../../transport/src/index.js'
import { BLOBS_PER_REQUEST, BLOB_REPLY_BYTES } from '../limits.js'
import type { Messenger } from '../messages/messenger.js'
import { decompress } from '../outlines/outline.js'
import { blobDigest, digestBytes } from './heads.js'

export interface Blob {
  digest: string
  bytes: Uint8Array
  deflated: Uint8Array
}

/** Throws a Failure, or `Malformed` if a blob is not the one that was asked for. */
export async function* fetchBlobs(
  messenger: Messenger,
  route: readonly string[],
  origin: string,
  digests: readonly string[],
  callOptions: () => CallOptions,
): AsyncGenerator<Blob> {
  for (let done = 0; done < digests.length;) {
    const wanted = digests.slice(done, done + BLOBS_PER_REQUEST)
    const reply = await messenger.request(route, 'blobs', { origin, digests: wanted.map(digestBytes) }, callOptions())
    const sent = wire.blobs.decode(reply).deflated.slice(0, wanted.length)
    if (sent.length === 0) throw new Malformed('a part of the copy is missing')
    for (const deflated of sent) {
      const [digest, bytes] = [digests[done++], decompress(deflated)]
      if (blobDigest(bytes) !== digest) throw new Malformed('a part of the copy is not what its origin signed')
      yield { digest, bytes, deflated }
    }
  }
}

/** As many of the compressed blobs as make one reply. */
export async function firstBlobs(blobs: AsyncIterable<Uint8Array>): Promise<{ deflated: Uint8Array[] }> {
  const deflated: Uint8Array[] = []
  let bytes = 0
  for await (const blob of blobs) {
    deflated.push(blob)
    if ((bytes += blob.length) >= BLOB_REPLY_BYTES || deflated.length >= BLOBS_PER_REQUEST) break
  }
  return { deflated }
}
