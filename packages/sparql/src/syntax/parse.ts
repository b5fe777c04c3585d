/** Parses a query or an update to the algebra, and turns the parser's errors into messages with a line and a column. */
import type { SparqlQuery } from '@traqula/rules-sparql-1-2'
import { InputError, messageOf, type PrefixTable } from '../../../common/src/index.js'
import type { Query, Request, Update } from '../algebra/operations.js'
import { parseTree, Unexpected } from './grammar.js'
import { translateQuery, translateStep } from './requests.js'
import { codeOf, withoutComments } from './scan.js'
import { Refusal, Resolver, unknownPrefix } from './tree.js'

export interface ParseOptions {
  /** Prefixes that the text may use without declaring them. */
  prefixes?: PrefixTable
  baseIRI?: string
}

/** What is wrong with a text, and at which character. */
export class Fault extends Error {
  constructor(
    readonly offset: number,
    cause: string,
  ) {
    super(cause)
  }

  in(text: string): InputError {
    let [line, start] = [1, 0]
    for (const { 0: end, index } of text.slice(0, this.offset).matchAll(/\r\n?|\n/g))
      [line, start] = [line + 1, index + end.length]
    return new InputError(`line ${line}, column ${this.offset - start + 1}: ${this.message}`)
  }
}

function located<T>(text: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    throw error instanceof Fault ? error.in(text) : error
  }
}

/**
 * Reads a query or an update. Anything wrong with it is an InputError that gives the line.
 * It blocks the event loop until it has finished, so text from a client goes through `parseWithin`.
 */
export function parse(text: string, options: ParseOptions = {}): Request {
  return located(text, () => parseOrFault(text, options))
}

export function parseOrFault(text: string, options: ParseOptions): Request {
  return read(text, options, (tree, resolver) => {
    if (tree.type === 'update') {
      const steps = tree.updates.flatMap(({ context, operation }) => {
        resolver.visit([context, operation])
        return operation === undefined ? [] : translateStep(operation, resolver)
      })
      return { type: 'update', steps }
    }
    resolver.visit([tree.context, { ...tree, context: [] }])
    const query = translateQuery(tree, resolver)
    // Traqula lists the variables of SELECT * by the alphabet. People expect them as they come in the text.
    if (tree.subType === 'select' && tree.variables.some(({ type }) => type === 'wildcard')) {
      const firsts = new Map<string, number>()
      for (const { 1: name, index } of codeOf(text).matchAll(/[?$]([\p{L}\p{N}_]+)/gu))
        if (!firsts.has(`?${name}`)) firsts.set(`?${name}`, index)
      query.variables = query.variables.toSorted((a, b) => (firsts.get(a) ?? -1) - (firsts.get(b) ?? -1))
    }
    return query
  })
}

/** Tells what a text is if it is valid SPARQL, even where it calls a function that we lack, and throws if not. */
export function checkSyntax(text: string, options: ParseOptions = {}): Request['type'] {
  const typeOf = (tree: SparqlQuery, resolver: Resolver): Request['type'] => {
    resolver.visit(
      tree.type === 'update'
        ? tree.updates.map(({ context, operation }) => [context, operation])
        : [tree.context, { ...tree, context: [] }],
    )
    return tree.type
  }
  return located(text, () => read(text, options, typeOf))
}

function read<T>(
  text: string,
  { prefixes = {}, baseIRI }: ParseOptions,
  use: (tree: SparqlQuery, resolver: Resolver) => T,
): T {
  try {
    checkNesting(text)
    const bare = withoutComments(text)
    return use(parseTree(bare, prefixes), new Resolver(bare, prefixes, baseIRI))
  } catch (error) {
    throw new Fault(...diagnose(text, error))
  }
}

export const TOO_DEEP = 'the text has thousands of operators, FILTERs or OPTIONALs in a row: use IN or VALUES'
/** Counted in nested objects and arrays, two for each operator. The later stages recurse, on a smaller stack. */
const MAX_DEPTH = 3_000

/** About how many bytes a request takes if none of its strings share memory, as after a copy between threads. */
export function sizeOf(request: Request): number {
  const seen = new Set<object>()
  const size = (value: unknown, depth: number): number => {
    if (typeof value === 'string') return 24 + value.length
    if (typeof value !== 'object' || value === null || seen.has(value)) return 8
    if (depth > MAX_DEPTH) throw new Fault(0, TOO_DEEP)
    // The sets of a query are shared by its patterns.
    if (value instanceof Set) seen.add(value)
    let total = 48
    for (const part of Symbol.iterator in value ? (value as Iterable<unknown>) : Object.values(value))
      total += size(part, depth + 1)
    return total
  }
  return size(request, 0)
}

/** Every stage from parsing to evaluation recurses on brackets. This limit keeps them all within the stack. */
const MAX_NESTING = 128

function checkNesting(text: string): void {
  if ((text.match(/[{([]/g)?.length ?? 0) <= MAX_NESTING) return
  let depth = 0
  for (const { 0: bracket, index } of codeOf(text).matchAll(/[{([\])}]/g)) {
    depth += '{(['.includes(bracket) ? 1 : -1
    if (depth > MAX_NESTING) throw new Refusal(`brackets are nested more than ${MAX_NESTING} deep`, index)
  }
}

/** Where the fault is and what it is. Traqula gives a position only for faults of grammar. */
function diagnose(text: string, error: unknown): [offset: number, cause: string] {
  if (error instanceof Unexpected) {
    const { image, startOffset } = error.token
    return Number.isNaN(startOffset)
      ? [text.trimEnd().length, 'the text ends too early; is a "}" or a term missing?']
      : [startOffset, `did not expect ${JSON.stringify(image.slice(0, 60))} here`]
  }
  if (error instanceof Refusal)
    return [typeof error.near === 'number' ? error.near : find(text, error.near), error.message]
  if (error instanceof RangeError) return [0, TOO_DEEP]

  const message = messageOf(error)
  const stray = /^unexpected character: .* at offset: (\d+)/su.exec(message)
  if (stray !== null) {
    const word = /^\S{0,40}/u.exec(text.slice(Number(stray[1])))?.[0] ?? ''
    return [Number(stray[1]), /^["']/.test(word) ? 'this string is not closed' : `cannot read ${JSON.stringify(word)}`]
  }
  if (message.startsWith('Cannot create blanknodes')) {
    const cause =
      'what is deleted cannot have a blank node: use a variable, and name an annotation, as in ~?note {| … |}'
    return [Math.max(0, codeOf(text).search(/(?<=\bDELETE\b[^]*)(?:\{\||\[|_:)/i)), cause]
  }
  const prefix = /^Unknown prefix: (.*)/.exec(message)?.[1]
  if (prefix !== undefined) return [find(text, `${prefix}:`), unknownPrefix(prefix)]
  return [find(text, /\?\w+|_:\w+|GROUP/.exec(message)?.[0] ?? 'SELECT'), message]
}

/** The offset of the first use of a word outside strings, IRIs and comments; failing that, of anywhere; or 0. */
function find(text: string, word: string): number {
  const escaped = word
    .slice(0, 200)
    .replace(/[^\p{L}\p{N}_]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`)
  const offset = codeOf(text).search(new RegExp(`(?<![\\p{L}\\p{N}_:?$-])${escaped}`, 'iu'))
  return offset >= 0 ? offset : Math.max(0, text.indexOf(word))
}

export function expectQuery(request: Request): Query {
  if (request.type === 'query') return request
  throw new InputError(`line 1: expected a query, but this is ${request.steps.length > 0 ? 'an update' : 'empty'}`)
}

export function expectUpdate(request: Request): Update {
  if (request.type === 'update') return request
  throw new InputError('line 1: expected an update, but this is a query')
}
