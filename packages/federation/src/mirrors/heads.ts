/** The head of a mirror: the origin's signed word that a manifest was its latest at some time. The rest follows by digests. */
import { hash } from 'node:crypto'
import { wire, type Incoming } from '../../../proto/src/index.js'
import { isSignedBy, type Keys } from '../sealing/keys.js'

export interface SignedHead {
  head: Uint8Array
  signature: Uint8Array
}

export interface Head {
  /** The digest of the manifest. */
  manifest: string
  /** By the origin's clock. */
  time: number
}

const DIGEST_BYTES = 32

/** A blob's digest is its name. It is kept in hexadecimal, and sent as bytes. */
export const blobDigest = (blob: Uint8Array): string => hash('sha256', blob, 'hex')
export const digestBytes = (digests: string): Uint8Array => Buffer.from(digests, 'hex')
export const readDigest = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex')

export const readDigests = (bytes: Uint8Array): string[] =>
  Array.from({ length: Math.floor(bytes.length / DIGEST_BYTES) }, (_, at) =>
    readDigest(bytes.subarray(at * DIGEST_BYTES, (at + 1) * DIGEST_BYTES)),
  )

/** The digests of all the blobs that a manifest names. */
export const blobsOf = ({ outline, summary, terms }: Incoming<'mirrorManifest'>): string[] => [
  ...new Set([outline, summary, ...terms.map(({ digests }) => digests)].flatMap(readDigests)),
]

export function signHead(keys: Keys, keeper: string, manifest: string): SignedHead {
  const head = wire.mirrorHead.encode({ origin: keys.id, keeper, manifest: digestBytes(manifest), time: Date.now() })
  return { head, signature: keys.sign('mirror', head) }
}

/** Undefined unless that origin has signed it for that keeper. */
export function openHead({ head, signature }: SignedHead, origin: string, keeper: string): Head | undefined {
  if (!isSignedBy(origin, 'mirror', head, signature)) return undefined
  try {
    const said = wire.mirrorHead.decode(head)
    const isRight = said.origin === origin && said.keeper === keeper && Math.abs(said.time) < 2 ** 48
    return isRight ? { manifest: readDigest(said.manifest), time: said.time } : undefined
  } catch {
    return undefined
  }
}
