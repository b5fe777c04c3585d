/**
 * RDF/XML, through rdfxml-streaming-parser's grammar driven by our own XML events. Left to itself it takes a file
 * that is cut short for whole, keeps only the last part of a text with a comment in it, expands no nested entity,
 * passes over xml:base on a property, and drops text or attributes that it has no place for.
 */
import type * as RdfJs from '@rdfjs/types'
import type { SaxesAttributeNS, SaxesTagNS } from '@rubensworks/saxes'
import { RdfXmlParser } from 'rdfxml-streaming-parser'
import { resolve } from 'relative-to-absolute-iri'
import {
  InputError,
  isAbsoluteIri,
  isKey,
  MAX_TERM_CHARACTERS,
  messageOf,
  RDF,
  TERM_TOO_LONG,
  TooDeep,
  TYPE,
  type QuadKeys,
} from '../../../common/src/index.js'
import { abridged, keysOf, type Reading } from '../reading/reading.js'
import { readXml, type XmlHandler } from '../reading/xml.js'
import { escaped, XmlLiteral } from './xml-literal.js'

const ROOT: SaxesTagNS = {
  name: 'rdf:RDF',
  prefix: 'rdf',
  local: 'RDF',
  uri: RDF,
  attributes: {},
  ns: {},
  isSelfClosing: false,
}

/** The oldest files write these without a prefix, which the standard still allows. */
const UNPREFIXED = ['about', 'ID', 'resource', 'parseType', 'type']
/** The attributes that a property with a text may have, beside XML's own. */
const BESIDE_TEXT = ['ID', 'datatype', 'annotation', 'annotationNodeID', 'version']
/** The namespace that an rdf:type attribute is passed under, or on a property the grammar would make it a literal. */
const TYPING = 'urn:somerdfs:attribute:'

/** An element that is open. */
interface Frame {
  name: string
  base: string
  /** What its children are. */
  holds: 'nodes' | 'properties'
  /** That of the innermost property element. */
  predicate: string
  mayHaveText: boolean
  hasText: boolean
  mayHaveElements: boolean
  /** Whether its properties are statements of their own, and not parts of the one around it. */
  standsAlone: boolean
  /** Whether it is part of a triple term. */
  isQuoted: boolean
  /** How many rdf:li it has had. One that is skipped keeps its number. */
  items: number
}

/**
 * What a lenient reading keeps or skips whole: a property of a named or outermost node with all that is inside it,
 * or the tag of an outermost node. So a list or a restriction is never kept with a part missing.
 */
interface Statement {
  /** How many elements are open around it, here and in the grammar. */
  frames: number
  tags: number
  /** How many quads were held when it began. */
  held: number
}

interface Fault {
  cause: string
  line: number
}

const isOwn = ({ name, uri }: SaxesAttributeNS): boolean => /^xml/i.test(name) || uri === RdfXmlParser.ITS

/** The grammar acts on attributes as they come, so a language or an ID must come before what it bears on. */
const rankOf = (attribute: SaxesAttributeNS): number =>
  isOwn(attribute) ? 0 : attribute.uri !== RDF ? 3 : attribute.local === 'parseType' ? 2 : 1

const textBeside = ({ name }: Frame): string =>
  `<${name}> has text beside elements or attributes, where RDF/XML allows none. For markup, use rdf:parseType="Literal"`

class Grammar extends RdfXmlParser implements XmlHandler {
  #line = 1
  readonly #frames: Frame[] = []
  #literal: XmlLiteral | undefined
  #literalLength = 0
  /** How many elements are open, which counts those inside a literal and those being skipped. */
  #depth = 0
  readonly #statements: Statement[] = []
  readonly #held: [line: number, quad: QuadKeys][] = []
  /** A fault in the XML of the next tag or text. */
  #pending: Fault | undefined
  /** The fault for which a statement is being skipped, and the depth at which that ends. */
  #skipping: (Fault & { depth: number }) | undefined

  constructor(readonly reading: Reading) {
    // IRIs are checked here, by the peer's own rule. rdf:ID repeats in real ontologies.
    super({ baseIRI: reading.baseIRI, dataFactory: reading.factory, validateUri: false, allowDuplicateRdfIds: true })
  }

  override push(quad: RdfJs.Quad): boolean {
    const keys = keysOf(quad)
    if (this.#statements.length === 0) this.reading.emit(this.#line, keys)
    else {
      const bad = keys.find((key) => key !== '' && !isKey(key))
      if (bad !== undefined) throw new Error(`${bad.startsWith('"') ? bad : `<${bad}>`} is not a valid RDF term`)
      this.#held.push([this.#line, keys])
    }
    return true
  }

  override valueToUri(value: string): RdfJs.NamedNode {
    const iri = resolve(value, this.#frames.at(-1)?.base ?? this.reading.baseIRI)
    if (this.reading.lenient && !isAbsoluteIri(iri)) throw new Error(`<${iri}> is not a valid RDF term`)
    return this.uriToNamedNode(iri)
  }

  protected override emitTriple(...given: Parameters<RdfXmlParser['emitTriple']>): void {
    const [subject, predicate, object, statement, tripleTerms, reifier] = given
    const stated = this.#frames.at(-1)?.predicate
    if (predicate.value === `${TYPING}type`)
      super.emitTriple(subject, this.uriToNamedNode(TYPE), this.valueToUri(object.value), undefined, tripleTerms)
    else if (predicate.value === stated) super.emitTriple(subject, predicate, object, statement, tripleTerms, reifier)
    // A property's rdf:ID or annotation is not also that of its object's type and attributes.
    else super.emitTriple(subject, predicate, object, undefined, tripleTerms)
  }

  fault(cause: string, line: number): void {
    if (this.#skipping === undefined) this.#pending = { cause, line }
  }

  open(given: SaxesTagNS, line: number): void {
    this.#line = line
    this.#depth++
    if (this.#skipping !== undefined) return
    const parent = this.#literal === undefined ? this.#frames.at(-1) : undefined
    // Text before this element spoils the one around it.
    if (parent?.hasText === true || parent?.mayHaveElements === false) {
      const beside = parent.hasText
        ? undefined
        : `<${parent.name}> has an element inside it, which its attributes do not allow`
      if (!this.#attempt(() => this.#refuse(beside ?? textBeside(parent)))) return
    }
    const isItem = parent?.holds === 'properties' && given.uri === RDF && given.local === 'li'
    const tag = isItem ? { ...given, local: `_${++parent.items}` } : given
    if (this.reading.lenient && parent?.standsAlone === true)
      this.#statements.push({ frames: this.#frames.length, tags: this.#tags.length, held: this.#held.length })
    const isOpen = this.#attempt(() => this.#open(tag))
    // The properties of an outermost node do not wait for its end.
    if (isOpen && parent?.standsAlone === true && parent.holds === 'nodes') this.#keep()
  }

  text(text: string): void {
    if (this.#skipping !== undefined) return
    const frame = this.#frames.at(-1)
    // Text between statements is a fault of its own, and nothing goes with it.
    if (this.#literal === undefined && frame?.standsAlone === true) {
      const { cause, line } = this.#pending ?? { cause: textBeside(frame), line: this.#line }
      if (this.#pending !== undefined || /\S/.test(text)) this.reading.fault(line, cause)
      this.#pending = undefined
      return
    }
    this.#attempt(() => {
      this.onText(this.#literal === undefined ? text : this.#counted(escaped(text)))
      if (this.#literal !== undefined || frame === undefined || !/\S/.test(text)) return
      if (frame.mayHaveText) frame.hasText = true
      else this.#refuse(textBeside(frame))
    })
  }

  close(_: SaxesTagNS, line: number): void {
    this.#line = line
    if (this.#skipping === undefined) this.#attempt(() => this.#close())
    if (--this.#depth !== this.#skipping?.depth) return
    const { cause, line: start } = this.#skipping
    this.#skipping = undefined
    this.reading.fault(start, abridged(cause, 400) + (line > start + 1 ? `; skipped to line ${line}` : ''))
  }

  /** The grammar's private stack of open elements. */
  get #tags(): unknown[] {
    return (this as unknown as { activeTagStack: unknown[] }).activeTagStack
  }

  /** If the step fails inside a statement, takes back all of that statement, and skips to its end. */
  #attempt(step: () => void): boolean {
    const pending = this.#pending
    this.#pending = undefined
    try {
      if (pending !== undefined) this.#refuse(pending.cause)
      step()
      return true
    } catch (error) {
      const statement = this.#statements.pop()
      const isFatal = error instanceof InputError && !(error instanceof TooDeep)
      if (statement === undefined || isFatal) throw error
      this.#skipping = { ...(pending ?? { cause: messageOf(error), line: this.#line }), depth: statement.frames }
      this.#frames.length = statement.frames
      this.#tags.length = statement.tags
      this.#held.length = statement.held
      this.#literal = undefined
      return false
    }
  }

  /** Ends the innermost statement. Its quads wait for as long as one around it may yet be skipped. */
  #keep(): void {
    this.#statements.pop()
    if (this.#statements.length === 0) for (const [line, quad] of this.#held.splice(0)) this.reading.emit(line, quad)
  }

  #counted(markup: string): string {
    if ((this.#literalLength += markup.length) > MAX_TERM_CHARACTERS)
      throw this.reading.error(this.#line, TERM_TOO_LONG)
    return markup
  }

  #open(tag: SaxesTagNS): void {
    if (this.#literal !== undefined) {
      const written = this.#literal.open(tag)
      const attributes = Object.values(written.attributes).map(({ name, value }) => ` ${name}="${value}"`)
      this.#counted(`<${tag.name}${attributes.join('')}></${tag.name}>`)
      return this.onTag(written)
    }
    if (tag.uri === '') this.#refuse(`the element <${tag.name}> has no namespace, so this is not RDF/XML`)
    const isRoot = tag.uri === RDF && tag.local === 'RDF'
    const parent = this.#frames.at(-1)
    if (parent === undefined) {
      for (const [prefix, namespace] of Object.entries(tag.ns)) this.reading.sink.prefix(prefix, namespace)
      // rdf:RDF may be left out around a single node, but the grammar reads that node's attributes only inside one.
      if (!isRoot) this.onTag(ROOT)
    } else parent.mayHaveText = false

    const attributes = Object.values(tag.attributes)
      .map((attribute) => (isRoot ? attribute : this.#standard(attribute)))
      .sort((a, b) => rankOf(a) - rankOf(b))
    const parseType = attributes.find(({ uri, local }) => uri === RDF && local === 'parseType')?.value
    const isProperty = parent?.holds === 'properties'
    const [outer, base] = [parent?.base ?? this.reading.baseIRI, attributes.find(({ name }) => name === 'xml:base')]
    const has = (...names: string[]): boolean =>
      attributes.some(({ uri, local }) => uri === RDF && names.includes(local))
    const isQuoted = parent?.isQuoted === true || parseType === 'Triple'
    const isOutermost = parent === undefined || (parent.standsAlone && !isProperty)
    this.#frames.push({
      name: tag.name,
      base: base === undefined ? outer : resolve(base.value, outer),
      holds: isRoot || (isProperty && parseType !== 'Resource') ? 'nodes' : 'properties',
      predicate: isProperty ? tag.uri + tag.local : (parent?.predicate ?? ''),
      mayHaveText:
        isProperty && attributes.every((each) => isOwn(each) || (each.uri === RDF && BESIDE_TEXT.includes(each.local))),
      hasText: false,
      mayHaveElements: !isProperty || !has('resource', 'nodeID', 'datatype'),
      standsAlone: isOutermost || (!isProperty && !isQuoted && has('about', 'ID')),
      isQuoted,
      items: 0,
    })
    if (isProperty && parseType === 'Literal') [this.#literal, this.#literalLength] = [new XmlLiteral(), 0]
    this.onTag({ ...tag, attributes: Object.fromEntries(attributes.map((each) => [each.name, each])) })
  }

  #close(): void {
    this.onCloseTag()
    if (this.#literal?.close()) return
    this.#literal = undefined
    this.#frames.pop()
    if (this.#statements.at(-1)?.frames === this.#frames.length) this.#keep()
  }

  #standard(given: SaxesAttributeNS): SaxesAttributeNS {
    if (isOwn(given)) return given
    if (given.uri === '' && !UNPREFIXED.includes(given.local))
      this.#refuse(`the attribute "${given.name}" has no namespace`)
    const attribute = given.uri === '' ? { ...given, uri: RDF, prefix: 'rdf' } : given
    const { uri, local, value } = attribute
    if (uri === RDF && local === 'type') return { ...attribute, uri: TYPING }
    return uri === RDF && local === 'parseType' && !['Resource', 'Collection', 'Triple'].includes(value)
      ? { ...attribute, value: 'Literal' }
      : attribute
  }

  #refuse(cause: string): never {
    throw new Error(cause)
  }
}

export const readRdfXml = (text: AsyncIterable<string>, reading: Reading): Promise<void> =>
  readXml(text, reading, new Grammar(reading))
