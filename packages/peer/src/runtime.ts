/** A running peer: its store, files and membership, with the operations that the library and the HTTP routes call. */
import { join as joinPath, resolve } from 'node:path'
import { SR } from '../../annotations/src/index.js'
import {
  InputError,
  Pace,
  SILENT,
  STANDARD_PREFIXES,
  VIEW,
  withSignals,
  writeQuad,
  type Cancellable,
  type Logger,
  type Missing,
  type PrefixTable,
  type TermKey,
} from '../../common/src/index.js'
import { reportOn, type Implicates, type SearchOptions } from '../../deca/src/index.js'
import { nameOf, prefixesByName, Queries } from '../../federation/src/index.js'
import type { QueryLimits } from '../../federation/src/types.js'
import {
  Checks,
  consequences,
  extractModule,
  listClauses,
  reportWitnesses,
  witnesses,
  type ClauseListing,
} from '../../ontology/src/index.js'
import type {
  CheckOptions,
  CheckReport,
  ConsequenceOptions,
  ModuleOptions,
  Witnesses,
} from '../../ontology/src/types.js'
import { Schema } from '../../somerdfs/src/index.js'
import { parse, type Query, type Request, type Update } from '../../sparql/src/index.js'
import { Store } from '../../store/src/index.js'
import { backupOf } from './folder/backup.js'
import { copyIdOf } from './folder/copies.js'
import { openStore, readIdentity, writeSettings, type OpenOptions } from './folder/folder.js'
import { newIdentity, secretOf, type Identity, type Settings } from './folder/identity.js'
import { FILES } from './folder/layout.js'
import { readSettings } from './folder/settings.js'
import { verifyStore } from './folder/verification.js'
import { join, preview } from './membership/joining.js'
import { lastListening, LOOPBACK, startListening } from './membership/listening.js'
import { Member, type MemberOptions } from './membership/member.js'
import { parseDuration, readTicket } from './membership/tickets.js'
import { blobsIn, blobsInMemory, type BlobStore } from './mirrors/blob-store.js'
import { explain } from './queries/explanation.js'
import { justify } from './queries/justification.js'
import { reportPlan } from './queries/plans.js'
import { QueryRun, type QueryHost, type UncheckedOptions } from './queries/query-run.js'
import { RequestParser, type ReadOptions } from './queries/request-parser.js'
import { statusOf, weakPointsOf } from './status/health.js'
import { reportOnLinks } from './membership/link-reports.js'
import { Overview } from './status/overview.js'
import type {
  Explanation,
  InviteOptions,
  JoinReport,
  Justification,
  LinkReport,
  LoadReport,
  PlanReport,
  PreviewReport,
  RowChoice,
  UpdateReport,
} from './types/index.js'
import type { LoadOptions } from './types/loading.js'
import type { Share, Sharing } from './types/members.js'
import type { CompactReport, Status, VerifyReport } from './types/status.js'
import { Views } from './views/views.js'
import { Web } from './web/access.js'
import { Editor, type Sources } from './writes/editor.js'
import { Files } from './writes/loaded-files.js'
import { ViewEditor } from './writes/view-editor.js'

export interface StartOptions
  extends Partial<Omit<MemberOptions, 'limits' | 'blobs'>>, Partial<QueryLimits>, OpenOptions {
  /** URL prefixes that SERVICE, LOAD, contexts and imports may reach. */
  allowUrls?: readonly string[]
  /** Makes `same-as` the default of its queries. */
  sameAs?: boolean
  log?: Logger
}

/** `prefixes` are those that the caller may use and be shown, if they are not all of the peer's. */
export type CallerOptions = UncheckedOptions & { prefixes?: PrefixTable }

export class Runtime {
  readonly editor: Editor
  readonly viewEditor: ViewEditor
  readonly overview: Overview
  readonly #host: QueryHost
  readonly #checks: Checks
  readonly #parser: RequestParser
  #prefixes: { table: PrefixTable; declared: PrefixTable; names: string } | undefined
  #publicPrefixes: { table: PrefixTable; all: PrefixTable } | undefined
  #stopped: Promise<void> | undefined

  private constructor(
    readonly identity: Identity,
    readonly store: Store,
    readonly files: Files,
    readonly member: Member,
    web: Web,
    readonly queries: Queries,
    readonly views: Views,
    /** Undefined for a peer in memory. */
    readonly dir: string | undefined,
    private readonly blobs: BlobStore,
  ) {
    const open: QueryHost['open'] = () => {
      const view = store.snapshot()
      return { view, release: () => view.release() }
    }
    this.#host = { network: member, web, queries, views, open, prefixes: () => this.prefixes }
    this.#parser = new RequestParser(queries, member.stopping)
    this.editor = new Editor(store, files, this.#host, (commit, isRedefined) => member.follow(commit, isRedefined))
    this.viewEditor = new ViewEditor(this.editor, views)
    this.#checks = new Checks(this.#host, member.messenger)
    this.overview = new Overview(this.#host, member.messenger, this.editor, this.#checks)
  }

  /**
   * Starts the peer in a folder, whose settings the options override, or a new one in memory. It listens, but has not
   * yet dialled its links.
   */
  static async start(home: string | Settings, options: StartOptions = {}): Promise<Runtime> {
    const identity = typeof home === 'string' ? readIdentity(home) : await newIdentity(home)
    if (typeof home !== 'string') return Runtime.#over(identity, await Store.open(), options, undefined)
    const { allowUrl, ...settings } = await readSettings(home)
    const given = Object.entries(options).filter(([, value]) => value !== undefined)
    return Runtime.#over(
      identity,
      await openStore(home, options),
      { ...settings, allowUrls: allowUrl, ...Object.fromEntries(given) },
      resolve(home),
    )
  }

  /** Stops the peer's networking as a shutdown would, but keeps its store open. Returns a function that restarts it. */
  async suspend(): Promise<(options: StartOptions) => Promise<Runtime>> {
    await (this.#stopped ??= this.member.stop())
    return (options) => Runtime.#over(this.identity, this.store, options, this.dir, this.blobs)
  }

  static async #over(
    identity: Identity,
    store: Store,
    options: StartOptions,
    dir: string | undefined,
    blobs = dir === undefined ? blobsInMemory() : blobsIn(joinPath(dir, FILES.mirrors)),
  ): Promise<Runtime> {
    const {
      transport = 'tcp',
      announce = [],
      delay,
      cacheLimit,
      directLimit,
      sealedOnly,
      admins,
      log = SILENT,
    } = options
    try {
      const [web, queries] = [new Web(options.allowUrls), new Queries(options, log)]
      const files = await Files.open(store)
      const schema = store.read((view) => new Schema(nameOf(identity), view))
      const views = await Views.open(store, schema, secretOf(identity))
      const wanted = options.listen ?? [transport === 'tcp' ? LOOPBACK : `/memory/${identity.id}`]
      const copy = dir === undefined ? '' : await copyIdOf(dir, store.records)
      const member = await startListening(store.records, wanted, (listen) =>
        Member.start(
          identity,
          store,
          schema,
          {
            transport,
            listen,
            announce,
            delay,
            cacheLimit,
            directLimit,
            copy,
            limits: queries.limits,
            sealedOnly,
            admins,
            blobs,
          },
          log,
        ),
      )
      return new Runtime(identity, store, files, member, web, queries, views, dir, blobs)
    } catch (error) {
      await store.close()
      throw error
    }
  }

  /** What queries may use undeclared, and tables print: the standard ones, the files', and each owner's name. */
  get prefixes(): PrefixTable {
    const [declared, owners] = [this.files.prefixes, [...this.member.directory.links.all(), this.identity]]
    const names = owners.map(({ name }) => name).join('\n')
    if (this.#prefixes?.declared !== declared || this.#prefixes.names !== names) {
      const given = { ...declared, ...STANDARD_PREFIXES }
      this.#prefixes = { declared, names, table: { sr: SR, ...prefixesByName(owners, given), ...given } }
    }
    return this.#prefixes.table
  }

  /** For callers who may read only the peer's own default graph: nothing of its neighbours, or of a private file. */
  get publicPrefixes(): PrefixTable {
    const all = this.prefixes
    if (this.#publicPrefixes?.all !== all) {
      const given = { ...this.files.sharedPrefixes, ...STANDARD_PREFIXES }
      this.#publicPrefixes = { all, table: { sr: SR, ...prefixesByName([this.identity], given), ...given } }
    }
    return this.#publicPrefixes.table
  }

  /** Parses SPARQL that this program wrote, without limits. A caller's text goes through `read`. */
  parse(text: string, baseIRI?: string): Request {
    return parse(text, { prefixes: this.prefixes, baseIRI })
  }

  /** Parses a caller's text within the peer's limits. */
  read(text: string, options: Partial<ReadOptions>): Promise<Request> {
    return this.#parser.read(text, { ...options, prefixes: options.prefixes ?? this.prefixes })
  }

  /** For whoever may read the private graphs: the DESCRIBE of a view gives its definition too. */
  withDefinitions(query: Query): Query {
    const isOfView = query.graphs === undefined && query.described.some((name) => this.views.has(name))
    return isOfView ? { ...query, alsoIn: VIEW.graph } : query
  }

  query(query: Query, options: CallerOptions): QueryRun {
    this.member.stopping.throwIfAborted()
    return new QueryRun(query, options, this.#hostFor(options))
  }

  explain(query: Query, options: CallerOptions): Promise<Explanation> {
    return explain(query, options, this.#hostFor(options))
  }

  plan(query: Query, options: CallerOptions): Promise<PlanReport> {
    const host = this.#hostFor(options)
    return reportPlan(query, options, host, host.prefixes())
  }

  #hostFor({ prefixes }: CallerOptions): QueryHost {
    return prefixes === undefined ? this.#host : { ...this.#host, prefixes: () => prefixes }
  }

  why(query: Query, row: RowChoice, options: UncheckedOptions): Promise<Justification> {
    return justify(query, row, options, this.#host, this.prefixes)
  }

  update(update: Update, options: UncheckedOptions & { network?: boolean } = {}): Promise<UpdateReport> {
    return this.editor.update(update, options)
  }

  async load(sources: Sources, options: LoadOptions = {}): Promise<LoadReport> {
    return this.editor.prepare(sources, options, (prepared) => this.editor.commit(prepared, options))
  }

  /** @param paths Canonical paths. */
  unload(paths: readonly string[], options: Cancellable = {}): Promise<{ removed: number }> {
    return this.editor.unload(paths, options)
  }

  /** Whether a named graph has a triple. */
  holds(graph: TermKey): boolean {
    return this.store.read((view) => {
      const id = view.terms.lookup(graph)
      return id !== undefined && view.count(id) > 0
    })
  }

  async invite({ expires = '7d', uses = 1 }: InviteOptions = {}): Promise<{ ticket: string; addresses: string[] }> {
    this.member.stopping.throwIfAborted()
    const lifetime = parseDuration(expires)
    if (!Number.isSafeInteger(uses) || uses < 1)
      throw new InputError('the number of uses must be a whole number, 1 or more')
    const { addresses } = await lastListening(this.store.records)
    if (addresses.length === 0)
      throw new InputError('this peer has no address to hand out: start it first with "somerdfs serve"')
    return { ticket: await this.member.tickets.issue(this.identity.id, addresses, lifetime, uses), addresses }
  }

  /** Makes one ticket void, or with none given all. */
  async revoke(text?: string): Promise<{ revoked: number }> {
    const ticket = text === undefined ? text : readTicket(text, true)
    if (ticket !== undefined && ticket.id !== this.identity.id) throw new InputError('that ticket is from another peer')
    return { revoked: await this.member.tickets.revoke(ticket) }
  }

  join(ticket: string, mappings: Sources, options: LoadOptions = {}): Promise<JoinReport> {
    return join({ member: this.member, editor: this.editor }, ticket, mappings, options)
  }

  preview(ticket: string, mappings: Sources, options: LoadOptions = {}): Promise<PreviewReport> {
    return preview({ member: this.member, editor: this.editor }, ticket, mappings, options)
  }

  /** Claims a namespace, or releases it. */
  async own(namespace: string, owns: boolean): Promise<{ namespaces: string[] }> {
    const { dir, identity } = this
    const keep = async (namespaces: string[]): Promise<void> =>
      dir === undefined ? dir : writeSettings(dir, { ...identity, namespaces })
    return { namespaces: await this.member.ownership.change(namespace, owns, keep) }
  }

  backup(): AsyncIterable<Uint8Array> {
    if (this.dir === undefined) throw new InputError('this peer lives in memory, and has no folder to back up')
    return backupOf(this.dir, this.store)
  }

  verify({ signal }: Cancellable = {}): Promise<VerifyReport> {
    return withSignals([signal, this.member.stopping], (either) => verifyStore(this.store, this.identity, either))
  }

  compact({ signal }: Cancellable = {}): Promise<CompactReport> {
    return withSignals([signal, this.member.stopping], (either) => this.store.compact(either))
  }

  /** DECA. The clause is a line of a .clauses file, which may use the peer's prefixes. */
  async consequences(clause: string, options: ConsequenceOptions = {}): Promise<Implicates> {
    return reportOn(await consequences(this.member, clause, this.prefixes, options), options.explain ?? false)
  }

  /** CECA. */
  async witnesses(options: SearchOptions = {}): Promise<Witnesses> {
    return reportWitnesses(await witnesses(this.member, options), options.explain ?? false, this.prefixes, () => 'your')
  }

  check(options: CheckOptions = {}): Promise<CheckReport> {
    return this.#checks.check(options, this.prefixes)
  }

  /** The terms may use the peer's prefixes. */
  module(terms: readonly string[], options: ModuleOptions = {}): Promise<{ turtle: string; missing: Missing[] }> {
    return extractModule(this.#host, terms, options, this.prefixes)
  }

  /** This peer's stated quads as N-Quads, private graphs included, from one state of the store. */
  async *export({ signal }: Cancellable = {}): AsyncGenerator<string> {
    const pace = new Pace(signal)
    for (const quads of this.store.readAll((view) => this.views.stated(view).quads())) {
      if (quads.length > 0) yield quads.map(writeQuad).join('')
      await pace.breathe()
    }
  }

  status(): Status {
    return { ...statusOf(this.member, this.store, this.files, this.dir), sameAs: this.queries.sameAs }
  }

  /** The status, with what only a census can show: the peers that hold the network together, and all that seal nothing. */
  async fullStatus(): Promise<Status> {
    const weakPoints = await weakPointsOf(this.member)
    return { ...this.status(), ...weakPoints }
  }

  /** @param graph An IRI, or a prefixed name. */
  share(graph: string, peers: readonly string[]): Promise<Share> {
    const name = this.#graphNamed(graph)
    if (this.views.has(name))
      throw new InputError('that is a view, and only a graph of stated triples can be shared with chosen peers')
    return this.member.shares.share(name, peers)
  }

  unshare(graph: string, peers: readonly string[]): Promise<Share> {
    return this.member.shares.unshare(this.#graphNamed(graph), peers)
  }

  sharing(): Sharing {
    const received = this.member.grants.all().map(({ from, outline }) => ({ ...from, triples: outline.triples }))
    return { given: this.member.shares.list(), received }
  }

  #graphNamed(given: string): TermKey {
    const [, prefix = '', local = ''] = /^([\w-]*):(?!\/\/)(.*)$/.exec(given) ?? []
    const isPrefixed = given.includes(':') && local !== '' && Object.hasOwn(this.prefixes, prefix) && !this.holds(given)
    return isPrefixed ? this.prefixes[prefix] + local : given.replace(/^<(.*)>$/, '$1')
  }

  peers(): LinkReport[] {
    return reportOnLinks(this.member.directory, this.member.directory.links.all())
  }

  clauses(): ClauseListing {
    return listClauses(this.member.directory, this.prefixes)
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.member.stop().finally(() => this.store.close()))
  }
}
