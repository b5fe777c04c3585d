/**
 * Searches in text: CONTAINS, STRSTARTS, STRENDS or REGEX, for a constant, in a variable under any of STR, LCASE and
 * UCASE. Nearly every text differs and nearly none matches, so these are tried on the terms' keys, and no value is made.
 */
import { Kind, kindOfKey, type TermKey } from '../../../common/src/index.js'
import { constantOf, variableOf, type Expression, type Variable } from '../algebra/operations.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { regex } from '../regex/index.js'
import { isSimple, valueOf } from '../values/values.js'
import { REGEX_WORK } from './expression.js'

/** A longer text or constant is left to the functions themselves, which can pause. */
const LONGEST_TEXT = 4_096
const LONGEST_CONSTANT = 256

export interface TextSearch {
  variable: Variable
  /** What to count for each test, beside the length of the key. */
  work: number
  /** Undefined if the key alone does not settle it quickly, as for a term that gives an error. */
  test: (key: TermKey) => boolean | undefined
}

function testFor(name: string, [part, flags = '']: string[], pace: QueryPace): ((text: string) => unknown) | undefined {
  if (name === 'contains') return (text) => text.includes(part)
  if (name === 'strstarts') return (text) => text.startsWith(part)
  if (name === 'strends') return (text) => text.endsWith(part)
  const expression = regex(part, flags)
  return typeof expression === 'string' ? undefined : (text) => expression.test(text, pace)
}

const SEARCHES = new Set(['contains', 'strstarts', 'strends', 'regex'])

/** Undefined if the condition is no such search. */
export function textSearchOf(condition: Expression<unknown>, pace: QueryPace): TextSearch | undefined {
  if (condition.type !== 'call' || !SEARCHES.has(condition.name) || condition.args.length < 2) return undefined
  const constants = condition.args.slice(1).flatMap((argument) => {
    const key = constantOf(argument)
    const value = key !== undefined && key.length <= LONGEST_CONSTANT ? valueOf(key) : undefined
    return value && isSimple(value) ? value.text : []
  })
  /** The innermost first. */
  const changes: string[] = []
  let [source] = condition.args
  for (; source.type === 'call' && ['str', 'lcase', 'ucase'].includes(source.name); [source] = source.args)
    changes.unshift(source.name)
  const variable = variableOf(source)
  if (variable === undefined || constants.length < condition.args.length - 1) return undefined
  const holds = testFor(condition.name, constants, pace)
  const takesAnyTerm = changes.at(0) === 'str'

  function test(key: TermKey): boolean | undefined {
    const kind = kindOfKey(key)
    const end = kind === Kind.literal ? key.lastIndexOf('"') : -1
    const isString = end > 0 && (end === key.length - 1 || key[end + 1] === '@')
    if (key.length > LONGEST_TEXT || !(isString || (takesAnyTerm && (end > 0 || kind === Kind.iri)))) return undefined
    let text = end > 0 ? key.slice(1, end) : key
    for (const change of changes)
      if (change !== 'str') text = change === 'lcase' ? text.toLowerCase() : text.toUpperCase()
    const found = holds?.(text)
    return typeof found === 'boolean' ? found : undefined
  }
  return { variable, work: condition.name === 'regex' ? REGEX_WORK : STEP, test }
}
