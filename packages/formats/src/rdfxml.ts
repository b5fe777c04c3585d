/**
 * RDF/XML, through rdfxml-streaming-parser's grammar driven by our own XML events. Left to itself it takes a file
 * that is cut short for whole, keeps only the last part of a text with a comment in it, and expands no nested entity.
 */
import type * as RdfJs from '@rdfjs/types'
import type { SaxesTagNS } from '@rubensworks/saxes'
import { RdfXmlParser } from 'rdfxml-streaming-parser'
import { RDF } from '../../common/src/index.js'
import { keysOf, type Reading } from './reading.js'
import { readXml, type XmlHandler } from './xml.js'

const ROOT: SaxesTagNS = {
  name: 'rdf:RDF',
  prefix: 'rdf',
  local: 'RDF',
  uri: RDF,
  attributes: {},
  ns: {},
  isSelfClosing: false,
}

const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')

class Grammar extends RdfXmlParser implements XmlHandler {
  #line = 1
  #depth = 0
  /** The depth of the element whose content is an XML literal, while inside one. */
  #literalAt = Infinity

  constructor(readonly reading: Reading) {
    // IRIs are checked as each statement is taken, where a bad one can be skipped. rdf:ID repeats in real ontologies.
    super({ baseIRI: reading.baseIRI, dataFactory: reading.factory, validateUri: false, allowDuplicateRdfIds: true })
  }

  override push(quad: RdfJs.Quad): boolean {
    this.reading.emit(this.#line, keysOf(quad))
    return true
  }

  open(tag: SaxesTagNS, line: number): void {
    this.#line = line
    if (this.#depth++ >= this.#literalAt) {
      const attributes = Object.entries(tag.attributes).map(([name, attribute]) => {
        return [name, { ...attribute, value: escaped(attribute.value).replaceAll('"', '&quot;') }] as const
      })
      this.onTag({ ...tag, attributes: Object.fromEntries(attributes) })
      return
    }
    if (tag.uri === '') throw new Error(`the element <${tag.name}> has no namespace, so this is not RDF/XML`)
    if (this.#depth === 1) {
      for (const [prefix, namespace] of Object.entries(tag.ns)) this.reading.sink.prefix(prefix, namespace)
      // rdf:RDF may be left out around a single node, but the grammar reads that node's attributes only inside one.
      if (tag.uri !== RDF || tag.local !== 'RDF') this.onTag(ROOT)
    }
    const parseType = Object.values(tag.attributes).find(({ uri, local }) => uri === RDF && local === 'parseType')
    if (parseType?.value === 'Literal') this.#literalAt = this.#depth
    this.onTag(tag)
  }

  text(text: string): void {
    this.onText(this.#depth >= this.#literalAt ? escaped(text) : text)
  }

  close(_: SaxesTagNS, line: number): void {
    this.#line = line
    if (this.#depth-- === this.#literalAt) this.#literalAt = Infinity
    this.onCloseTag()
  }
}

export const readRdfXml = (text: AsyncIterable<string>, reading: Reading): Promise<void> =>
  readXml(text, reading, new Grammar(reading))
