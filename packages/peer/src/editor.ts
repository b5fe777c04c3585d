/** Every way in which a peer's data changes. Each is one transaction, followed by a moment for its news to spread. */
import { InputError, LimitReached, NO_TERM, OWL, TYPE, waitAtMost, withAllowance } from '../../common/src/index.js'
import type { Allowance, PrefixTable, TermKey } from '../../common/src/index.js'
import { reviseAnnotations } from '../../somerdfs/src/index.js'
import type { Query, Row, Update } from '../../sparql/src/index.js'
import type { Store, View } from '../../store/src/index.js'
import { Run, STATED, type LooseOptions } from './answering.js'
import type { Edits, Files } from './files.js'
import { MAX_IMPORTS, SPREAD_MS } from './limits.js'
import type { Member } from './member.js'
import type { Queries } from './queries.js'
import type { Source } from './sources.js'
import { stage, type Staged } from './staging.js'
import { Tally } from './tally.js'
import type { Cancellable, LoadOptions, LoadReport, UpdateReport } from './types.js'
import { Updater } from './updates.js'
import type { Views } from './views.js'
import { vetNames } from './vetting.js'
import { shownUrl, type Web } from './web.js'

export type Sources = Iterable<Source> | AsyncIterable<Source>

/** Files that have been read and may be loaded, and the imports that were not fetched. */
export interface Prepared {
  files: Staged[]
  edits: Edits
  importsLeft: string[]
}

export class Editor {
  #news: Promise<void> = Promise.resolve()

  constructor(
    readonly store: Store,
    readonly files: Files,
    readonly member: Member,
    readonly web: Web,
    readonly queries: Queries,
    readonly views: Views,
    readonly prefixes: () => PrefixTable,
  ) {
    store.beforeCommit = async (transaction) => {
      vetNames(transaction)
      // A view may read annotations, and may make some.
      await reviseAnnotations(transaction)
      const seen = transaction.origins.length
      await views.maintain(transaction, queries.limits.maxMemory)
      await reviseAnnotations(transaction, seen)
    }
    store.onCommit = (commit) => {
      const isRedefined = views.committed()
      if (member.directory.schema.follow(commit) || isRedefined) this.#news = member.announcer.changed()
    }
  }

  /** Reads the files, and the imports that it may. It throws if `commit` would refuse them. */
  async prepare(sources: Sources, options: LoadOptions): Promise<Prepared> {
    if (options.replace && options.append) throw new InputError('choose one of replace and append')
    const edits = options.replace ? 'replace' : options.append ? 'append' : 'refuse'
    const web = this.web.also(options.allowUrls)
    const files = await this.#stage(sources, web, options)

    const importsLeft = new Set<string>()
    const same = (a: string, b: string): boolean => a.replace(/#$/, '') === b.replace(/#$/, '')
    const given = files.length
    // The loop also visits the files that it appends.
    for (const { imports } of files) {
      for (const url of imports) {
        const known = [
          ...files.flatMap(({ path, declares }) => [path, ...declares]),
          ...this.files.list().map(({ path }) => path),
        ]
        if (known.some((each) => same(each, url)) || this.#holdsOntology(url)) continue
        if (!web.allows(url)) importsLeft.add(url)
        else if (files.length - given >= MAX_IMPORTS)
          throw new InputError(`the files import more than ${MAX_IMPORTS} others`)
        else
          files.push(
            ...(await this.#stage([await web.document(url, options.signal)], web, {
              ...options,
              format: undefined,
              encoding: undefined,
            })),
          )
      }
    }
    this.files.check(files, edits)
    return {
      files,
      edits,
      importsLeft: [...importsLeft]
        .filter((url) => !files.some(({ declares }) => declares.includes(url)))
        .map(shownUrl),
    }
  }

  async commit({ files, edits, importsLeft }: Prepared, { signal }: Cancellable): Promise<LoadReport> {
    const tally = new Tally(this.member.directory)
    const loaded = await this.#write(() => this.files.load(files, edits, tally, signal))
    return { ...loaded, ...this.store.read((view) => tally.report(view)), importsLeft }
  }

  async unload(paths: readonly string[], { signal }: Cancellable): Promise<{ removed: number }> {
    return { removed: await this.#write(() => this.files.unload(paths, signal)) }
  }

  update({ steps }: Update, options: LooseOptions & { network?: boolean }): Promise<UpdateReport> {
    return this.#edit(options, async (updater) => {
      for (const step of steps) await updater.apply(step)
    })
  }

  /** Puts documents into one graph, after emptying it if `replace`. Tells whether it existed, for which `vet` may refuse. */
  async putGraph(
    graph: TermKey,
    sources: Sources,
    replace: boolean,
    options: LoadOptions,
    vet: (exists: boolean) => void,
  ): Promise<boolean> {
    const documents = await this.#stage(sources, this.web, { ...options, graph: graph || 'default' })
    let existed = false
    await this.#edit(options, async (updater) => {
      existed = updater.holds(graph)
      vet(existed)
      if (replace) await updater.clear(graph)
      for (const document of documents) await updater.add(document)
    })
    return existed
  }

  async #edit(
    options: LooseOptions & { network?: boolean },
    job: (updater: Updater) => Promise<void>,
  ): Promise<UpdateReport> {
    const { member, queries, views, prefixes } = this
    const web = this.web.also(options.allowUrls)
    const reading = options.network
      ? { ...options, annotate: false, local: false, quiet: true }
      : { ...options, ...STATED }
    async function* solve(where: Query, view: View): AsyncGenerator<Row[]> {
      const run = new Run(where, reading, {
        member,
        web,
        queries,
        views,
        prefixes,
        open: () => ({ view, release: () => undefined }),
      })
      yield* run.batches
      if (run.incomplete !== undefined) throw run.incomplete
    }
    const { signal } = options
    const fetch = async (url: string, graph: TermKey): Promise<Staged> =>
      stage(await web.document(url, signal), member.identity, web, { graph, signal })

    const tally = new Tally(member.directory)
    const edit = (allowance: Allowance): Promise<number> =>
      this.store.write(async (transaction) => {
        const updater = new Updater(transaction, tally, {
          peerId: member.identity.id,
          network: options.network ?? false,
          merges: reading.sameAs ?? queries.sameAs,
          views,
          allowance,
          prefixes: prefixes(),
          solve,
          fetch,
        })
        await job(updater)
        return updater.removed
      }, signal)
    const removed = await this.#write(() => withAllowance(edit)).catch((error: unknown) => {
      throw error instanceof LimitReached ? new InputError(`nothing was changed, since ${error.message}`) : error
    })
    return { ...this.store.read((view) => tally.report(view)), removed }
  }

  async #stage(sources: Sources, web: Web, options: LoadOptions): Promise<Staged[]> {
    const staged = new Map<string, Staged>()
    for await (const source of sources) {
      const file = await stage(source, this.member.identity, web, options)
      staged.set(file.path, file)
    }
    return [...staged.values()]
  }

  #holdsOntology(iri: string): boolean {
    return this.store.read((view) => {
      const [subjects, predicates, objects] = [iri, TYPE, `${OWL}Ontology`].map((key) =>
        Uint32Array.from([view.terms.lookup(key) ?? []].flat()),
      )
      return view.count(NO_TERM, { subjects, predicates, objects }) > 0
    })
  }

  async #write<T>(write: () => Promise<T>): Promise<T> {
    this.member.stopping.throwIfAborted()
    const before = this.#news
    const result = await write()
    if (this.#news !== before) await waitAtMost(SPREAD_MS, this.#news)
    return result
  }
}
