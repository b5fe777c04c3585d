/** Seeded choices: the same seed gives the same network and queries on every machine. */
export class SeededRandom {
  #state: number

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x9e3779b1) + 0x6d2b79f5
  }

  /** From 0 up to, and not including, 1. */
  fraction(): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) | 0
    const mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x45d9f3b)
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32
  }

  below(bound: number): number {
    return Math.floor(this.fraction() * bound)
  }

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + this.below(most - least + 1)
  }

  chance(share: number): boolean {
    return this.fraction() < share
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]
  }
}

export const times = <T>(count: number, make: (at: number) => T): T[] =>
  Array.from({ length: count }, (_, at) => make(at))
