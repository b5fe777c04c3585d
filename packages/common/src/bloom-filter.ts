/** A Bloom filter: a set of texts in two bytes each. It may claim a text that it lacks, and never denies one that it has. */

/** These give about one false claim in 2,000. Peers exchange filters, so neither the probes nor the hashes may change. */
const BYTES_PER_TEXT = 2
const PROBES = 8
const FEWEST_BYTES = 32
/** A larger set makes more false claims. */
const MOST_BYTES = 2 ** 16

function mixed(hash: number): number {
  const half = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  const whole = Math.imul(half ^ (half >>> 13), 0xc2b2ae35)
  return (whole ^ (whole >>> 16)) >>> 0
}

/** Whether `visit` holds of each of a text's bits. The hash is FNV-1a, with MurmurHash3's finaliser for each probe. */
function everyBit(text: string, { length }: Uint8Array, visit: (byte: number, mask: number) => boolean): boolean {
  let hash = 0x811c9dc5
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193)
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = mixed(hash + Math.imul(probe, 0x9e3779b9)) % (8 * length)
    if (!visit(bit >>> 3, 1 << (bit & 7))) return false
  }
  return true
}

export class BloomFilter {
  /** @param bytes With none, it claims every text. */
  constructor(readonly bytes: Uint8Array) {}

  static withRoomFor(count: number): BloomFilter {
    return new BloomFilter(new Uint8Array(Math.min(MOST_BYTES, FEWEST_BYTES + BYTES_PER_TEXT * count)))
  }

  add(text: string): void {
    const { bytes } = this
    everyBit(text, bytes, (byte, mask) => (bytes[byte] |= mask) !== 0)
  }

  mayHave(text: string): boolean {
    const { bytes } = this
    return bytes.length === 0 || everyBit(text, bytes, (byte, mask) => (bytes[byte] & mask) !== 0)
  }
}
