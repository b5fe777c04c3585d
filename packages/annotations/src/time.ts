/**
 * The lattice of valid times. A triple holds on some days for certain, and on at least so many days of some other sets
 * (quotas). A `Time` is kept normalised.
 */
import { countOf, FIRST_DAY, intersect, LAST_DAY, unite, type Days, type Period } from './days.js'
import type { Lattice } from './lattice.js'

/** At least `count` of these days. */
export interface Quota {
  days: Days
  count: number
}

export interface Time {
  sure: Days
  quotas: readonly Quota[]
}

const whole = (days: Days): Quota => ({ days, count: countOf(days) })
const shared = (a: Days, b: Days): number => countOf(intersect(a, b))

/** Whether `b` is met even if as many as possible of the days that `a` requires lie outside `b`. */
const implies = (a: Quota, b: Quota): boolean => a.count - (countOf(a.days) - shared(a.days, b.days)) >= b.count

/** Periods are coalesced, a quota of all its days is sure, and what something else implies is pruned (section 3). */
export function normalised(given: Days, quotas: readonly Quota[]): Time {
  if (quotas.length === 0) return { sure: given, quotas }
  const sure = quotas.reduce(
    (days, quota) => (quota.count >= countOf(quota.days) ? unite(days, quota.days) : days),
    given,
  )
  let kept: Quota[] = []
  for (const quota of quotas) {
    if (![whole(sure), ...kept].some((other) => implies(other, quota)))
      kept = [...kept.filter((other) => !implies(quota, other)), quota]
  }
  return { sure, quotas: kept }
}

function both(a: Quota, b: Quota): Quota {
  return { days: intersect(a.days, b.days), count: a.count + b.count - countOf(unite(a.days, b.days)) }
}

export const TIME: Lattice<Time> = {
  top: { sure: [[FIRST_DAY, LAST_DAY]], quotas: [] },
  bottom: { sure: [], quotas: [] },
  meet: (a, b) =>
    normalised(intersect(a.sure, b.sure), [
      ...a.quotas.flatMap((quota) => [whole(b.sure), ...b.quotas].map((other) => both(quota, other))),
      ...b.quotas.map((quota) => both(quota, whole(a.sure))),
    ]),
  join: (a, b) => normalised(unite(a.sure, b.sure), [...a.quotas, ...b.quotas]),
  isAtMost: (a, b) =>
    shared(a.sure, b.sure) === countOf(a.sure) &&
    a.quotas.every((quota) => [whole(b.sure), ...b.quotas].some((other) => implies(other, quota))),
}

/**
 * A lower bound on the days of a period on which a triple holds. It is greedy: quotas are taken in order of their ends,
 * and each takes its latest days, since those overlap the later quotas most. A quota with gaps is treated as if it had
 * none, which can only lower the result.
 */
export function fewestDays({ sure, quotas }: Time, period: Period): number {
  let days = intersect(sure, [period])
  const within = quotas
    .map((quota) => both(quota, whole([period])))
    .filter(({ count }) => count > 0)
    .map(({ days: own, count }) => ({ count, from: own[0][0], until: own[own.length - 1][1] }))
  for (const { from, until, count } of within.sort((a, b) => a.until - b.until)) {
    // The days taken from `start` on grow one at a time, so a search finds the start that gives just enough.
    const taking = (start: number): Days => (start > until ? days : unite(days, [[start, until]]))
    let [low, high] = [from, until + 1]
    while (low < high) {
      const middle = Math.ceil((low + high) / 2)
      if (shared(taking(middle), [[from, until]]) >= count) low = middle
      else high = middle - 1
    }
    days = taking(low)
  }
  return countOf(days)
}
