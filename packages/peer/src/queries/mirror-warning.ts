/** Says that a mirror stood in for a peer, and how old its copy is. */
import { counted } from '../../../common/src/index.js'
import type { MirrorUse, Warning } from '../../../federation/src/types.js'

const UNITS = [
  ['day', 86_400],
  ['hour', 3_600],
  ['minute', 60],
] as const

/** The origin's clock may be ahead of this one. */
export const secondsSince = (asOf: string): number => Math.max(0, Math.round((Date.now() - Date.parse(asOf)) / 1000))

export function mirrorWarning(mirror: MirrorUse): Warning {
  const seconds = secondsSince(mirror.asOf)
  const [unit, size] = UNITS.find((each) => seconds >= 2 * each[1]) ?? ['second', 1]
  const age = counted(Math.floor(seconds / size), unit)
  const text = `${mirror.peer.name} is down, and its mirror at ${mirror.keeper.name} stood in. The copy is ${age} old`
  return { kind: 'mirrored', text, mirror }
}
