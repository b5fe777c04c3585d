/**
 * The Alignment format, with EDOAL. It is read as XML and not as RDF, because published alignments
 * are often not valid RDF/XML, and write their namespace with or without its "#".
 */
import type { SaxesTagNS } from '@rubensworks/saxes'
import { resolve } from 'relative-to-absolute-iri'
import type { Reading } from '../reading/reading.js'
import { readXml, type XmlHandler } from '../reading/xml.js'
import { state, type Relation, type Sort } from './correspondence.js'
import { isPlainTerm, stateComplex, type Element } from './edoal.js'

/** By a relation's name in lower case, without spaces, any Java package, or "Relation" at its end. */
const RELATIONS = new Map<string, Relation>([
  ...['=', '≡', 'equiv', 'equivalence', 'equivalent', 'equivalentto', 'equal', 'equals'].map(
    (name) => [name, 'equivalent'] as const,
  ),
  ...['<', '<=', '≤', '⊑', 'subsumed', 'subsumedby', 'issubsumedby', 'lessgeneral'].map(
    (name) => [name, 'narrower'] as const,
  ),
  ...['>', '>=', '≥', '⊒', 'subsume', 'subsumes', 'moregeneral'].map((name) => [name, 'broader'] as const),
])

const SORTS = new Map<string, Sort>(
  Object.entries({ Class: 'class', Property: 'property', Relation: 'property', Instance: 'individual' } as const),
)

/** Far beyond any real expression, and well within the stack. */
const DEEPEST_CELL = 128
/** A cell is held whole, and becomes one query. */
const MAX_CELL_ELEMENTS = 4_096

const attribute = (tag: SaxesTagNS, name: string): string | undefined =>
  Object.values(tag.attributes)
    .find(({ local }) => local === name)
    ?.value.trim()

class Cells implements XmlHandler {
  /** The cell, and the elements that are open inside it. */
  readonly #path: Element[] = []
  #line = 0
  #elements = 0
  /** That of each open element. */
  readonly #bases: string[]

  constructor(readonly reading: Reading) {
    this.#bases = [reading.baseIRI]
  }

  open(tag: SaxesTagNS, line: number): void {
    const [outer, own] = [this.#bases[this.#bases.length - 1], attribute(tag, 'base')]
    const base = own === undefined ? outer : resolve(own, outer)
    this.#bases.push(base)
    if (this.#path.length === 0) {
      ;[this.#line, this.#elements] = [line, 0]
      if (tag.local !== 'Cell') return
    }
    const given = this.#path.length > 0 ? (attribute(tag, 'resource') ?? attribute(tag, 'about')) : undefined
    const iri = given === undefined || /^[a-z][a-z0-9+.-]*:/i.test(given) ? given : resolve(given, base)
    const attributes = Object.fromEntries(Object.values(tag.attributes).map(({ local, value }) => [local, value]))
    const element = { name: tag.local, iri, attributes, text: '', children: [] }
    this.#path.at(-1)?.children.push(element)
    if (++this.#elements > MAX_CELL_ELEMENTS)
      throw new Error(`the cell has more than the limit of ${MAX_CELL_ELEMENTS} elements`)
    if (this.#path.push(element) > DEEPEST_CELL) throw new Error(`the cell is nested more than ${DEEPEST_CELL} deep`)
  }

  text(text: string): void {
    const element = this.#path.at(-1)
    if (element !== undefined) element.text ||= text.trim()
  }

  close(): void {
    this.#bases.pop()
    const element = this.#path.pop()
    if (element !== undefined && this.#path.length === 0) this.#finish(element, this.#line)
  }

  #finish({ children, attributes }: Element, line: number): void {
    const { reading } = this
    const parts: Partial<Record<string, Element>> = Object.fromEntries(children.map((child) => [child.name, child]))
    const entities = [parts.entity1, parts.entity2]
    const repeated = ['entity1', 'entity2', 'relation', 'measure'].find((name) =>
      children.some((child) => child.name === name && (child !== parts[name] || child.children.length > 1)),
    )
    if (repeated !== undefined) return reading.fault(line, `the cell has more than one ${repeated}`)
    const [first, second] = entities.map((entity) => entity?.children.at(0) ?? entity)
    const isComplex = entities.some((entity) => entity?.children.some((each) => !isPlainTerm(each)))
    const [subject, object] = [first, second].map((entity) => entity?.iri ?? entity?.text)
    if (!first || !second || (!isComplex && (!subject || !object)))
      return reading.fault(line, `the cell has no ${first && (isComplex || subject) ? 'entity2' : 'entity1'}`)
    const [sort, other] = [first, second].map(({ name }) => SORTS.get(name))
    if (sort && other && sort !== other) return reading.leaveOut('cells that join terms of different sorts')
    if (parts.transformation ?? parts.Transformation) return reading.leaveOut('cells that transform values')
    if (parts.linkkey) reading.leaveOut('link keys')

    // RDF/XML lets a value be an element's text, a resource or an attribute.
    const valueOf = (name: string): string | undefined => {
      const part = parts[name]?.children.at(0) ?? parts[name]
      if (part === undefined) return attributes[name]?.trim()
      return part.text || (part.iri?.replace(/^.*[#/]/, '') ?? (part.name === name ? '' : part.name))
    }
    // The format makes equivalence the default.
    const written = valueOf('relation')?.slice(0, 200) || '='
    const relation = RELATIONS.get(
      written
        .replaceAll('&lt;', '<')
        .replaceAll('&gt;', '>')
        .replace(/^.*\.|relation$|[\s_-]/gi, '')
        .toLowerCase(),
    )
    if (relation === undefined)
      return reading.leaveOut(`cells with the relation "${written.slice(0, 40)}", which is no inclusion`)
    const confidence = valueOf('measure')
    if (isComplex) stateComplex(first, relation, second, confidence, line, reading)
    else
      state({ subject: subject ?? '', relation, object: object ?? '', sort: sort ?? other, confidence }, line, reading)
  }
}

export const readAlignment = (text: AsyncIterable<string>, reading: Reading): Promise<void> =>
  readXml(text, reading, new Cells(reading))
