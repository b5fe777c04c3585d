/**
 * Complex EDOAL cells as shared views. The narrower side of a cell becomes a WHERE, and the broader a template. Under
 * an open world no data shows what all the values of an attribute are, so a restriction on all of them cannot be stated.
 * Whatever cannot be stated in full is left out and counted: to drop a part of an expression would make it say more.
 */
import { createHash } from 'node:crypto'
import {
  entry,
  isAbsoluteIri,
  literalKey,
  RDF,
  THING,
  TYPE,
  VIEW,
  writeTerm,
  XSD,
  type TermKey,
} from '../../../common/src/index.js'
import type { Reading } from '../reading/reading.js'
import { decimalOf, type Relation } from './correspondence.js'

/** By local names. `iri` is that of rdf:about or rdf:resource. */
export interface Element {
  name: string
  iri?: string
  attributes: Partial<Record<string, string>>
  text: string
  children: Element[]
}

/** Its message is the reason, as the report gives it. */
class Unstatable extends Error {
  constructor(reason = 'that no CONSTRUCT can state') {
    super(reason)
  }
}

const ON_ALL_VALUES = 'that restrict all the values of an attribute'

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

/** What each kind of expression is, and the children that it may have, one from each list. */
const GRAMMAR = new Map<string, [sort: 'class' | 'relation', ...children: string[][]]>([
  ['Class', ['class', ['and', 'or']]],
  ['AttributeDomainRestriction', ['class', ['onAttribute'], ['exists', 'class', 'all']]],
  ['AttributeTypeRestriction', ['class', ['onAttribute'], ['datatype']]],
  ['AttributeValueRestriction', ['class', ['onAttribute'], ['comparator'], ['value']]],
  ['AttributeOccurenceRestriction', ['class', ['onAttribute'], ['comparator'], ['value']]],
  ['AttributeOccurrenceRestriction', ['class', ['onAttribute'], ['comparator'], ['value']]],
  ['Property', ['relation', ['and', 'or', 'compose']]],
  ['PropertyDomainRestriction', ['relation', ['class']]],
  ['PropertyTypeRestriction', ['relation', ['datatype']]],
  ['PropertyValueRestriction', ['relation', ['comparator'], ['value']]],
  ['Relation', ['relation', ['and', 'or', 'compose', 'inverse']]],
  ['RelationDomainRestriction', ['relation', ['class']]],
  ['RelationCoDomainRestriction', ['relation', ['class']]],
])

const childOf = ({ children }: Element, ...names: string[]): Element | undefined =>
  children.find(({ name }) => names.includes(name))

/** The expressions inside an element, however its list is written. An item that only refers to one counts as one. */
const membersOf = ({ children }: Element): Element[] =>
  children.flatMap((child) => {
    if (child.iri === `${RDF}nil`) return []
    const refers = child.children.length === 0 && (child.iri ?? child.attributes.nodeID) !== undefined
    return CONTAINERS.includes(child.name) && !refers ? membersOf(child) : child
  })

const isTerm = (element: Element): element is Element & { iri: string } =>
  element.iri !== undefined && element.children.length === 0

/** EDOAL's `lang` narrows a property to its values in one language. */
export const isPlainTerm = (element: Element): boolean =>
  isTerm(element) && !(element.name === 'Property' && element.attributes.lang)

/** Throws unless the expression is of this sort, and has exactly the children that `Side` reads. */
function check(expression: Element, wanted: 'class' | 'relation'): void {
  const { name, iri, children } = expression
  const rule = GRAMMAR.get(name)
  if (name === 'Instance' || (rule?.[0] ?? wanted) !== wanted) throw new Unstatable()
  if (isTerm(expression)) return
  const choices = rule?.slice(1) as string[][] | undefined
  const isWhole = children.length === choices?.length && choices.every((names) => childOf(expression, ...names))
  // It is not clear whether a named term with a constructor is defined by that, or narrowed.
  if (!isWhole || (iri !== undefined && !name.endsWith('Restriction'))) throw new Unstatable()
}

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
    check(expression, 'class')
    const { name } = expression
    if (isTerm(expression)) return expression.iri === THING ? '' : `${thing} a ${this.#term(expression.iri)} .`
    if (name === 'Class') return this.#combined(expression, [thing])
    if (name === 'AttributeTypeRestriction' || childOf(expression, 'class', 'all')) throw new Unstatable(ON_ALL_VALUES)
    const attribute = this.#inside(expression, 'onAttribute')
    if (name === 'AttributeValueRestriction' && this.isTemplate && this.#comparator(expression) === '=')
      return this.#relation(attribute, thing, this.#value(expression))
    const value = this.#between()
    return `${this.#relation(attribute, thing, value)} ${this.#restriction(expression, value)}`.trim()
  }

  #relation(expression: Element, from: string, to: string): string {
    check(expression, 'relation')
    const { name, attributes } = expression
    if (name === 'Property' && attributes.lang) {
      if (this.isTemplate) throw new Unstatable()
      this.#filters.push(`FILTER (LANGMATCHES(LANG(${to}), ${writeTerm(literalKey(attributes.lang))}))`)
    }
    if (isTerm(expression)) return `${from} ${this.#term(expression.iri)} ${to} .`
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
      const count = Number(/^"\s*(\d+)\s*"/.exec(this.#value(expression))?.[1])
      if (!['> 0', '>= 1'].includes(`${this.#comparator(expression)} ${count}`)) throw new Unstatable()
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
    const members = child ? membersOf(child) : []
    if (child === undefined || members.length > 1) throw new Unstatable()
    return members.at(0) ?? child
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

/** Undefined for a term that the cell only refers to. */
const sortOf = ({ name }: Element): string | undefined => (name === 'Instance' ? 'individual' : GRAMMAR.get(name)?.[0])

interface Construct {
  text: string
  sources: string[]
  targets: string[]
}

/** Or the reason why there is none. */
function constructOf(source: Element, target: Element, confidence: string): Construct | string {
  const [where, template] = [new Side(false), new Side(true)]
  const ends = (sortOf(source) ?? sortOf(target)) === 'class' ? ['?x'] : ['?x', '?y']
  try {
    const [made, matched] = [template.write(target, ends), where.write(source, ends)]
    const noted =
      Number(confidence || 1) < 1
        ? made.replace(
            /("(?:[^"\\]|\\.)*")| \.(?= |$)/g,
            (all, text?: string) => text ?? ` {| <urn:somerdfs:confidence> ${confidence} |}${all}`,
          )
        : made
    if (!ends.every((end) => matched.replace(/FILTER .*/, '').includes(`${end} `))) throw new Unstatable()
    const text = `CONSTRUCT { ${noted} }\nWHERE { ${withBlanks(matched)} }`
    return { text, sources: where.terms, targets: template.terms }
  } catch (error) {
    if (error instanceof Unstatable) return error.message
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
  if (new Set([first, second].flatMap((side) => sortOf(side) ?? [])).size > 1)
    return reading.leaveOut('cells that join terms of different sorts')
  const directions = [
    ...(relation === 'broader' ? [] : [[first, second]]),
    ...(relation === 'narrower' ? [] : [[second, first]]),
  ]
  const isOurs = (terms: string[]): boolean =>
    terms.some((term) => reading.namespaces.some((namespace) => term.startsWith(namespace)))
  const results = directions.map(([source, target]) => constructOf(source, target, confidence))
  const statable = results.filter((result) => typeof result !== 'string')
  const reason = results.find((result) => typeof result === 'string')
  const ours = statable.filter(({ sources, targets }) => isOurs(sources) || !isOurs(targets))
  if (reason !== undefined) {
    reading.leaveOut(
      `${statable.length === 0 ? 'complex EDOAL cells' : 'directions of complex EDOAL equivalences'} ${reason}`,
    )
    if (statable.length === 0) return
  }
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
