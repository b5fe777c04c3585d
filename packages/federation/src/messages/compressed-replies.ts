/**
 * A search's replies go back the way that it came, which follows the mappings and can be dozens of links long. So the
 * bulk of a reply is compressed, once, into parcels, and the peers further up carry those beside their own echoes.
 */
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { Malformed, MAX_MESSAGE_BYTES, wire, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import { COMPRESSED_REPLY_BYTES } from '../limits.js'

type Load = Required<Pick<Outgoing<'echo'>, 'branches' | 'parcels'>>
type Branches = NonNullable<Load['branches']>
type Parcels = NonNullable<Load['parcels']>

/** Takes the parcels out of the neighbours' echoes, and makes another of each echo that is still long. */
export function compressedIfLarge(given: Branches): Load {
  const parcels: Parcels[] = []
  const branches = given.map((branch) => {
    if (!branch.echo) return branch
    const [echo, inside] = apart(branch.echo)
    parcels.push(inside)
    if (echo.length < COMPRESSED_REPLY_BYTES) return { ...branch, echo }
    parcels.push([{ peer: branch.peer, deflated: deflateRawSync(echo), size: echo.length }])
    return { peer: branch.peer }
  })
  return { branches, parcels: parcels.flat() }
}

function apart(echo: Uint8Array): [Uint8Array, Parcels] {
  try {
    const { report, branches, parcels } = wire.echo.decode(echo)
    return [parcels.length === 0 ? echo : wire.echo.encode({ report, branches }), parcels]
  } catch {
    // The asker finds it malformed too, and names its sender.
    return [echo, []]
  }
}

/** Opens parcels, to no more in all than one message may hold. */
export class Decompressor {
  #room = MAX_MESSAGE_BYTES

  /** Throws if the parcel is not what it says, or there is no room for it. */
  open({ deflated, size }: Incoming<'echo'>['parcels'][number]): Uint8Array {
    if (size > this.#room) throw new Malformed('a reply is too long')
    // Each takes a while to open, however short, and no peer makes a shorter one than this.
    this.#room -= Math.max(size, COMPRESSED_REPLY_BYTES)
    return inflateRawSync(deflated, { maxOutputLength: size })
  }
}
