/**
 * Complex EDOAL cells as shared views. The narrower side of a cell becomes a WHERE, and the broader a template. A
 * restriction on an attribute is read as one on some value of it: under an open world, no data shows what all values are.
 */
import { createHash } from 'node:crypto'
import {
  entry,
  isAbsoluteIri,
  literalKey,
  THING,
  TYPE,
  VIEW,
  writeTerm,
  XSD,
  type TermKey,
} from '../../common/src/index.js'
import { decimalOf, type Relation } from './correspondence.js'
import type { Reading } from './reading.js'

/** By local names. `iri` is that of rdf:about or rdf:resource. */
export interface Element {
  name: string
  iri?: string
  attributes: Partial<Record<string, string>>
  text: string
  children: Element[]
}

class Unstatable extends Error {}

const COMPARATORS = new Map(
  Object.entries({
    equals: '=',
    equal: '=',
    lessthan: '<',
    lowerthan: '<',
    greaterthan: '>',
    lessthanorequal: '<=',
    lowerthanorequal: '<=',
    greaterthanorequal: '>=',
  }),
)
const CONTAINERS = ['li', 'Seq', 'Bag', 'List', 'Description', 'first', 'rest']

const childOf = ({ children }: Element, ...names: string[]): Element | undefined =>
  children.find(({ name }) => names.includes(name))

/** The expressions inside an element, however its list is written. */
const membersOf = ({ children }: Element): Element[] =>
  children.flatMap((child) => (CONTAINERS.includes(child.name) ? membersOf(child) : child))

/** Writes one side of a cell as SPARQL. A template can say less than a WHERE, and has blank nodes for what lies between. */
class Side {
  readonly terms: string[] = []
  /** Kept until the end, as a FILTER sees only its own group. */
  #filters: string[] = []
  #fresh = 0

  constructor(readonly isTemplate: boolean) {}

  write(expression: Element, ends: readonly string[]): string {
    const outer = this.#filters
    this.#filters = []
    const patterns = ends.length === 1 ? this.#class(expression, ends[0]) : this.#relation(expression, ends[0], ends[1])
    const filters = this.#filters
    this.#filters = outer
    if (patterns === '') throw new Unstatable()
    return [patterns, ...filters].join(' ')
  }

  #class(expression: Element, thing: string): string {
    const { name, iri } = expression
    if (iri === THING) return ''
    if (iri !== undefined && expression.children.length === 0) return `${thing} a ${this.#term(iri)} .`
    if (name === 'Class') return this.#combined(expression, [thing])
    const attribute = this.#inside(expression, 'onAttribute')
    if (name === 'AttributeValueRestriction' && this.isTemplate && this.#comparator(expression) === '=')
      return this.#relation(attribute, thing, this.#value(expression))
    const value = this.#between()
    return `${this.#relation(attribute, thing, value)} ${this.#restriction(expression, value)}`.trim()
  }

  #relation(expression: Element, from: string, to: string): string {
    const { name, iri, children } = expression
    if (iri !== undefined && children.length === 0) return `${from} ${this.#term(iri)} ${to} .`
    if (/^(?:Property|Relation)DomainRestriction$/.test(name))
      return this.#class(this.#inside(expression, 'class'), from)
    if (name.endsWith('Restriction')) return this.#restriction(expression, to)
    if (childOf(expression, 'inverse')) return this.#relation(this.#inside(expression, 'inverse'), to, from)
    const steps = membersOf(childOf(expression, 'compose') ?? { ...expression, children: [] })
    const stops = [from, ...steps.slice(1).map(() => this.#between()), to]
    return steps.length > 0
      ? steps.map((step, at) => this.#relation(step, stops[at], stops[at + 1])).join(' ')
      : this.#combined(expression, [from, to])
  }

  #combined(expression: Element, ends: string[]): string {
    const list = childOf(expression, 'and', 'or')
    const members = list ? membersOf(list) : []
    if (members.length === 0 || (list?.name === 'or' && this.isTemplate)) throw new Unstatable()
    if (list?.name === 'or') return members.map((member) => `{ ${this.write(member, ends)} }`).join(' UNION ')
    return members
      .map((member) => (ends.length === 1 ? this.#class(member, ends[0]) : this.#relation(member, ends[0], ends[1])))
      .join(' ')
      .trim()
  }

  #restriction(expression: Element, value: string): string {
    const { name } = expression
    if (name.endsWith('DomainRestriction')) return this.#class(this.#inside(expression, 'exists', 'class'), value)
    if (name.endsWith('OccurenceRestriction') || name.endsWith('OccurrenceRestriction')) {
      if (
        !['> 0', '>= 1'].includes(`${this.#comparator(expression)} ${Number(/\d+/.exec(this.#value(expression))?.[0])}`)
      )
        throw new Unstatable()
      return ''
    }
    if (this.isTemplate) throw new Unstatable()
    if (name.endsWith('TypeRestriction'))
      this.#filters.push(`FILTER (DATATYPE(${value}) = ${this.#iri(this.#inside(expression, 'datatype'))})`)
    else if (!name.endsWith('ValueRestriction')) throw new Unstatable()
    else {
      const [comparator, wanted] = [this.#comparator(expression), this.#value(expression)]
      // A value without a type is compared as text, or as a number if it is one and the comparison is of order.
      const isText = wanted.endsWith('"')
      const number =
        isText && comparator !== '=' && /^"-?\d+(?:\.\d+)?"$/.test(wanted) ? wanted.slice(1, -1) : undefined
      this.#filters.push(`FILTER (${isText && !number ? `STR(${value})` : value} ${comparator} ${number ?? wanted})`)
    }
    return ''
  }

  #comparator(expression: Element): string {
    const { iri, text } = this.#inside(expression, 'comparator')
    const comparator = COMPARATORS.get((iri ?? text).replace(/^.*[#/:]|numeric|[\s_-]/g, '').toLowerCase())
    if (comparator === undefined) throw new Unstatable()
    return comparator
  }

  #value(expression: Element): string {
    const value = this.#inside(expression, 'value')
    if (value.iri !== undefined && ['Instance', 'value'].includes(value.name)) return this.#iri(value)
    if (!['Literal', 'value'].includes(value.name)) throw new Unstatable()
    const { string = value.text, lang = '', type = value.attributes.datatype } = value.attributes
    if (!/^(?:[a-z]+(?:-[a-z\d]+)*)?$/i.test(lang) || (type !== undefined && !isAbsoluteIri(type)))
      throw new Unstatable()
    return writeTerm(literalKey(string, type?.replace(/^xsd:/, XSD), lang))
  }

  /** What a child holds, or the child itself if it only has a text or an rdf:resource. */
  #inside(expression: Element, ...names: string[]): Element {
    const child = childOf(expression, ...names)
    if (child === undefined) throw new Unstatable()
    return membersOf(child).at(0) ?? child
  }

  #iri({ iri, text }: Pick<Element, 'iri' | 'text'>): string {
    if (!isAbsoluteIri(iri ?? text)) throw new Unstatable()
    return `<${iri ?? text}>`
  }

  #term(iri: string): string {
    this.terms.push(iri)
    return this.#iri({ iri, text: '' })
  }

  #between(): string {
    return `${this.isTemplate ? '_:' : '?'}v${++this.#fresh}`
  }
}

const PARTS = /"(?:[^"\\]|\\.)*"|<[^<>\s]*>|FILTER|[{}]|\?v\d+/g

/** A blank node also matches a thing that the axioms say exists, but SPARQL allows one only within a run of patterns. */
function withBlanks(where: string): string {
  const runs = new Map<string, Set<number>>()
  let run = 0
  for (const [part] of where.matchAll(PARTS)) {
    if (part.startsWith('?')) entry(runs, part, () => new Set()).add(run)
    else if (!/^["<]/.test(part)) run++
  }
  return where.replace(PARTS, (part) => (runs.get(part)?.size === 1 ? `_:w${part.slice(2)}` : part))
}

const isClass = ({ name }: Element): boolean => name === 'Class' || name.startsWith('Attribute')

/** Undefined if no CONSTRUCT can say it. */
function constructOf(
  source: Element,
  target: Element,
  confidence: string,
): { text: string; sources: string[]; targets: string[] } | undefined {
  const [where, template] = [new Side(false), new Side(true)]
  const ends = isClass(source) ? ['?x'] : ['?x', '?y']
  try {
    const [made, matched] = [template.write(target, ends), where.write(source, ends)]
    const noted =
      Number(confidence || 1) < 1
        ? made.replace(
            /("(?:[^"\\]|\\.)*")| \.(?= |$)/g,
            (all, text?: string) => text ?? ` {| <urn:somerdfs:confidence> ${confidence} |}${all}`,
          )
        : made
    const isBound = ends.every((end) => matched.replace(/FILTER .*/, '').includes(`${end} `))
    return isBound
      ? {
          text: `CONSTRUCT { ${noted} }\nWHERE { ${withBlanks(matched)} }`,
          sources: where.terms,
          targets: template.terms,
        }
      : undefined
  } catch (error) {
    if (error instanceof Unstatable) return undefined
    throw error
  }
}

/** A direction is left to the other peer if it leads from that peer's terms to ours. */
export function stateComplex(
  first: Element,
  relation: Relation,
  second: Element,
  measure: string | undefined,
  line: number,
  reading: Reading,
): void {
  const confidence = measure ? decimalOf(measure) : ''
  if (confidence === undefined)
    return reading.fault(line, `the confidence "${measure ?? ''}" is not a number from 0 to 1`)
  if (isClass(first) !== isClass(second)) return reading.leaveOut('cells that join terms of different sorts')
  const directions = [
    ...(relation === 'broader' ? [] : [[first, second]]),
    ...(relation === 'narrower' ? [] : [[second, first]]),
  ]
  const isOurs = (terms: string[]): boolean =>
    terms.some((term) => reading.namespaces.some((namespace) => term.startsWith(namespace)))
  const statable = directions.flatMap(([source, target]) => constructOf(source, target, confidence) ?? [])
  const ours = statable.filter(({ sources, targets }) => isOurs(sources) || !isOurs(targets))
  if (statable.length === 0) return reading.leaveOut('complex EDOAL cells that no CONSTRUCT can state')
  if (ours.length === 0)
    return reading.leaveOut("complex EDOAL cells on another peer's data, which that peer must load")
  if (ours.length < statable.length)
    reading.leaveOut("the direction of a complex EDOAL equivalence from another peer's data, which that peer must load")
  for (const { text } of ours) {
    const name = `urn:somerdfs:edoal:${createHash('sha256').update(text).digest('hex').slice(0, 16)}`
    const said: [TermKey, TermKey][] = [
      [TYPE, VIEW.type],
      [VIEW.construct, literalKey(text)],
      [VIEW.shared, literalKey('true', `${XSD}boolean`)],
      [VIEW.entailment, literalKey('owl')],
    ]
    for (const [predicate, object] of said) reading.emit(line, [name, predicate, object, VIEW.graph])
  }
}
