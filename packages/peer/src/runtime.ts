/** A running peer: its store, its files and its membership, behind the operations that every way in offers. */
import { LRUCache } from 'lru-cache'
import {
  InputError,
  NO_TERM,
  Pace,
  STANDARD_PREFIXES,
  waitAtMost,
  writeQuad,
  type PrefixTable,
  type TermKey,
} from '../../common/src/index.js'
import { reportOn } from '../../deca/src/index.js'
import { levelOf, Schema, Trace } from '../../somerdfs/src/index.js'
import { parse, type Query, type Request, type Update } from '../../sparql/src/index.js'
import { Store } from '../../store/src/index.js'
import { Run, type LooseOptions, type Means } from './answering.js'
import { listClauses, type ClauseListing } from './clauses.js'
import { Editor, type Sources } from './editor.js'
import { explain } from './explanation.js'
import { Files } from './files.js'
import { openStore, readIdentity } from './folder.js'
import { newIdentity, type Identity, type Settings } from './identity.js'
import { JOIN_SEARCH_SECONDS, PARSED_CHARACTERS, PREVIEW_SECONDS, SPREAD_MS } from './limits.js'
import type { Link } from './links.js'
import { lastListening, LOOPBACK, startListening } from './listening.js'
import { SILENT, type Logger } from './log.js'
import { Member } from './member.js'
import { nameOf, prefixesByName, type Claim } from './namespaces.js'
import type { NodeOptions } from './transport.js'
import { outlookOf, previewOf, statementsIn } from './outlook.js'
import { consequences, type Found } from './reasoning.js'
import { withoutTwins } from './tally.js'
import { parseDuration, readTicket } from './tickets.js'
import type {
  Cancellable,
  ConsequenceOptions,
  Explanation,
  Implicates,
  InviteOptions,
  JoinReport,
  LinkReport,
  LoadOptions,
  LoadReport,
  PreviewReport,
  SearchOptions,
  Status,
  UpdateReport,
  Witnesses,
} from './types.js'
import { Web } from './web.js'
import { witnesses } from './witnesses.js'
import { reportWitnesses } from './wording.js'

export interface StartOptions extends Partial<NodeOptions> {
  /** URL prefixes that SERVICE, LOAD, contexts and imports may reach. */
  allowUrls?: readonly string[]
  log?: Logger
}

export class Runtime {
  readonly editor: Editor
  readonly #means: Means
  /** Programs ask the same queries over and over, and parsing is much of the cost of a small one. */
  readonly #parsed = new LRUCache<string, { request: Query; prefixes: PrefixTable; baseIRI: string | undefined }>({
    maxSize: PARSED_CHARACTERS,
    sizeCalculation: (_, text) => text.length + 256,
  })
  #prefixes: { table: PrefixTable; declared: PrefixTable; names: string } | undefined
  #stopped: Promise<void> | undefined

  private constructor(
    readonly identity: Identity,
    readonly store: Store,
    readonly files: Files,
    readonly member: Member,
    web: Web,
  ) {
    this.editor = new Editor(store, files, member, web, () => this.prefixes)
    const open: Means['open'] = () => {
      const view = store.snapshot()
      return { view, release: () => view.release() }
    }
    this.#means = { member, web, open }
  }

  /** Starts the peer in a folder, or a new one in memory. It listens, but has not yet dialled its links. */
  static async start(home: string | Settings, options: StartOptions = {}): Promise<Runtime> {
    const identity = typeof home === 'string' ? readIdentity(home) : await newIdentity(home)
    return Runtime.#over(identity, await (typeof home === 'string' ? openStore(home) : Store.open()), options)
  }

  /** Stops the peer as a crash or a shutdown would, but keeps its store, and returns the way to start it again. */
  async suspend(): Promise<(options: StartOptions) => Promise<Runtime>> {
    await (this.#stopped ??= this.member.stop())
    return (options) => Runtime.#over(this.identity, this.store, options)
  }

  static async #over(identity: Identity, store: Store, options: StartOptions): Promise<Runtime> {
    const { transport = 'tcp', announce = [], delay, log = SILENT } = options
    try {
      const web = new Web(options.allowUrls)
      const files = await Files.open(store)
      const schema = store.read((view) => new Schema(nameOf(identity), view))
      const wanted = options.listen ?? [transport === 'tcp' ? LOOPBACK : `/memory/${identity.id}`]
      const member = await startListening(store.records, wanted, (listen) =>
        Member.start(identity, store, schema, { transport, listen, announce, delay }, log),
      )
      return new Runtime(identity, store, files, member, web)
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
      this.#prefixes = { declared, names, table: { ...prefixesByName(owners, given), ...given } }
    }
    return this.#prefixes.table
  }

  parse(text: string, baseIRI?: string): Request {
    const { prefixes } = this
    const kept = this.#parsed.get(text)
    if (kept?.prefixes === prefixes && kept.baseIRI === baseIRI) return kept.request
    const request = parse(text, { prefixes, baseIRI })
    if (request.type === 'query') this.#parsed.set(text, { request, prefixes, baseIRI })
    return request
  }

  query(query: Query, options: LooseOptions): Run {
    this.member.stopping.throwIfAborted()
    return new Run(query, options, this.#means)
  }

  explain(query: Query, options: LooseOptions): Promise<Explanation> {
    const trace = new Trace()
    return explain(new Run(query, options, this.#means, trace), trace, this.prefixes)
  }

  update(update: Update, options: LooseOptions & { network?: boolean } = {}): Promise<UpdateReport> {
    return this.editor.update(update, options)
  }

  async load(sources: Sources, options: LoadOptions = {}): Promise<LoadReport> {
    return this.editor.commit(await this.editor.prepare(sources, options), options)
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

  /** The mappings are read first, so that a fault in them leaves no link and does not use up the ticket. */
  async join(text: string, mappings: Sources, options: LoadOptions = {}): Promise<JoinReport> {
    const ticket = readTicket(text)
    const prepared = await this.editor.prepare(mappings, options)
    const brought = await statementsIn(prepared.files, this.identity)
    const link = await this.member.join(ticket, options.signal)
    const load = await this.editor.commit(prepared, options)
    await this.member.exchange(link)
    await waitAtMost(SPREAD_MS, this.member.announcer.settled())
    const found = await outlookOf(this.member, link, brought, {
      timeout: JOIN_SEARCH_SECONDS,
      explain: true,
      signal: options.signal,
    })
    return { link: this.#reportOn([link])[0], load, witnesses: this.#word(found, true, link) }
  }

  /** What `join` would warn of. Nothing is kept, here or there. */
  async preview(text: string, mappings: Sources, options: LoadOptions = {}): Promise<PreviewReport> {
    const ticket = readTicket(text)
    const brought = await statementsIn((await this.editor.prepare(mappings, options)).files, this.identity)
    const guest = await this.member.visit(ticket, options.signal)
    try {
      const { host } = guest
      const found = await previewOf(this.member, guest, brought, {
        timeout: PREVIEW_SECONDS,
        explain: true,
        signal: options.signal,
      })
      const statements = withoutTwins(brought.map(({ why }) => why)).length
      return {
        peer: { ...host, namespaces: [...host.namespaces] },
        statements,
        witnesses: this.#word(found, true, host),
      }
    } finally {
      guest.leave()
    }
  }

  /** DECA. The clause is a line of a .clauses file, which may use the peer's prefixes. */
  async consequences(clause: string, options: ConsequenceOptions = {}): Promise<Implicates> {
    return reportOn(await consequences(this.member, clause, this.prefixes, options), options.explain ?? false)
  }

  /** CECA. */
  async witnesses(options: SearchOptions = {}): Promise<Witnesses> {
    return this.#word(await witnesses(this.member, options), options.explain ?? false)
  }

  /** This peer's own quads as N-Quads, private graphs included, from one state of the store. */
  async *export({ signal }: Cancellable = {}): AsyncGenerator<string> {
    const snapshot = this.store.snapshot()
    const pace = new Pace(signal)
    try {
      for (const quads of snapshot.quads()) {
        yield quads.map(writeQuad).join('')
        await pace.breathe()
      }
    } finally {
      snapshot.release()
    }
  }

  status(): Status {
    const { name, id, namespaces, open } = this.identity
    const { schema, links } = this.member.directory
    const [shared, all] = this.store.read((view) => [view.count(NO_TERM), view.size])
    const axioms = [...schema.axioms()]
    const clauses = axioms.filter((axiom) => levelOf(axiom) === 'clauses').length
    const up = links.all().filter(({ channel }) => channel !== undefined).length
    return {
      ...{ name, id, namespaces: [...namespaces], open, addresses: this.member.addresses },
      triples: { shared, private: all - shared - clauses },
      axioms: axioms.length - clauses,
      clauses,
      files: this.files.list(),
      links: { up, down: links.all().length - up },
    }
  }

  peers(): LinkReport[] {
    return this.#reportOn(this.member.directory.links.all())
  }

  clauses(): ClauseListing {
    return listClauses(this.member.directory, this.prefixes)
  }

  stop(): Promise<void> {
    return (this.#stopped ??= this.member.stop().finally(() => this.store.close()))
  }

  /** @param other The owner of the terms that are not ours. */
  #word(found: Found, explain: boolean, other?: Claim): Witnesses {
    const { directory } = this.member
    const prefixes = { ...prefixesByName(other ? [other] : [], this.prefixes), ...this.prefixes }
    return reportWitnesses(found, explain, prefixes, (term) =>
      other && !directory.owns(term) ? `${other.name}'s` : 'your',
    )
  }

  #reportOn(links: Link[]): LinkReport[] {
    const { byLink } = this.member.directory.holdings()
    return links.map((link) => ({
      name: link.name,
      id: link.id,
      namespaces: [...link.namespaces],
      addresses: [...link.addresses],
      up: link.channel !== undefined,
      since: link.since.toISOString(),
      ...(link.channel === undefined && { problem: link.problem }),
      mappings: {
        ours: withoutTwins(byLink.get(link)?.mappings ?? []).length,
        theirs: withoutTwins(link.profile.mappings).length,
      },
    }))
  }
}
