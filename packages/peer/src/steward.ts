/** What someone who looks after a peer needs beside queries: the lie of the network, vocabularies, mappings and views. */
import {
  expandName,
  IncompleteAnswerError,
  InputError,
  literalKey,
  literalParts,
  TYPE,
  VIEW,
  XSD,
} from '../../common/src/index.js'
import { expectUpdate, parse, type UpdateStep } from '../../sparql/src/index.js'
import { deadlineFor, type Means } from './answering.js'
import { mapOf } from './atlas.js'
import type { Checks } from './checking.js'
import { readConstruct, withPrefixes } from './definitions.js'
import type { Editor, Sources } from './editor.js'
import { examplesFor, neighbourCalled, vocabularyOf } from './lexicon.js'
import { listMappings, propose, suggestMappings } from './mappings.js'
import type {
  Example,
  LinkMappings,
  NetworkMap,
  Proposal,
  Suggestion,
  ViewOptions,
  ViewReport,
  Vocabulary,
} from './survey-types.js'
import type { Cancellable, CheckOptions, LoadOptions } from './types.js'
import { undertake } from './undertaking.js'

const EMPTY_SHARED =
  "it matches nothing. A shared view reads only this peer's own data, and one that is not shared reads the whole network"

const forgetting = (name: string): UpdateStep[] =>
  expectUpdate(parse(`DELETE WHERE { GRAPH <${VIEW.graph}> { <${name}> ?p ?o } }`)).steps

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

  mappings(): Promise<LinkMappings[]> {
    return listMappings(this.means.member, this.editor.prefixes())
  }

  suggestions(peer: string, options: Cancellable): Promise<Suggestion[]> {
    return suggestMappings(this.means, peer, options, this.editor.prefixes())
  }

  views(): ViewReport[] {
    return this.editor.views.list().map((view) => (view.triples === 0 ? { ...view, warning: EMPTY_SHARED } : view))
  }

  async addView(given: string, text: string, { share, replace, signal }: ViewOptions): Promise<ViewReport> {
    const name = this.#nameOf(given)
    const literal = withPrefixes(literalKey(text), this.editor.prefixes())
    readConstruct(literalParts(literal).value)
    if (!replace && this.editor.views.has(name))
      throw new InputError(`there is a view <${name}> already: use --replace, or remove it first`)
    const said = [
      [TYPE, VIEW.type],
      [VIEW.construct, literal],
      ...(share ? [[VIEW.shared, literalKey('true', `${XSD}boolean`)]] : []),
    ]
    const insert = said.map(([predicate, object]) => [name, predicate, object, VIEW.graph] as const)
    await this.editor.update(
      { type: 'update', steps: [...forgetting(name), { action: 'modify', remove: [], insert }] },
      { signal },
    )
    return this.views().filter((view) => view.name === name)[0]
  }

  async removeView(given: string, { signal }: Cancellable): Promise<{ name: string }> {
    const name = this.#nameOf(given)
    if (!this.editor.views.has(name))
      throw new InputError(`there is no view <${name}>: "somerdfs view list" shows those that there are`)
    await this.editor.update({ type: 'update', steps: forgetting(name) }, { signal })
    return { name }
  }

  #nameOf(given: string): string {
    return expandName("the view's name", given, this.editor.prefixes())
  }

  propose(sources: Sources, options: LoadOptions): Promise<Proposal> {
    return propose(this.editor, this.checks, sources, options)
  }
}
