/** jsonld-streaming-parser, made to keep long integers whole, and to tell of the bad values that JSON-LD lets it drop. */
import { randomUUID } from 'node:crypto'
import type * as RdfJs from '@rdfjs/types'
import { JsonLdParser, type IJsonLdParserOptions } from 'jsonld-streaming-parser'
import { codeOf, messageOf, XSD } from '../../../common/src/index.js'

/** The private parts that this needs, for which its version is pinned. */
interface Insides {
  jsonParser: { numberReviver(text: string, ...place: unknown[]): unknown; onToken(token: number, text: string): void }
  util: {
    valueToTerm(...given: unknown[]): Promise<RdfJs.Term[]>
    unaliasKeyword(...given: unknown[]): Promise<unknown>
  }
  parsingContext: { emitError(error: Error): void }
}

const STRING_TOKEN = 0xa
/** From 10²¹ on, JSON-LD makes a number a double. */
const LONG_INTEGER = /^-?\d{16,21}$/
const BAD_TAGS = ['invalid language-tagged string', 'invalid base direction']

const STEPS_AT_ONCE = 256

export interface Hooks {
  /** Awaited now and then, as the parser works through what it holds. */
  pause(): Promise<void>
  /** A value was dropped. */
  dropped(cause: string): void
  /** This IRI looks wrong, and the statements with it are yet to come. */
  doubtful(iri: string): void
}

export function newParser(options: IJsonLdParserOptions, given: RdfJs.DataFactory, hooks: Hooks): JsonLdParser {
  // A long integer passes as a text after this mark, and gets its type back when it is made a literal.
  const mark = randomUUID()
  const dataFactory = Object.assign(Object.create(given) as RdfJs.DataFactory, {
    literal(content: string | number | boolean, type?: Parameters<RdfJs.DataFactory['literal']>[1]): RdfJs.Literal {
      const value = String(content)
      if (!value.includes(mark)) return given.literal(value, type)
      if (!value.startsWith(mark)) return given.literal(value.replace(new RegExp(`"${mark}(.*?)"`, 'g'), '$1'), type)
      const isTyped = typeof type === 'object' && (type as object | null) !== null && 'termType' in type
      return given.literal(value.slice(mark.length), isTyped ? type : given.namedNode(`${XSD}integer`))
    },
  })
  const parser = new JsonLdParser({ ...options, dataFactory, strictValues: true })
  const { jsonParser, util, parsingContext } = parser as unknown as Insides

  const revive = jsonParser.numberReviver.bind(jsonParser)
  jsonParser.numberReviver = (text, ...place) =>
    LONG_INTEGER.test(text) ? jsonParser.onToken(STRING_TOKEN, mark + text) : revive(text, ...place)

  const toTerms = util.valueToTerm.bind(util)
  util.valueToTerm = (...all) =>
    toTerms(...all).catch((error: unknown) => {
      if (!BAD_TAGS.includes(codeOf(error) ?? '')) throw error
      hooks.dropped(messageOf(error))
      return []
    })

  // The parser would do a whole document without a turn of the event loop. Each of its steps looks up a keyword.
  const unalias = util.unaliasKeyword.bind(util)
  let steps = 0
  util.unaliasKeyword = (...all) =>
    ++steps % STEPS_AT_ONCE === 0 ? hooks.pause().then(() => unalias(...all)) : unalias(...all)

  const emitError = parsingContext.emitError.bind(parsingContext)
  parsingContext.emitError = (error) => {
    const [, place, iri] = /^Invalid (predicate|resource|term) IRI: (.*)/s.exec(error.message) ?? ['', '', '']
    // A key that is no IRI, and that the context does not define, is meant to be passed over.
    if (place === 'predicate' && /^[a-z][\w+.-]*:/i.test(iri)) hooks.dropped(`the key "${iri}" is not a valid IRI`)
    else if (place === 'resource' || place === 'term') hooks.doubtful(iri)
    else if (place === '' && !error.message.startsWith('Unknown keyword')) emitError(error)
  }
  return parser
}
