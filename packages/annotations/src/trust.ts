/** Levels of trust, in the partial order that `sr:above` states. */
import { entry, type TermKey } from '../../common/src/index.js'
import type { Lattice } from './lattice.js'

/** The levels at which a triple holds, closed downwards. Undefined is the top, which is above every level. */
export type Trust = ReadonlySet<TermKey> | undefined

export const TRUST: Lattice<Trust> = {
  top: undefined,
  bottom: new Set(),
  meet: (a, b) => (a && b ? new Set([...a].filter((level) => b.has(level))) : (a ?? b)),
  join: (a, b) => a && b && new Set([...a, ...b]),
  isAtMost: (a, b) => b === undefined || (a !== undefined && [...a].every((level) => b.has(level))),
}

function reach(start: TermKey, next: ReadonlyMap<TermKey, readonly TermKey[]>): Set<TermKey> {
  const reached = new Set([start])
  for (const level of reached) for (const further of next.get(level) ?? []) reached.add(further)
  return reached
}

export class TrustOrder {
  readonly #lower = new Map<TermKey, TermKey[]>()
  readonly #higher = new Map<TermKey, TermKey[]>()

  constructor(readonly pairs: readonly (readonly [higher: TermKey, lower: TermKey])[] = []) {
    for (const [higher, lower] of pairs) {
      entry(this.#lower, higher, () => []).push(lower)
      entry(this.#higher, lower, () => []).push(higher)
    }
  }

  atOrBelow(level: TermKey): Set<TermKey> {
    return reach(level, this.#lower)
  }

  atOrAbove(level: TermKey): Set<TermKey> {
    return reach(level, this.#higher)
  }

  greatest(levels: ReadonlySet<TermKey>): TermKey[] {
    const isOutranked = (level: TermKey): boolean =>
      [...this.atOrAbove(level)].some((other) => levels.has(other) && !this.atOrAbove(other).has(level))
    return [...levels].filter((level) => !isOutranked(level)).sort()
  }

  haveUpperBound([first, ...rest]: readonly TermKey[]): boolean {
    return (
      rest.length === 0 ||
      [...this.atOrAbove(first)].some((bound) => rest.every((level) => this.atOrBelow(bound).has(level)))
    )
  }

  /** A statement that closes a cycle, if any does. */
  get cycle(): readonly [TermKey, TermKey] | undefined {
    return this.pairs.find(([higher, lower]) => this.atOrBelow(lower).has(higher))
  }
}
