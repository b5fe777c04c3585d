/** Dates as day numbers, and sets of days as lists of periods. */

/** Every day number is a small integer to V8. The first and the last stand for a period with no start and no end. */
export const [FIRST_DAY, LAST_DAY] = [0, 2 ** 30 - 1]
const [EPOCH, DAY_MS] = [2 ** 29, 86_400_000]

/** Both ends included. */
export type Period = readonly [from: number, until: number]
/** A set of days: periods in ascending order, of which no two overlap or are adjacent. */
export type Days = readonly Period[]

export const countOf = (days: Days): number => days.reduce((total, [from, until]) => total + until - from + 1, 0)

export function unite(a: Days, b: Days): Days {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a
  const united: [number, number][] = []
  for (const [from, until] of [...a, ...b].sort((x, y) => x[0] - y[0])) {
    const last = united.at(-1)
    if (last !== undefined && from <= last[1] + 1) last[1] = Math.max(last[1], until)
    else united.push([from, until])
  }
  return united
}

export function intersect(a: Days, b: Days): Days {
  const shared: Period[] = []
  for (let [i, j] = [0, 0]; i < a.length && j < b.length; a[i][1] < b[j][1] ? i++ : j++) {
    const period = [Math.max(a[i][0], b[j][0]), Math.min(a[i][1], b[j][1])] as const
    if (period[0] <= period[1]) shared.push(period)
  }
  return shared
}

const DATE = /^(-?\d{4,6})(?:-(\d\d)(?:-(\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?)?)?(?:Z|[+-]\d\d:\d\d)?$/

/** The days of a year, a month or a date, ignoring any time of day and zone. Undefined for any other text. */
export function readDate(text: string): Period | undefined {
  const parts = DATE.exec(text.trim())
  const [year, month, day] = [parts?.at(1), parts?.at(2), parts?.at(3)]
  const start = new Date(0)
  start.setUTCFullYear(Number(year), Number(month ?? 1) - 1, Number(day ?? 1))
  if (start.getUTCMonth() !== Number(month ?? 1) - 1) return undefined
  const end = new Date(start)
  if (day === undefined) end.setUTCMonth(Number(month ?? 12), 0)
  return Number.isNaN(end.getTime()) ? undefined : [EPOCH + start.getTime() / DAY_MS, EPOCH + end.getTime() / DAY_MS]
}

/** As in ISO 8601, with `..` for an open end. */
export function writePeriod(period: Period): string {
  const write = (day: number): string => {
    const date = new Date((day - EPOCH) * DAY_MS)
    return Number.isNaN(date.getTime()) ? '..' : date.toISOString().replace(/T.*/, '').replace(/^-00/, '-')
  }
  return period.map(write).join('/')
}
