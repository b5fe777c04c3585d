/** Views as RDF states them, in a private graph: `<NAME> sr:construct "CONSTRUCT …" ; sr:shared true`. */
import {
  entry,
  InputError,
  Kind,
  kindOfKey,
  literalKey,
  literalParts,
  messageOf,
  oneOf,
  printable,
  STANDARD_PREFIXES,
  TYPE,
  VIEW,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import { isWhere, linkViews, parse, type Query } from '../../../sparql/src/index.js'
import type { View } from '../../../store/src/index.js'

export interface Definition {
  name: TermKey
  text: string
  /** With the views that it uses. */
  query: Query
  shared: boolean
  /** For a shared view: what its peer's own axioms add to the triples that it reads. */
  entailment: 'none' | 'rdfs' | 'owl'
}

export const isDefining = (predicate: TermKey, object: TermKey): boolean =>
  predicate === VIEW.construct ||
  predicate === VIEW.shared ||
  predicate === VIEW.entailment ||
  (object === VIEW.type && predicate === TYPE)

/**
 * Declares the prefixes that a query seems to use, on its first line, so that it means the same wherever it is loaded.
 */
export function withPrefixes(literal: TermKey, prefixes: PrefixTable): TermKey {
  if (kindOfKey(literal) !== Kind.literal) return literal
  const text = literalParts(literal).value
  const used = new Set(
    Array.from(text.matchAll(/(?<![\p{L}\p{N}_:<-])((?:\p{L}[\p{L}\p{N}_.-]*)?):/gu), ([, name]) => name),
  )
  for (const [, name] of text.matchAll(/\bPREFIX\s*([^\s:]*):/gi)) used.delete(name)
  const wanted = Object.entries(prefixes).filter(
    ([name]) => used.has(name) && STANDARD_PREFIXES[name] !== prefixes[name],
  )
  return literalKey(wanted.map(([name, iri]) => `PREFIX ${name}: <${iri}> `).join('') + text)
}

export function readConstruct(text: string): Query {
  const query = parse(text, { prefixes: { ...STANDARD_PREFIXES } })
  if (query.type !== 'query' || query.form !== 'construct') throw new InputError('a view must be a CONSTRUCT query')
  return query
}

function definitionOf(name: TermKey, said: Map<TermKey, TermKey[]>): Definition {
  const one = (predicate: TermKey, fallback?: string): string => {
    const values = said.get(predicate) ?? []
    if (values.length === 0 && fallback !== undefined) return fallback
    if (values.length !== 1 || kindOfKey(values[0]) !== Kind.literal)
      throw new InputError(
        `it must have one text for ${predicate.replace('urn:somerdfs', 'sr')}, and has ${values.length}`,
      )
    return literalParts(values[0]).value
  }
  if (kindOfKey(name) !== Kind.iri || isWhere(name) || name === VIEW.graph)
    throw new InputError('its name must be an IRI of its own')
  const text = one(VIEW.construct)
  const shared = ['true', '1'].includes(oneOf('sr:shared', one(VIEW.shared, 'false'), ['true', 'false', '1', '0']))
  const entailment = oneOf('sr:entailment', one(VIEW.entailment, 'none'), ['none', 'rdfs', 'owl'])
  if (!shared && said.has(VIEW.entailment)) throw new InputError('only a shared view has an entailment of its own')
  return { name, text, shared, entailment, query: readConstruct(text) }
}

/** Throws if any is faulty. */
export function readDefinitions(view: View): Map<TermKey, Definition> {
  const { terms } = view
  const graph = terms.lookup(VIEW.graph)
  const stated = new Map<TermKey, Map<TermKey, TermKey[]>>()
  for (const triples of graph === undefined ? [] : view.scan(graph, {})) {
    for (const row of triples[0].keys()) {
      const [name, predicate, object] = triples.map((column) => terms.key(column[row]))
      if (isDefining(predicate, object))
        entry(
          entry(stated, name, () => new Map<TermKey, TermKey[]>()),
          predicate,
          () => [],
        ).push(object)
    }
  }
  const faultIn = (name: TermKey, cause: string): InputError =>
    new InputError(`in the view <${printable(name)}>, ${cause}`)
  const definitions = Array.from(stated, ([name, said]) => {
    try {
      return definitionOf(name, said)
    } catch (error) {
      throw error instanceof InputError ? faultIn(name, messageOf(error)) : error
    }
  })
  const linked = linkViews(new Map(definitions.map(({ name, query }) => [name, query])))
  for (const definition of definitions) {
    definition.query = linked.get(definition.name) ?? definition.query
    if (definition.shared && definition.query.callsServices)
      throw faultIn(definition.name, "SERVICE cannot be used: a shared view reads only its peer's own data")
  }
  return new Map(definitions.map((definition) => [definition.name, definition]))
}
