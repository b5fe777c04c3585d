/** Exact decimal numbers, as scaled integers. */

/** `units` × 10^−`scale`. The scale is never negative. */
export interface Decimal {
  units: bigint
  scale: number
}

/** The places that a quotient keeps. */
const DIVISION_PLACES = 24

const POWERS = Array.from({ length: 64 }, (_, exponent) => 10n ** BigInt(exponent))
const tenTo = (exponent: number): bigint => POWERS.at(exponent) ?? 10n ** BigInt(exponent)
const unitsAt = ({ units, scale }: Decimal, places: number): bigint =>
  places === scale ? units : units * tenTo(places - scale)

export const magnitude = (value: bigint): bigint => (value < 0n ? -value : value)
export const compareIntegers = (a: bigint, b: bigint): number => (a < b ? -1 : Number(a > b))

/** Rounds down, where `/` rounds towards zero. The divisor is positive. */
export const floorDivide = (dividend: bigint, divisor: bigint): bigint =>
  (dividend < 0n ? dividend - divisor + 1n : dividend) / divisor

export const whole = (value: bigint | number): Decimal => ({ units: BigInt(value), scale: 0 })

/** The text must be digits, with perhaps a sign and a point. */
export function parseDecimal(text: string): Decimal {
  const point = text.indexOf('.')
  if (point < 0) return { units: BigInt(text), scale: 0 }
  return { units: BigInt(text.slice(0, point) + text.slice(point + 1)), scale: text.length - point - 1 }
}

/** The shortest decimal that reads back as this finite number. */
export function decimalOf(value: number): Decimal {
  const [mantissa, exponent] = value.toExponential().split('e')
  const { units, scale: places } = parseDecimal(mantissa)
  const scale = places - Number(exponent)
  return scale < 0 ? whole(units * tenTo(-scale)) : { units, scale }
}

/** With no needless zero or point. */
export function formatDecimal({ units, scale }: Decimal): string {
  const digits = String(magnitude(units)).padStart(scale + 1, '0')
  const point = digits.length - scale
  let end = digits.length
  while (end > point && digits[end - 1] === '0') end--
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${end > point ? `.${digits.slice(point, end)}` : ''}`
}

export function compareDecimals(a: Decimal, b: Decimal): number {
  const scale = Math.max(a.scale, b.scale)
  return compareIntegers(unitsAt(a, scale), unitsAt(b, scale))
}

export const opposite = ({ units, scale }: Decimal): Decimal => ({ units: -units, scale })

export function plus(a: Decimal, b: Decimal): Decimal {
  const scale = Math.max(a.scale, b.scale)
  return { units: unitsAt(a, scale) + unitsAt(b, scale), scale }
}

export const minus = (a: Decimal, b: Decimal): Decimal => plus(a, opposite(b))
export const times = (a: Decimal, b: Decimal): Decimal => ({ units: a.units * b.units, scale: a.scale + b.scale })

/** A half in the last place is rounded away from zero. Undefined if the divisor is zero. */
export function divided(a: Decimal, b: Decimal): Decimal | undefined {
  if (b.units === 0n) return undefined
  const dividend = magnitude(a.units) * tenTo(b.scale + DIVISION_PLACES)
  const divisor = magnitude(b.units) * tenTo(a.scale)
  const units = (2n * dividend + divisor) / (2n * divisor)
  return { units: a.units < 0n === b.units < 0n ? units : -units, scale: DIVISION_PLACES }
}

export const floor = ({ units, scale }: Decimal): bigint => floorDivide(units, tenTo(scale))
export const ceil = (value: Decimal): bigint => -floor(opposite(value))
/** A half goes upwards. */
export const round = (value: Decimal): bigint => floor(plus(value, { units: 5n, scale: 1 }))
export const truncate = ({ units, scale }: Decimal): bigint => units / tenTo(scale)
