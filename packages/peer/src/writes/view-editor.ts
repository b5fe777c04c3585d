/**
 * `view add`, `view list` and `view remove`. A definition is triples in a private graph, so each change is an update.
 */
import {
  expandName,
  InputError,
  literalKey,
  literalParts,
  TYPE,
  VIEW,
  XSD,
  type Cancellable,
} from '../../../common/src/index.js'
import { expectUpdate, parse, type UpdateStep } from '../../../sparql/src/index.js'
import type { ViewOptions, ViewReport } from '../types/views.js'
import { readConstruct, withPrefixes } from '../views/definitions.js'
import type { Views } from '../views/views.js'
import type { Editor } from './editor.js'

const EMPTY_SHARED =
  "it matches nothing. A shared view reads only this peer's own data, and one that is not shared reads the whole network"

const forgetting = (name: string): UpdateStep[] =>
  expectUpdate(parse(`DELETE WHERE { GRAPH <${VIEW.graph}> { <${name}> ?p ?o } }`)).steps

export class ViewEditor {
  constructor(
    private readonly editor: Pick<Editor, 'update' | 'prefixes'>,
    private readonly defined: Views,
  ) {}

  views(): ViewReport[] {
    return this.defined.list().map((view) => (view.triples === 0 ? { ...view, warning: EMPTY_SHARED } : view))
  }

  async addView(given: string, text: string, { share, replace, signal }: ViewOptions): Promise<ViewReport> {
    const name = this.#nameOf(given)
    const literal = withPrefixes(literalKey(text), this.editor.prefixes())
    readConstruct(literalParts(literal).value)
    if (!replace && this.defined.has(name))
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
    if (!this.defined.has(name))
      throw new InputError(`there is no view <${name}>: "somerdfs view list" shows those that there are`)
    await this.editor.update({ type: 'update', steps: forgetting(name) }, { signal })
    return { name }
  }

  #nameOf(given: string): string {
    return expandName("the view's name", given, this.editor.prefixes())
  }
}
