import { Parser } from '@traqula/parser-sparql-1-2'
import { AstFactory, type SparqlQuery } from '@traqula/rules-sparql-1-2'
import { InputError, messageOf, type PrefixTable } from '../../common/src/index.js'
import type { Query, Request, Update } from './operations.js'
import { translateQuery, translateStep } from './requests.js'
import { Refusal, Resolver, unknownPrefix } from './tree.js'

export interface ParseOptions {
  /** Prefixes that the text may use without declaring them. */
  prefixes?: PrefixTable
  baseIRI?: string
}

/** The token at which the grammar failed. Its offset is NaN at the end of the text. */
class Unexpected extends Error {
  constructor(readonly token: { image: string; startOffset: number }) {
    super()
  }
}

/** Parser hands all its options to Traqula's builder, which takes `errorHandler`, though its own type leaves that out. */
const PARSER_OPTIONS: object = {
  defaultContext: { astFactory: new AstFactory() },
  lexerConfig: { positionTracking: 'full' },
  errorHandler: ([{ token }]: Pick<Unexpected, 'token'>[]): never => {
    throw new Unexpected(token)
  },
}

let parser: Parser | undefined

/** Reads a query or an update. Anything wrong with it is an InputError that gives the line. */
export function parse(text: string, options: ParseOptions = {}): Request {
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
      const mentions = Array.from(codeOf(text).matchAll(/[?$]([\p{L}\p{N}_]+)/gu), ([, name]) => `?${name}`)
      query.variables = query.variables.toSorted((a, b) => mentions.indexOf(a) - mentions.indexOf(b))
    }
    return query
  })
}

/** Tells what a text is if it is valid SPARQL, even where it calls a function that we lack, and throws if not. */
export function checkSyntax(text: string, options: ParseOptions = {}): Request['type'] {
  return read(text, options, (tree, resolver) => {
    resolver.visit(
      tree.type === 'update'
        ? tree.updates.map(({ context, operation }) => [context, operation])
        : [tree.context, { ...tree, context: [] }],
    )
    return tree.type
  })
}

function read<T>(
  text: string,
  { prefixes = {}, baseIRI }: ParseOptions,
  use: (tree: SparqlQuery, resolver: Resolver) => T,
): T {
  // Building the parser takes as long as a thousand parses, and a peer that only serves never needs one.
  parser ??= new Parser(PARSER_OPTIONS)
  try {
    checkNesting(text)
    return use(parser.parse(text, { prefixes: { ...prefixes } }), new Resolver(text, prefixes, baseIRI))
  } catch (error) {
    const [offset, cause] = diagnose(text, error)
    const before = text.slice(0, offset).split(/\r\n?|\n/)
    throw new InputError(`line ${before.length}, column ${before[before.length - 1].length + 1}: ${cause}`)
  }
}

/** Every stage from here to the last operator recurses, and none is to be the one that runs out of stack. */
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
  if (error instanceof RangeError)
    return [0, 'the text is nested too deeply, or has thousands of operators or FILTERs in a row: use IN or VALUES']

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

const STRINGS_IRIS_AND_COMMENTS = /"""[^]*?"""|'''[^]*?'''|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|<[^<>\s]*>|#.*/g

const codeOf = (text: string): string => text.replace(STRINGS_IRIS_AND_COMMENTS, (part) => ' '.repeat(part.length))

/** The offset of the first use of a word outside strings, IRIs and comments; failing that, of anywhere; or 0. */
function find(text: string, word: string): number {
  const escaped = word.replace(
    /[^\p{L}\p{N}_]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`,
  )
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
