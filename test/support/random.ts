/** Seeded choices. SEED in the environment moves every seeded test to other cases. */
export const SEED = Number(process.env.SEED ?? 1)

export function random(seed) {
  let state = Math.imul(seed, 0x9e3779b1) + 0x6d2b79f5
  const fraction = () => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0
    const mixed = Math.imul(state ^ (state >>> 16), 0x45d9f3b)
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32
  }
  const below = (bound) => Math.floor(fraction() * bound)
  return { below, chance: (share) => fraction() < share, pick: (items) => items[below(items.length)] }
}

export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))
