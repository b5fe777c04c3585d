/** What someone who looks after a peer needs beside queries: the lie of the network, vocabularies, and mappings. */
import { IncompleteAnswerError } from '../../common/src/index.js'
import { deadlineFor, type Means } from './answering.js'
import { mapOf } from './atlas.js'
import type { Checks } from './checking.js'
import type { Editor, Sources } from './editor.js'
import { examplesFor, neighbourCalled, vocabularyOf } from './lexicon.js'
import { listMappings, propose, suggestMappings } from './mappings.js'
import type { Example, LinkMappings, NetworkMap, Proposal, Suggestion, Vocabulary } from './survey-types.js'
import type { Cancellable, CheckOptions, LoadOptions } from './types.js'
import { undertake } from './undertaking.js'

export class Steward {
  constructor(
    readonly means: Means,
    readonly editor: Editor,
    readonly checks: Checks,
  ) {}

  async network(options: CheckOptions): Promise<NetworkMap> {
    const maps: NetworkMap[] = []
    const undertaking = { deadline: deadlineFor(options, this.means), signal: options.signal, sameAs: false }
    const missing = await undertake(this.means, undertaking, async (_, inquiry) => void maps.push(await mapOf(inquiry)))
    if (maps.length === 0) throw new IncompleteAnswerError(missing)
    return maps[0]
  }

  /** @param peer A neighbour's name or id. Without it, this peer's own. */
  async vocabulary(peer: string | undefined, options: Cancellable): Promise<Vocabulary> {
    const link = peer === undefined ? peer : neighbourCalled(this.means, peer)
    return vocabularyOf(this.means, link, options, this.editor.prefixes())
  }

  examples(options: Cancellable): Promise<Example[]> {
    return examplesFor(this.means, options, this.editor.prefixes())
  }

  mappings(): LinkMappings[] {
    return listMappings(this.means.member.directory, this.editor.prefixes())
  }

  suggestions(peer: string, options: Cancellable): Promise<Suggestion[]> {
    return suggestMappings(this.means, peer, options, this.editor.prefixes())
  }

  propose(sources: Sources, options: LoadOptions): Promise<Proposal> {
    return propose(this.editor, this.checks, sources, options)
  }
}
