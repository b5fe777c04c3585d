/** What the web page shows beside answers: the map of the network, vocabularies, example queries and mappings. */
import { IncompleteAnswerError, type Cancellable } from '../../../common/src/index.js'
import { networkMapOf, runGraphJob, type Messenger } from '../../../federation/src/index.js'
import type { NetworkMap } from '../../../federation/src/types.js'
import {
  listMappings,
  neighbourCalled,
  propose,
  suggestMappings,
  vocabularyOf,
  type Checks,
} from '../../../ontology/src/index.js'
import type {
  CheckOptions,
  Example,
  LinkMappings,
  Proposal,
  Suggestion,
  Vocabulary,
} from '../../../ontology/src/types.js'
import type { QueryHost } from '../queries/query-run.js'
import type { LoadOptions } from '../types/loading.js'
import type { Editor, Sources } from '../writes/editor.js'
import { statementsIn } from '../writes/staged-axioms.js'
import { examplesFor } from './examples.js'

export class Overview {
  constructor(
    private readonly host: QueryHost,
    private readonly messenger: Messenger,
    private readonly editor: Pick<Editor, 'prepare'>,
    private readonly checks: Checks,
  ) {}

  async network(options: CheckOptions): Promise<NetworkMap> {
    const maps: NetworkMap[] = []
    const jobOptions = { deadline: this.host.queries.deadlineFor(options), signal: options.signal, sameAs: false }
    const missing = await runGraphJob(
      this.host,
      jobOptions,
      async (_, context) => void maps.push(await networkMapOf(context)),
    )
    if (maps.length === 0) throw new IncompleteAnswerError(missing)
    return maps[0]
  }

  /** @param peer A neighbour's name or id. Without it, this peer's own. */
  async vocabulary(peer: string | undefined, options: Cancellable): Promise<Vocabulary> {
    const link = peer === undefined ? peer : neighbourCalled(this.host.network.directory.links, peer)
    return vocabularyOf(this.host, link, options, this.host.prefixes())
  }

  examples(options: Cancellable): Promise<Example[]> {
    return examplesFor(this.host, options, this.host.prefixes())
  }

  mappings(): Promise<LinkMappings[]> {
    return listMappings(this.host.network, this.messenger, this.host.prefixes())
  }

  suggestions(peer: string, options: Cancellable): Promise<Suggestion[]> {
    return suggestMappings(this.host, peer, options, this.host.prefixes())
  }

  /** What would follow if this peer loaded some files of axioms. */
  async propose(sources: Sources, options: LoadOptions): Promise<Proposal> {
    const { network, prefixes } = this.host
    const brought = await this.editor.prepare(sources, options, ({ files }) =>
      statementsIn(files, network.directory.self),
    )
    return propose(network, this.checks, brought, prefixes(), options.signal)
  }
}
