/**
 * The Alignment format, with EDOAL's simple entities. It is read as XML and not as RDF, because published alignments
 * are often not valid RDF/XML, and write their namespace with or without its "#".
 */
import type { SaxesTagNS } from '@rubensworks/saxes'
import { resolve } from 'relative-to-absolute-iri'
import { state, type Relation, type Sort } from './correspondence.js'
import type { Reading } from './reading.js'
import { readXml, type XmlHandler } from './xml.js'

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

interface Entity {
  iri?: string
  sort?: Sort
  complex?: boolean
}

interface Cell {
  line: number
  entities: Partial<Record<string, Entity>>
  texts: Partial<Record<string, string>>
}

const attribute = (tag: SaxesTagNS, name: string): string | undefined =>
  Object.values(tag.attributes)
    .find(({ local }) => local === name)
    ?.value.trim()

class Cells implements XmlHandler {
  #cell: Cell | undefined
  /** The elements that are open inside the cell. */
  readonly #path: string[] = []
  #base: string

  constructor(readonly reading: Reading) {
    this.#base = reading.baseIRI
  }

  open(tag: SaxesTagNS, line: number): void {
    const cell = this.#cell
    if (cell === undefined) {
      this.#base = resolve(attribute(tag, 'base') ?? '', this.#base)
      if (tag.local === 'Cell') this.#cell = { line, entities: {}, texts: {} }
      return
    }
    const depth = this.#path.push(tag.local)
    if (!/^entity[12]$/.test(this.#path[0])) return
    const entity = (cell.entities[this.#path[0]] ??= {})
    const iri = attribute(tag, depth === 1 ? 'resource' : 'about')
    if (depth <= 2 && iri !== undefined) entity.iri = /^[a-z][a-z0-9+.-]*:/i.test(iri) ? iri : resolve(iri, this.#base)
    if (depth === 2) entity.sort = SORTS.get(tag.local)
    if (depth > 2 || (depth === 2 && iri === undefined)) entity.complex = true
  }

  text(text: string): void {
    if (this.#cell !== undefined && this.#path.length === 1) this.#cell.texts[this.#path[0]] = text.trim()
  }

  close(): void {
    if (this.#cell === undefined || this.#path.pop() !== undefined) return
    this.#finish(this.#cell)
    this.#cell = undefined
  }

  #finish({ line, entities: { entity1, entity2 }, texts }: Cell): void {
    const { reading } = this
    if (entity1?.complex === true || entity2?.complex === true) return reading.leaveOut('complex EDOAL cells')
    const [subject, object] = [entity1?.iri ?? texts.entity1, entity2?.iri ?? texts.entity2]
    if (!subject || !object) return reading.fault(line, `the cell has no ${subject ? 'entity2' : 'entity1'}`)
    if (entity1?.sort && entity2?.sort && entity1.sort !== entity2.sort)
      return reading.leaveOut('cells that join terms of different sorts')

    // The format makes equivalence the default.
    const written = texts.relation ?? '='
    const relation = RELATIONS.get(
      written
        .replaceAll('&lt;', '<')
        .replaceAll('&gt;', '>')
        .replace(/^.*\.|relation$|[\s_-]/gi, '')
        .toLowerCase(),
    )
    if (relation === undefined)
      return reading.leaveOut(`cells with the relation "${written.slice(0, 40)}", which is no inclusion`)
    state({ subject, relation, object, sort: entity1?.sort ?? entity2?.sort, confidence: texts.measure }, line, reading)
  }
}

export const readAlignment = (text: AsyncIterable<string>, reading: Reading): Promise<void> =>
  readXml(text, reading, new Cells(reading))
