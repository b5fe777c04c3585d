/** Example queries in a peer's own terms, each known to have an answer. */
import { idSet, RDFS, TYPE, type Cancellable, type PrefixTable, type TermKey } from '../../../common/src/index.js'
import { runGraphJob, type Directory } from '../../../federation/src/index.js'
import { Citer, terminologyOf } from '../../../ontology/src/index.js'
import type { Example } from '../../../ontology/src/types.js'
import type { EntailedGraph } from '../../../somerdfs/src/index.js'
import { expectQuery, parse } from '../../../sparql/src/index.js'
import { EXAMPLE_SECONDS, MAX_EXAMPLE_TERMS } from '../limits.js'
import { QueryRun, type QueryHost } from '../queries/query-run.js'

/** Those of this peer's terms that have instances, the ones that draw on most peers first. */
async function mostWidelyHeld(
  { instances }: EntailedGraph,
  sort: 'class' | 'property',
  directory: Directory,
): Promise<TermKey[]> {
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

export async function examplesFor(host: QueryHost, { signal }: Cancellable, prefixes: PrefixTable): Promise<Example[]> {
  const terms: Record<'class' | 'property', TermKey[]> = { class: [], property: [] }
  const deadline = host.queries.deadlineFor({ timeout: EXAMPLE_SECONDS })
  await runGraphJob(host, { deadline, signal, sameAs: false }, async (graph) => {
    for (const sort of ['class', 'property'] as const)
      terms[sort] = await mostWidelyHeld(graph, sort, host.network.directory)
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
      const { batches } = new QueryRun(query, { timeout: deadline.left / 1000, signal, quiet: true }, host)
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
