/** A peer's classes and properties, or a neighbour's, and queries on them that are known to have an answer. */
import { IncompleteAnswerError, InputError, idSet, printable, RDFS, TYPE } from '../../common/src/index.js'
import type { PrefixTable, TermKey } from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import { labelsOf, terminologyOf, type EntailedGraph } from '../../somerdfs/src/index.js'
import { expectQuery, parse } from '../../sparql/src/index.js'
import { deadlineFor, Run, type Means } from './answering.js'
import { Citer } from './citing.js'
import { EXAMPLE_SECONDS, MAX_EXAMPLE_TERMS } from './limits.js'
import type { Link } from './links.js'
import type { Example, Vocabulary } from './survey-types.js'
import type { Cancellable } from './types.js'
import { undertake } from './undertaking.js'

export function neighbourCalled({ member }: Means, name: string): Link {
  const link = member.directory.links.all().find((each) => each.name === name || each.id === name)
  if (link === undefined) throw new InputError(`no neighbour is called ${printable(name)}`)
  return link
}

/** @param peer A neighbour, or this peer if absent. */
export async function vocabularyOf(
  means: Means,
  peer: PeerName | undefined,
  { signal }: Cancellable,
  prefixes: PrefixTable,
): Promise<Vocabulary> {
  const { schema, self } = means.member.directory
  const { name } = new Citer(prefixes)
  const vocabulary: Vocabulary = { peer: (peer ?? self).name, prefixes, classes: [], properties: [] }
  const missing = await undertake(means, { deadline: deadlineFor({}, means), signal, sameAs: false }, async (graph) => {
    const { facts } = graph.instances
    for (const [sort, list] of [['class', 'classes'] as const, ['property', 'properties'] as const]) {
      const terms = await terminologyOf(facts, peer ?? self, sort)
      const labels = await labelsOf(facts, peer ?? self, terms)
      vocabulary[list] = terms.map((iri) => ({
        iri,
        name: name(iri),
        labels: labels.get(iri) ?? [],
        facts: peer ? undefined : (schema[list].get(iri) ?? 0),
      }))
    }
  })
  if (missing.length > 0) throw new IncompleteAnswerError(missing)
  return vocabulary
}

/** Those of this peer's terms that have instances, the ones that draw on most peers first. */
async function liveliest({ instances }: EntailedGraph, sort: 'class' | 'property', means: Means): Promise<TermKey[]> {
  const { directory } = means.member
  const { facts } = instances
  const all = await terminologyOf(facts, directory.self, sort)
  const own = all.filter((term) => directory.owns(term))
  const ids = idSet((own.length > 0 ? own : all).slice(0, MAX_EXAMPLE_TERMS).map((term) => facts.terms.id(term)))
  return (await instances.reformulate(sort, ids))
    .map(({ rewritings }, at) => ({
      term: facts.terms.key(ids[at]),
      peers: new Set(rewritings.flatMap(({ holders }) => holders.map(({ peer }) => peer.id))).size,
    }))
    .filter(({ peers }) => peers > 0)
    .sort((a, b) => b.peers - a.peers)
    .map(({ term }) => term)
}

export async function examplesFor(means: Means, { signal }: Cancellable, prefixes: PrefixTable): Promise<Example[]> {
  const terms: Record<'class' | 'property', TermKey[]> = { class: [], property: [] }
  const deadline = deadlineFor({ timeout: EXAMPLE_SECONDS }, means)
  await undertake(means, { deadline, signal, sameAs: false }, async (graph) => {
    for (const sort of ['class', 'property'] as const) terms[sort] = await liveliest(graph, sort, means)
  })

  const { name } = new Citer(prefixes)
  const [classes, properties] = [terms.class.slice(0, 2), terms.property.slice(0, 3)]
  const select = (head: string, lines: string[], tail = 'LIMIT 1000'): string =>
    `SELECT ${head} WHERE {\n${lines.map((line) => `  ${line}\n`).join('')}}\n${tail}`
  const variable = (term: TermKey, at: number): string => {
    const word = /[a-z]\w*$/i.exec(term)?.[0] ?? 'thing'
    return word === 'thing' || properties.slice(0, at).some((other) => other.endsWith(word))
      ? `?value${at}`
      : `?${word}`
  }
  const edges = properties.map((term, at) => ({ term, line: `?thing ${name(term)} ${variable(term, at)} .` }))
  const kinds: Example[][] = [
    classes.flatMap((type) =>
      edges.map(({ term, line }) => ({
        title: `Each ${name(type)} with its ${name(term)}`,
        query: select('*', [`?thing a ${name(type)} .`, line]),
      })),
    ),
    ...classes.map((type) => [{ title: `Every ${name(type)}`, query: select('?thing', [`?thing a ${name(type)} .`]) }]),
    edges.toReversed().map(({ term, line }) => ({ title: `Every ${name(term)}`, query: select('*', [line]) })),
    classes.map((type) => ({
      title: `Kinds of ${name(type)}`,
      query: select('?class', [
        `?class ${name(`${RDFS}subClassOf`)} ${name(type)} .`,
        `FILTER (isIRI(?class) && ?class != ${name(type)})`,
      ]),
    })),
  ]
  const examples: Example[] = []
  for (const candidates of kinds) {
    for (const candidate of candidates) {
      if (deadline.left === 0) break
      const query = { ...expectQuery(parse(candidate.query, { prefixes })), limit: 1 }
      const { batches } = new Run(query, { timeout: deadline.left / 1000, signal, quiet: true }, means)
      const { done } = await batches.next()
      await batches.return(undefined)
      if (done === true) continue
      examples.push(candidate)
      break
    }
  }
  const anything = select('*', [`?thing ${name(TYPE)} ?class .`], 'LIMIT 100')
  return examples.length > 0 ? examples : [{ title: 'Things and their classes', query: anything }]
}
