/** Lists the classes and properties of this peer or of a neighbour. */
import {
  IncompleteAnswerError,
  InputError,
  printable,
  type Cancellable,
  type PrefixTable,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import { runGraphJob, type JobHost, type Link, type Links } from '../../../federation/src/index.js'
import { labelsOf, terminologyOf } from '../terms/terminology.js'
import type { Vocabulary } from '../types.js'
import { Citer } from '../wording/citations.js'

export function neighbourCalled(links: Links, name: string): Link {
  const link = links.all().find((each) => each.name === name || each.id === name)
  if (link === undefined) throw new InputError(`no neighbour is called ${printable(name)}`)
  return link
}

/** @param peer A neighbour, or this peer if absent. */
export async function vocabularyOf(
  host: JobHost,
  peer: PeerName | undefined,
  { signal }: Cancellable,
  prefixes: PrefixTable,
): Promise<Vocabulary> {
  const { schema, self } = host.network.directory
  const { name } = new Citer(prefixes)
  const vocabulary: Vocabulary = { peer: (peer ?? self).name, prefixes, classes: [], properties: [] }
  const missing = await runGraphJob(
    host,
    { deadline: host.queries.deadlineFor({}), signal, sameAs: false },
    async (graph) => {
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
    },
  )
  if (missing.length > 0) throw new IncompleteAnswerError(missing)
  return vocabulary
}
