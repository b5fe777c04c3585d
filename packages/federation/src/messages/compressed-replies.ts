/**
 * Compresses large search replies. A reply goes back along the path of its request, which follows the mappings and can
 * be dozens of links long. So a large reply is compressed once, into a Parcel (see query.proto), and the peers nearer
 * the querying peer forward the parcel unopened, beside their own Echo.
 */
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { Malformed, MAX_MESSAGE_BYTES, wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { COMPRESSED_REPLY_BYTES } from '../limits.js'

type EchoPayload = Required<Pick<Outgoing<'echo'>, 'branches' | 'parcels'>>
type Branches = NonNullable<EchoPayload['branches']>
type Parcels = NonNullable<EchoPayload['parcels']>

/**
 * Moves the parcels out of the neighbours' echoes, and makes each echo that is still large into a new parcel.
 * @param isSealed Whether the reports are, so that it would be in vain to compress them.
 */
export function compressedIfLarge(given: Branches, isSealed = false): EchoPayload {
  const parcels: Parcels[] = []
  const branches = given.map((branch) => {
    if (!branch.echo) return branch
    const [echo, inside] = splitOffParcels(branch.echo)
    parcels.push(inside)
    if (echo.length < COMPRESSED_REPLY_BYTES) return { ...branch, echo }
    parcels.push([
      { peer: branch.peer, deflated: deflateRawSync(echo, isSealed ? { level: 0 } : {}), size: echo.length },
    ])
    return { peer: branch.peer }
  })
  return { branches, parcels: parcels.flat() }
}

function splitOffParcels(echo: Uint8Array): [Uint8Array, Parcels] {
  try {
    const { report, branches, parcels } = wire.echo.decode(echo)
    return [parcels.length === 0 ? echo : wire.echo.encode({ report, branches }), parcels]
  } catch {
    // The echo is forwarded as it is. The querying peer finds it malformed too, and names its sender.
    return [echo, []]
  }
}

/** Decompresses parcels, up to a total of the size limit of one message. */
export class Decompressor {
  #room = MAX_MESSAGE_BYTES

  /** Throws if the parcel is corrupt, is longer than it declares, or would exceed the total. */
  open({ deflated, size }: Incoming<'echo'>['parcels'][number]): Uint8Array {
    if (size > this.#room) throw new Malformed('a reply is too long')
    // Even a tiny parcel takes time to inflate, so each counts as at least the smallest that an honest peer makes.
    this.#room -= Math.max(size, COMPRESSED_REPLY_BYTES)
    return inflateRawSync(deflated, { maxOutputLength: size })
  }
}
