/**
 * RDF/XML, through rdfxml-streaming-parser's grammar driven by our own XML events. Left to itself it takes a file
 * that is cut short for whole, keeps only the last part of a text with a comment in it, expands no nested entity,
 * passes over xml:base on a property, and drops text or attributes that it has no place for.
 */
import type * as RdfJs from '@rdfjs/types'
import type { SaxesAttributeNS, SaxesTagNS } from '@rubensworks/saxes'
import { RdfXmlParser } from 'rdfxml-streaming-parser'
import { resolve } from 'relative-to-absolute-iri'
import { RDF, TYPE } from '../../common/src/index.js'
import { keysOf, type Reading } from './reading.js'
import { readXml, type XmlHandler } from './xml.js'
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
}

const isOwn = ({ name, uri }: SaxesAttributeNS): boolean => /^xml/i.test(name) || uri === RdfXmlParser.ITS

/** The grammar acts on attributes as they come, so a language or an ID must come before what it bears on. */
const rankOf = (attribute: SaxesAttributeNS): number =>
  isOwn(attribute) ? 0 : attribute.uri !== RDF ? 3 : attribute.local === 'parseType' ? 2 : 1

class Grammar extends RdfXmlParser implements XmlHandler {
  #line = 1
  readonly #frames: Frame[] = []
  #literal: XmlLiteral | undefined

  constructor(readonly reading: Reading) {
    // IRIs are checked as each statement is taken, where a bad one can be skipped. rdf:ID repeats in real ontologies.
    super({ baseIRI: reading.baseIRI, dataFactory: reading.factory, validateUri: false, allowDuplicateRdfIds: true })
  }

  override push(quad: RdfJs.Quad): boolean {
    this.reading.emit(this.#line, keysOf(quad))
    return true
  }

  override valueToUri(value: string): RdfJs.NamedNode {
    return this.uriToNamedNode(resolve(value, this.#frames.at(-1)?.base ?? this.reading.baseIRI))
  }

  protected override emitTriple(...given: Parameters<RdfXmlParser['emitTriple']>): void {
    const [subject, predicate, object, statement, tripleTerms, reifier] = given
    const stated = this.#frames.at(-1)?.predicate
    if (predicate.value === `${TYPING}type`)
      super.emitTriple(subject, this.uriToNamedNode(TYPE), this.valueToUri(object.value), undefined, tripleTerms)
    else if (stated === `${RDF}li` ? predicate.value.startsWith(`${RDF}_`) : predicate.value === stated)
      super.emitTriple(subject, predicate, object, statement, tripleTerms, reifier)
    // A property's rdf:ID or annotation is not also that of its object's type and attributes.
    else super.emitTriple(subject, predicate, object, undefined, tripleTerms)
  }

  open(tag: SaxesTagNS, line: number): void {
    this.#line = line
    if (this.#literal !== undefined) return this.onTag(this.#literal.open(tag))
    if (tag.uri === '') throw new Error(`the element <${tag.name}> has no namespace, so this is not RDF/XML`)
    const isRoot = tag.uri === RDF && tag.local === 'RDF'
    const parent = this.#frames.at(-1)
    if (parent === undefined) {
      for (const [prefix, namespace] of Object.entries(tag.ns)) this.reading.sink.prefix(prefix, namespace)
      // rdf:RDF may be left out around a single node, but the grammar reads that node's attributes only inside one.
      if (!isRoot) this.onTag(ROOT)
    } else {
      if (parent.hasText) this.#refuseText(parent)
      parent.mayHaveText = parent.hasText = false
    }

    const attributes = Object.values(tag.attributes)
      .flatMap((attribute) => (isRoot ? attribute : this.#standard(attribute)))
      .sort((a, b) => rankOf(a) - rankOf(b))
    const parseType = attributes.find(({ uri, local }) => uri === RDF && local === 'parseType')?.value
    const isProperty = parent?.holds === 'properties'
    const [outer, base] = [parent?.base ?? this.reading.baseIRI, attributes.find(({ name }) => name === 'xml:base')]
    this.#frames.push({
      name: tag.name,
      base: base === undefined ? outer : resolve(base.value, outer),
      holds: isRoot || (isProperty && parseType !== 'Resource') ? 'nodes' : 'properties',
      predicate: isProperty ? tag.uri + tag.local : (parent?.predicate ?? ''),
      mayHaveText:
        isProperty && attributes.every((each) => isOwn(each) || (each.uri === RDF && BESIDE_TEXT.includes(each.local))),
      hasText: false,
    })
    if (isProperty && parseType === 'Literal') this.#literal = new XmlLiteral()
    this.onTag({ ...tag, attributes: Object.fromEntries(attributes.map((each) => [each.name, each])) })
  }

  text(text: string): void {
    const frame = this.#frames.at(-1)
    this.onText(this.#literal === undefined ? text : escaped(text))
    if (this.#literal !== undefined || frame === undefined || !/\S/.test(text)) return
    if (frame.mayHaveText) frame.hasText = true
    else this.#refuseText(frame)
  }

  close(_: SaxesTagNS, line: number): void {
    this.#line = line
    this.onCloseTag()
    if (this.#literal?.close()) return
    this.#literal = undefined
    this.#frames.pop()
  }

  #standard(given: SaxesAttributeNS): SaxesAttributeNS | [] {
    if (isOwn(given)) return given
    if (given.uri === '' && !UNPREFIXED.includes(given.local)) {
      this.reading.fault(this.#line, `the attribute "${given.name}" has no namespace`)
      return []
    }
    const attribute = given.uri === '' ? { ...given, uri: RDF, prefix: 'rdf' } : given
    const { uri, local, value } = attribute
    if (uri === RDF && local === 'type') return { ...attribute, uri: TYPING }
    return uri === RDF && local === 'parseType' && !['Resource', 'Collection', 'Triple'].includes(value)
      ? { ...attribute, value: 'Literal' }
      : attribute
  }

  #refuseText({ name }: Frame): void {
    this.reading.fault(
      this.#line,
      `<${name}> has text beside elements or attributes, where RDF/XML allows none. For markup, use rdf:parseType="Literal"`,
    )
  }
}

export const readRdfXml = (text: AsyncIterable<string>, reading: Reading): Promise<void> =>
  readXml(text, reading, new Grammar(reading))
