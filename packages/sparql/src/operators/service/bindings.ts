/**
 * Sends the values of one variable along with a SERVICE pattern, so that only rows that can join come back.
 *
 * Literals need care. Virtuoso holds "a" and "a"^^xsd:string apart, finds a float only by a double, gives numbers,
 * booleans and dates back in its own spelling, and refuses a query with an ill-typed number. So each such literal is
 * sent in every spelling that may be needed, with a number that identifies its rows in the reply.
 */
import {
  entry,
  Kind,
  kindOfKey,
  literalKey,
  literalParts,
  writeTerm,
  XSD,
  XSD_STRING,
  type Allowance,
  type TermKey,
} from '../../../../common/src/index.js'
import type { Variable } from '../../algebra/operations.js'
import { isNumericType, toDouble } from '../../values/numbers.js'
import { valueOf } from '../../values/values.js'
import { unusedVariable, type RemoteRow, type Selection } from './paging.js'

/** Public endpoints refuse very long queries. */
const VALUES_PER_REQUEST = 1000
const CHARACTERS_PER_REQUEST = 2 ** 18

export interface BoundSelection extends Selection {
  /** Puts the term that was sent back into a row of the reply. Undefined if the row is to be dropped. */
  restore: (row: RemoteRow) => RemoteRow | undefined
}

function* groupsOf(keys: readonly TermKey[]): Generator<TermKey[]> {
  for (let from = 0, to = 0; from < keys.length; from = to) {
    for (let size = 0; to < keys.length && to - from < VALUES_PER_REQUEST && size < CHARACTERS_PER_REQUEST;)
      size += keys[to++].length
    yield keys.slice(from, to)
  }
}

const datatypeOf = (key: TermKey): string => (kindOfKey(key) === Kind.literal ? literalParts(key).datatype : '')
const isIllTyped = (key: TermKey): boolean => isNumericType(datatypeOf(key)) && valueOf(key).type === 'other'

function spellingsOf(key: TermKey): string[] {
  const [written, value] = [writeTerm(key), valueOf(key)]
  if (datatypeOf(key) === XSD_STRING) return [written, `${written}^^<${XSD_STRING}>`]
  const float = value.type === 'number' && value.number.kind === 'float' ? toDouble(value.number) : NaN
  return Number.isFinite(float) ? [written, writeTerm(literalKey(String(float), `${XSD}double`))] : [written]
}

function withLiterals(whole: Selection, variable: Variable, keys: TermKey[], allowance: Allowance): BoundSelection {
  const tag = unusedVariable(whole, 'n')
  const sent = keys.flatMap((key) => spellingsOf(key).map((text, spelling) => ({ key, text, spelling })))
  // Given one row, Virtuoso puts its value in the reply in place of the stored one, with a datatype of its own choice.
  const rows = [...sent.map(({ text }, at) => `(${text} ${at})`), '(<urn:somerdfs:nothing> -1)']
  const variables = [...whole.variables, tag]
  /**
   * How often each row has come under each of a literal's two spellings. An endpoint that treats the two as one term
   * sends the row under both, and it must be given only once.
   */
  const counts = new Map<string, number[]>()
  return {
    ...whole,
    variables,
    pattern: `{ VALUES (${variable} ${tag}) { ${rows.join(' ')} } ${whole.pattern}\n}`,
    restore(row) {
      const [number, theirs] = [row.get(tag.slice(1)), row.get(variable.slice(1))]
      if (number === undefined || theirs === undefined) return row
      const ours = sent[Number(literalParts(number).value)] as (typeof sent)[number] | undefined
      if (ours === undefined || datatypeOf(theirs) !== datatypeOf(ours.key)) return undefined
      const restored = new Map(row).set(variable.slice(1), ours.key)
      const identity = JSON.stringify(whole.variables.map((each) => restored.get(each.slice(1))))
      const seen = entry(counts, identity, () => {
        allowance.take(2 * identity.length + 96)
        return [0, 0]
      })
      return ++seen[ours.spelling] > seen[1 - ours.spelling] ? restored : undefined
    },
  }
}

/** Selects by `FILTER(STR(…) IN …)`, for terms that cannot be written in a query. That is slow, but they are rare. */
function byText(
  whole: Selection,
  variable: Variable,
  keys: TermKey[],
  repaired: ReadonlyMap<TermKey, string>,
): BoundSelection {
  const texts = keys.flatMap((key) => (repaired.has(key) ? [key, repaired.get(key) ?? key] : literalParts(key).value))
  const listed = texts.map((text) => writeTerm(literalKey(text)))
  const wanted = new Set(keys)
  return {
    ...whole,
    pattern: `{ ${whole.pattern}\nFILTER(STR(${variable}) IN (${listed.join(', ')})) }`,
    restore: (row) => (wanted.has(row.get(variable.slice(1)) ?? '') ? row : undefined),
  }
}

/** @param repaired The IRIs that an endpoint sent in an invalid form, with that form. */
export function* boundTo(
  whole: Selection,
  variable: Variable,
  keys: readonly TermKey[],
  repaired: ReadonlyMap<TermKey, string>,
  allowance: Allowance,
): Generator<BoundSelection> {
  const [plain, literals, unwritable]: TermKey[][] = [[], [], []]
  for (const key of keys) {
    const kind = kindOfKey(key)
    // A blank node of ours can equal nothing there. Virtuoso ignores a tag's case only in VALUES of one column.
    if (repaired.has(key) || isIllTyped(key)) unwritable.push(key)
    else if (kind !== Kind.blank)
      (kind === Kind.literal && literalParts(key).language === '' ? literals : plain).push(key)
  }
  for (const group of groupsOf(plain)) {
    const values = group.map((key) => writeTerm(key)).join(' ')
    yield { ...whole, pattern: `{ VALUES ${variable} { ${values} } ${whole.pattern}\n}`, restore: (row) => row }
  }
  for (const group of groupsOf(literals)) yield withLiterals(whole, variable, group, allowance)
  for (const group of groupsOf(unwritable)) yield byText(whole, variable, group, repaired)
}
