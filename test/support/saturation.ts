/**
 * The reference: one store that holds everything, saturated by forward rules until nothing is new.
 * It shares no code with the product. Terms are N-Triples strings, and variables start with `?`.
 */
const rdf = (name) => `<http://www.w3.org/1999/02/22-rdf-syntax-ns#${name}>`
const rdfs = (name) => `<http://www.w3.org/2000/01/rdf-schema#${name}>`
const owl = (name) => `<http://www.w3.org/2002/07/owl#${name}>`

export const [A, SC, SP] = [rdf('type'), rdfs('subClassOf'), rdfs('subPropertyOf')]
export const [DOM, RNG, EQC, EQP] = [rdfs('domain'), rdfs('range'), owl('equivalentClass'), owl('equivalentProperty')]
export const [CLASS_KINDS, PROPERTY_KINDS] = [
  [rdfs('Class'), owl('Class')],
  [rdf('Property'), owl('ObjectProperty')],
]
export const STRUCTURAL = [A, SC, SP, DOM, RNG, EQC, EQP]

export function saturate(stated) {
  const all = new Map()
  const add = (s, p, o) => s[0] !== '"' && all.set(`${s} ${p} ${o}`, [s, p, o])
  const pairs = (predicate) => stated.filter(([, p]) => p === predicate).map(([s, , o]) => [s, o])
  const bothWays = (predicate) =>
    pairs(predicate).flatMap(([s, o]) =>
      o[0] === '"'
        ? [[s, o]]
        : [
            [s, o],
            [o, s],
          ],
    )
  const classEdges = [...pairs(SC), ...bothWays(EQC)]
  const propertyEdges = [...pairs(SP), ...bothWays(EQP)]
  const [domains, ranges] = [pairs(DOM), pairs(RNG)]

  for (const [s, p, o] of stated) {
    add(s, p, o)
    add(p, SP, p)
  }
  for (const term of classEdges.flat()) add(term, SC, term)
  for (const term of propertyEdges.flat()) add(term, SP, term)
  for (const [property, type] of [...domains, ...ranges]) {
    add(property, SP, property)
    add(type, SC, type)
  }

  // A Map's iterator also visits what is added while it runs.
  for (const [s, p, o] of all.values()) {
    for (const [lower, upper] of classEdges) if (lower === o && (p === A || p === SC)) add(s, p, upper)
    for (const [lower, upper] of propertyEdges) {
      if (lower === o && p === SP) add(s, SP, upper)
      if (lower === p && !STRUCTURAL.includes(upper)) add(s, upper, o)
    }
    for (const [property, type] of domains) if (property === p) add(s, A, type)
    for (const [property, type] of ranges) if (property === p) add(o, A, type)
    if (p === A) add(o, SC, o)
    if (p === A && CLASS_KINDS.includes(o)) add(s, SC, s)
    if (p === A && PROPERTY_KINDS.includes(o)) add(s, SP, s)
  }
  return [...all.values()].filter(([, p]) => p[0] === '<')
}

export const distinct = (triples) => [...new Map(triples.map((triple) => [triple.join(' '), triple])).values()]

/** Every solution of the patterns, by nested loops. */
export function solve(triples, patterns) {
  const extend = (row, pattern, triple) => {
    const next = { ...row }
    const fits = pattern.every((node, at) => (node[0] === '?' ? (next[node] ??= triple[at]) : node) === triple[at])
    return fits ? [next] : []
  }
  return patterns.reduce(
    (rows, pattern) => {
      const candidates = triples.filter((triple) => extend({}, pattern, triple).length > 0)
      return rows.flatMap((row) => candidates.flatMap((triple) => extend(row, pattern, triple)))
    },
    [{}],
  )
}
