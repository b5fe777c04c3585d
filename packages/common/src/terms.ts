/**
 * The two forms that an RDF term takes inside the system.
 *
 * A **key** is a string that is equal for equal terms. It is what is stored and what goes on the wire:
 * `http://…` (an absolute IRI), `_:label`, `"text"`, `"text"@en`, `"text"@ar--rtl`, `"text"^^http://…`, or a JSON
 * array of three keys for a triple term. Nothing in a key is escaped: a literal's text ends at the last quote.
 *
 * A **TermId** is an integer that stands for a key in one store or one query. Its two low bits give its kind.
 */
import type * as RdfJs from '@rdfjs/types'
import { DataFactory } from 'rdf-data-factory'
import { InputError } from './errors.js'
import { RDF, XSD_STRING } from './vocabulary.js'

export type TermKey = string
export type TripleKeys = readonly [subject: TermKey, predicate: TermKey, object: TermKey]
export type QuadKeys = readonly [subject: TermKey, predicate: TermKey, object: TermKey, graph: TermKey]
export type TermId = number & { readonly brand: 'TermId' }

export const DEFAULT_GRAPH: TermKey = ''
/** The default graph in a store; an unbound variable in a row. */
export const NO_TERM = 0 as TermId

/** The greatest length of a term, in UTF-16 code units. The longest still fits in one message between peers. */
export const MAX_TERM_CHARACTERS = 2 ** 24
export const TERM_TOO_LONG = `a term is longer than the limit of ${MAX_TERM_CHARACTERS.toLocaleString('en')} characters`

export const Kind = { iri: 0, blank: 1, literal: 2, triple: 3 } as const
export type Kind = (typeof Kind)[keyof typeof Kind]

export function kindOfKey(key: TermKey): Kind {
  const first = key[0]
  return first === '"' ? Kind.literal : first === '_' ? Kind.blank : first === '[' ? Kind.triple : Kind.iri
}

export const termId = (serial: number, key: TermKey): TermId => ((serial << 2) | kindOfKey(key)) as TermId
export const serialOf = (id: number): number => id >>> 2
export const kindOf = (id: number): Kind => (id & 3) as Kind
/** Whether the term may be a subject. */
export const isResource = (id: number): boolean => (id & 3) <= Kind.blank

export interface LiteralParts {
  value: string
  datatype: string
  language: string
  direction: '' | 'ltr' | 'rtl'
}

export function literalKey(value: string, datatype = XSD_STRING, language = '', direction = ''): TermKey {
  if (language !== '') return `"${value}"@${language.toLowerCase()}${direction === '' ? '' : `--${direction}`}`
  return datatype === XSD_STRING ? `"${value}"` : `"${value}"^^${datatype}`
}

export function literalParts(key: TermKey): LiteralParts {
  const end = key.lastIndexOf('"')
  const value = key.slice(1, end)
  if (key[end + 1] !== '@') return { value, datatype: key.slice(end + 3) || XSD_STRING, language: '', direction: '' }
  const [language, direction] = key.slice(end + 2).split('--')
  return direction === 'ltr' || direction === 'rtl'
    ? { value, datatype: `${RDF}dirLangString`, language, direction }
    : { value, datatype: `${RDF}langString`, language, direction: '' }
}

/** Each level doubles the escapes in a key. */
const MAX_TRIPLE_NESTING = 12

const nestingOf = (key: TermKey): number =>
  kindOfKey(key) === Kind.triple ? 1 + Math.max(...tripleParts(key).map(nestingOf)) : 0

export function tripleKey(triple: TripleKeys): TermKey {
  if (triple.some((part) => nestingOf(part) >= MAX_TRIPLE_NESTING))
    throw new TooDeep(`triple terms are nested more than ${MAX_TRIPLE_NESTING} deep`)
  const key = JSON.stringify(triple)
  if (key.length > MAX_TERM_CHARACTERS) throw new TooDeep(TERM_TOO_LONG)
  return key
}

export class TooDeep extends InputError {}

export const tripleParts = (key: TermKey): TripleKeys => JSON.parse(key) as TripleKeys

/** Replaces the label of each blank node in a term, including those inside a triple term. */
export function relabel(key: TermKey, rename: (label: string) => string): TermKey {
  const kind = kindOfKey(key)
  if (kind === Kind.blank) return `_:${rename(key.slice(2))}`
  if (kind !== Kind.triple) return key
  const [subject, predicate, object] = tripleParts(key)
  return tripleKey([relabel(subject, rename), predicate, relabel(object, rename)])
}

// eslint-disable-next-line no-control-regex -- IRIs may not hold control characters
const ABSOLUTE_IRI = /^[a-z][a-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*$/i
export const isAbsoluteIri = (text: string): boolean => ABSOLUTE_IRI.test(text)

const LANGUAGE = /^@[a-z]+(?:-[a-z0-9]+)*(?:--(?:ltr|rtl))?$/

/** Whether a string is the key of a term. Writers rely on it: only a literal's text is ever escaped. */
export function isKey(key: string): boolean {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return isAbsoluteIri(key)
    case Kind.blank:
      return /^_:\w+$/.test(key)
    case Kind.literal: {
      const end = key.lastIndexOf('"')
      const suffix = key.slice(end + 1)
      return (
        end > 0 &&
        (suffix === '' || LANGUAGE.test(suffix) || (suffix.startsWith('^^') && isAbsoluteIri(suffix.slice(2))))
      )
    }
    case Kind.triple:
      try {
        const parts: unknown = JSON.parse(key)
        return (
          Array.isArray(parts) && parts.length === 3 && parts.every((part) => typeof part === 'string' && isKey(part))
        )
      } catch {
        return false
      }
  }
}

export function keyOf(term: RdfJs.Term): TermKey {
  switch (term.termType) {
    case 'NamedNode':
      return term.value
    case 'BlankNode':
      return `_:${term.value}`
    case 'Literal':
      return literalKey(term.value, term.datatype.value, term.language, term.direction ?? '')
    case 'Quad':
      return tripleKey([keyOf(term.subject), keyOf(term.predicate), keyOf(term.object)])
    case 'DefaultGraph':
      return DEFAULT_GRAPH
    case 'Variable':
      throw new TypeError(`?${term.value} is a variable, not a term`)
  }
}

export const factory = new DataFactory<RdfJs.BaseQuad>()

export function termOf(key: TermKey): RdfJs.Term {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return key === DEFAULT_GRAPH ? factory.defaultGraph() : factory.namedNode(key)
    case Kind.blank:
      return factory.blankNode(key.slice(2))
    case Kind.literal: {
      const { value, datatype, language, direction } = literalParts(key)
      return factory.literal(value, language === '' ? factory.namedNode(datatype) : { language, direction })
    }
    case Kind.triple: {
      const [subject, predicate, object] = tripleParts(key).map(termOf)
      return factory.quad(subject, predicate, object)
    }
  }
}

const ESCAPES: Partial<Record<string, string>> = { '"': '\\"', '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' }
const escapeCharacter = (character: string): string =>
  ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`

/** Writes control characters and bidirectional overrides as escapes, so that a terminal shows them as text. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, escapeCharacter)

/** A term in N-Triples syntax, or in Turtle's if `iri` abbreviates. */
export function writeTerm(key: TermKey, iri: (iri: string) => string = (full) => `<${full}>`): string {
  switch (kindOfKey(key)) {
    case Kind.iri:
      return iri(key)
    case Kind.blank:
      return key
    case Kind.literal: {
      const end = key.lastIndexOf('"')
      const text = `"${key.slice(1, end).replace(/["\\\p{Cc}]/gu, escapeCharacter)}"`
      return text + (key[end + 1] === '^' ? `^^${iri(key.slice(end + 3))}` : key.slice(end + 1))
    }
    case Kind.triple: {
      const parts = tripleParts(key).map((part) => writeTerm(part, iri))
      return `<<( ${parts.join(' ')} )>>`
    }
  }
}

/** One line of N-Quads, which for the default graph is also N-Triples. */
export function writeQuad([subject, predicate, object, graph]: QuadKeys): string {
  const where = graph === DEFAULT_GRAPH ? '' : ` ${writeTerm(graph)}`
  return `${writeTerm(subject)} ${writeTerm(predicate)} ${writeTerm(object)}${where} .\n`
}
