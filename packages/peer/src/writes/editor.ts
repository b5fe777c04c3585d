/** Every write to a peer's data. Each is one transaction, followed by a short wait for other peers to hear of it. */
import {
  InputError,
  LimitReached,
  NO_TERM,
  OWL,
  TYPE,
  waitAtMost,
  withAllowance,
  type Allowance,
  type Cancellable,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import { SPREAD_MS } from '../../../federation/src/index.js'
import { reviseAnnotations } from '../../../somerdfs/src/index.js'
import type { Query, Row, Update } from '../../../sparql/src/index.js'
import type { Commit, Scratch, Store, View } from '../../../store/src/index.js'
import type { Source } from '../files/sources.js'
import { MAX_IMPORTS } from '../limits.js'
import { QueryRun, STATED, type QueryHost, type UncheckedOptions } from '../queries/query-run.js'
import type { LoadReport, UpdateReport } from '../types/index.js'
import type { LoadOptions } from '../types/loading.js'
import type { Web } from '../web/access.js'
import { shown as shownUrl } from '../web/urls.js'
import { AdditionCounter } from './additions.js'
import { checkAnnotationNames } from './annotation-checks.js'
import type { Edits, Files } from './loaded-files.js'
import { stage, type Staged } from './staging.js'
import { isSmall, Updater } from './updates.js'

export type Sources = Iterable<Source> | AsyncIterable<Source>

/** Files that have been read and may be loaded, and the imports that were not fetched. */
export interface Prepared {
  files: Staged[]
  edits: Edits
  importsLeft: string[]
}

export class Editor {
  #news: Promise<unknown> = Promise.resolve()

  readonly prefixes: () => PrefixTable

  /** @param follow Takes in a commit, and gives a promise that other peers have heard of it, if any must. */
  constructor(
    private readonly store: Store,
    private readonly files: Files,
    private readonly host: QueryHost,
    follow: (commit: Commit, isRedefined: boolean) => Promise<unknown> | undefined,
  ) {
    const { queries, views } = host
    this.prefixes = host.prefixes
    store.beforeCommit = async (transaction) => {
      await checkAnnotationNames(transaction)
      // A view may read annotations, and may make some.
      await reviseAnnotations(transaction)
      const seen = transaction.origins.length
      await views.maintain(transaction, queries.limits.maxMemory)
      await reviseAnnotations(transaction, seen)
    }
    store.onCommit = (commit, last) => {
      this.#news = follow(commit, views.committed(last)) ?? this.#news
    }
  }

  /**
   * Reads the files, and the imports that it may. It throws if `commit` would refuse them, and otherwise runs `use`.
   * What was read is gone afterwards.
   */
  prepare<T>(sources: Sources, options: LoadOptions, use: (prepared: Prepared) => Promise<T>): Promise<T> {
    return this.store.withScratch(async (scratch) => use(await this.#prepare(sources, options, scratch)))
  }

  async #prepare(sources: Sources, options: LoadOptions, scratch: Scratch): Promise<Prepared> {
    if (options.replace && options.append) throw new InputError('choose one of replace and append')
    const edits = options.replace ? 'replace' : options.append ? 'append' : 'refuse'
    const web = this.host.web.also(options.allowUrls)
    const files = await this.#stage(sources, web, options, scratch)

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
            ...(await this.#stage(
              [await web.document(url, options.signal)],
              web,
              {
                ...options,
                format: undefined,
                encoding: undefined,
              },
              scratch,
            )),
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
    const additions = new AdditionCounter(this.host.network.directory)
    const loaded = await this.#write(() => this.files.load(files, edits, additions, signal))
    return { ...loaded, ...this.store.read((view) => additions.report(view)), importsLeft }
  }

  async unload(paths: readonly string[], { signal }: Cancellable): Promise<{ removed: number }> {
    return { removed: await this.#write(() => this.files.unload(paths, signal)) }
  }

  update({ steps }: Update, options: UncheckedOptions & { network?: boolean }): Promise<UpdateReport> {
    return this.#edit(options, isSmall(steps), async (updater) => {
      for (const step of steps) await updater.apply(step)
    })
  }

  /**
   * Puts documents into one graph, after emptying it if `replace`. Returns whether the graph existed. `vet` is told
   * that first, and may throw to refuse the write.
   */
  async putGraph(
    graph: TermKey,
    sources: Sources,
    replace: boolean,
    options: LoadOptions,
    vet: (exists: boolean) => void,
  ): Promise<boolean> {
    let existed = false
    await this.store.withScratch(async (scratch) => {
      const documents = await this.#stage(sources, this.host.web, { ...options, graph: graph || 'default' }, scratch)
      await this.#edit(options, false, async (updater) => {
        existed = updater.holds(graph)
        vet(existed)
        if (replace) await updater.clear(graph)
        for (const document of documents) await updater.add(document)
      })
    })
    return existed
  }

  async #edit(
    options: UncheckedOptions & { network?: boolean },
    sharesCommit: boolean,
    job: (updater: Updater) => Promise<void>,
  ): Promise<UpdateReport> {
    const { host } = this
    const { network, queries, views, prefixes } = host
    const web = this.host.web.also(options.allowUrls)
    const reading = options.network
      ? { ...options, annotate: false, sources: false, local: false, quiet: true }
      : { ...options, ...STATED }
    async function* solve(where: Query, view: View): AsyncGenerator<Row[]> {
      const run = new QueryRun(where, reading, {
        ...host,
        web,
        open: () => ({ view, release: () => undefined }),
      })
      yield* run.batches
      if (run.incomplete !== undefined) throw run.incomplete
    }
    const { signal } = options
    const fetch = async (url: string, graph: TermKey, scratch: Scratch): Promise<Staged> =>
      stage(
        await web.document(url, signal),
        network.directory.self,
        web,
        { graph, signal },
        { scratch, seed: this.store.seed },
      )

    const additions = new AdditionCounter(network.directory)
    const edit = (allowance: Allowance): Promise<number> =>
      this.store.write(
        async (transaction) => {
          const updater = new Updater(transaction, additions, {
            peerId: network.directory.self.id,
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
        },
        signal,
        sharesCommit,
      )
    const removed = await this.#write(() => withAllowance(edit)).catch((error: unknown) => {
      throw error instanceof LimitReached ? new InputError(`nothing was changed, since ${error.message}`) : error
    })
    return { ...this.store.read((view) => additions.report(view)), removed }
  }

  async #stage(sources: Sources, web: Web, options: LoadOptions, scratch: Scratch): Promise<Staged[]> {
    const staged = new Map<string, Staged>()
    for await (const source of sources) {
      const file = await stage(source, this.host.network.directory.self, web, options, {
        scratch,
        seed: this.store.seed,
      })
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
    this.host.network.stopping.throwIfAborted()
    const before = this.#news
    const result = await write()
    if (this.#news !== before) await waitAtMost(SPREAD_MS, this.#news)
    return result
  }
}
