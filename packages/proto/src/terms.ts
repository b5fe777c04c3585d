/** Lists of terms, front-coded: neighbours in a list mostly share a long beginning, which is then sent once. */
import { Malformed } from './framing.js'

export interface Packed {
  text: string
  lengths: number[]
}

/** However small a message is, its terms may not unpack to more than this many characters. */
const MOST_CHARACTERS = 2 ** 28

export function pack(terms: readonly string[]): Packed {
  const lengths: number[] = []
  let [text, last] = ['', '']
  for (const term of terms) {
    const most = Math.min(last.length, term.length)
    let shared = 0
    while (shared < most && term.charCodeAt(shared) === last.charCodeAt(shared)) shared++
    // Half of a surrogate pair could not be written as UTF-8.
    if (shared > 0 && (term.charCodeAt(shared - 1) & 0xfc00) === 0xd800) shared--
    lengths.push(shared, term.length - shared)
    text += term.slice(shared)
    last = term
  }
  return { text, lengths }
}

/** Throws if the list is malformed. */
export function unpack(packed: Packed | null): string[] {
  const { text, lengths } = packed ?? { text: '', lengths: [] }
  const terms: string[] = []
  let [at, total, last] = [0, 0, '']
  for (let index = 0; index < lengths.length; index += 2) {
    const [shared, own] = [lengths[index], lengths[index + 1]]
    total += shared + own
    if (!(shared <= last.length && at + own <= text.length && total <= MOST_CHARACTERS))
      throw new Malformed('a list of terms is malformed')
    terms.push((last = last.slice(0, shared) + text.slice(at, (at += own))))
  }
  return terms
}
