/** `module`: the part of the network's ontology that concerns some terms, as Turtle. */
import {
  Abbreviator,
  idSet,
  InputError,
  oneOf,
  OWL,
  RDF,
  RDFS,
  TYPE,
  type Missing,
  type PrefixTable,
  type Selection,
  type TermKey,
  type TripleKeys,
} from '../../../common/src/index.js'
import { runGraphJob, type JobHost } from '../../../federation/src/index.js'
import { readVariable } from '../../../formats/src/index.js'
import { Hierarchy, type EntailedGraph } from '../../../somerdfs/src/index.js'
import type { ModuleOptions } from '../types.js'
import { moduleOf, ROBUSTNESS, type Signature } from './module.js'
import { writeOntology } from './turtle.js'

const ANNOTATIONS = [`${RDFS}label`, `${RDFS}comment`]

async function signatureOf(
  { instances }: EntailedGraph,
  keys: TermKey[],
  abbreviator: Abbreviator,
): Promise<Signature> {
  const { terms, shortfall } = instances.facts
  const among = idSet(keys.map((key) => terms.id(key)))
  const hierarchy = new Hierarchy(instances)
  const sorts = [await hierarchy.named('class', among), await hierarchy.named('property', among)]
  const [classes, properties] = sorts.map((ids) => keys.filter((key) => ids.includes(terms.id(key))))
  const unknown = keys.find((key) => !classes.includes(key) && !properties.includes(key))
  if (unknown !== undefined && shortfall.list().length === 0)
    throw new InputError(`no peer has ${abbreviator.term(unknown)} as a class or a property`)
  return { classes, properties }
}

export async function extractModule(
  host: JobHost,
  names: readonly string[],
  options: ModuleOptions,
  prefixes: PrefixTable,
): Promise<{ turtle: string; missing: Missing[] }> {
  const keys = [...new Set(names.map((name) => readVariable(name, prefixes)))]
  if (keys.length === 0) throw new InputError('give one or more classes or properties')
  const robust = (options.robust ?? []).map((each) => oneOf('robust', each, ROBUSTNESS))
  const { signal, data = false, sameAs = host.queries.sameAs } = options
  const abbreviator = new Abbreviator(prefixes)
  const parts: string[] = []

  const missing = await runGraphJob(
    host,
    { deadline: host.queries.deadlineFor(options), signal, sameAs },
    async (entailed) => {
      const { terms, pace } = entailed.instances.facts
      const ids = (some: readonly TermKey[]): Uint32Array => idSet(some.map((key) => terms.id(key)))
      async function* read(
        selection: Selection,
        graph = entailed.identities?.over(entailed) ?? entailed,
      ): AsyncGenerator<TripleKeys[]> {
        for await (const [subjects, predicates, objects] of graph.match(selection, ['?', '?', '?']))
          yield Array.from(subjects, (subject, row) => [
            terms.key(subject),
            terms.key(predicates[row]),
            terms.key(objects[row]),
          ])
      }

      const signature = await signatureOf(entailed, keys, abbreviator)
      const { classes, properties } = signature
      const declarations = [
        ...classes.map((term): TripleKeys => [term, TYPE, `${OWL}Class`]),
        ...properties.map((term): TripleKeys => [term, TYPE, `${RDF}Property`]),
      ]
      for await (const triples of read({ subjects: ids(keys), predicates: ids(ANNOTATIONS) }, entailed))
        declarations.push(...triples)
      parts.push(
        writeOntology([...declarations, ...(await moduleOf(entailed.instances, signature, robust))], abbreviator),
      )
      if (!data) return

      parts.push('\n')
      for (const selection of [{ predicates: ids([TYPE]), objects: ids(classes) }, { predicates: ids(properties) }]) {
        for await (const triples of read(selection)) {
          const text = triples.map((triple) => `${abbreviator.triple(triple)} .\n`).join('')
          pace.allowance.take(4 * text.length)
          parts.push(text)
        }
      }
    },
  )
  const declared = Array.from(abbreviator.used, ([prefix, namespace]) => `@prefix ${prefix}: <${namespace}> .\n`).sort()
  return { turtle: [...declared, '\n', ...parts].join(''), missing }
}
