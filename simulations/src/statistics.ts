/** The value below which a share of the values lie, by nearest rank. NaN if there are none. */
export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b).at(Math.max(0, Math.ceil(share * values.length) - 1)) ?? NaN
}

export const median = (values: readonly number[]): number => quantile(values, 0.5)
