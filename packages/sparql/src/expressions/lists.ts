/** IN and NOT IN with a list of constants, as a lookup in a hash table. */
import { entry, MAX_DIGITS } from '../../../common/src/index.js'
import { constantOf, type Expression } from '../algebra/operations.js'
import { bucketsOf, equal, hasOneSpelling, valueOf, type Outcome, type Value } from '../values/values.js'

/** A shorter list is quicker read through. */
const SHORT_LIST = 4

const isCompared = ({ type }: Value): boolean => type === 'moment' || type === 'triple'

/** Members of one sort give an error with the same values, unless they are dates or triple terms. */
function sortOf(value: Value): string {
  if (value.type === 'moment') return `${value.moment.kind} ${String(value.moment.zone === '')}`
  return value.type === 'string' && value.language !== '' ? 'tagged' : value.type
}

export class ConstantList {
  /** The most members that one test may have to compare with. */
  readonly mostCompared: number
  readonly #keys = new Set<string>()
  readonly #buckets = new Map<number | string, Value[]>()
  readonly #sorts = new Map<string, Value[]>()

  constructor(members: readonly Value[]) {
    for (const member of members) {
      if (hasOneSpelling(member)) this.#keys.add(member.key)
      else entry(this.#buckets, bucketsOf(member).near, () => []).push(member)
      const ofSort = entry(this.#sorts, sortOf(member), () => [])
      if (ofSort.length === 0 || isCompared(member)) ofSort.push(member)
    }
    this.mostCompared = [...this.#buckets.values(), ...this.#sorts.values()].reduce(
      (most, { length }) => Math.max(most, length),
      1,
    )
  }

  /** Undefined, an error, if no member is equal and one cannot be compared. */
  has(value: Outcome): boolean | undefined {
    if (value === undefined) return undefined
    const isFound = hasOneSpelling(value)
      ? this.#keys.has(value.key)
      : this.#buckets.get(bucketsOf(value).near)?.some((member) => equal(value, member) === true)
    if (isFound) return true
    for (const [sort, members] of this.#sorts) {
      // Two dates of one sort can always be compared.
      if (value.type === 'moment' && sort === sortOf(value)) continue
      const mayDiffer = members[0].type === value.type
      if ((mayDiffer ? members : members.slice(0, 1)).some((member) => equal(value, member) === undefined))
        return undefined
    }
    return false
  }
}

const LISTS = new WeakMap<object, ConstantList | undefined>()

/** @param args Those of IN or NOT IN: the subject, and then the members. */
export function constantListOf(args: readonly Expression<unknown>[]): ConstantList | undefined {
  if (args.length <= SHORT_LIST) return undefined
  if (!LISTS.has(args)) {
    const keys = args.slice(1).map(constantOf)
    const isPlain = keys.every((key): key is string => key !== undefined && key.length < MAX_DIGITS)
    LISTS.set(args, isPlain ? new ConstantList(keys.map(valueOf)) : undefined)
  }
  return LISTS.get(args)
}
