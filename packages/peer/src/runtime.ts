/** A running peer: its store, its files and its membership, behind the operations that every way in offers. */
import {
  InputError,
  NO_TERM,
  Pace,
  STANDARD_PREFIXES,
  waitAtMost,
  writeQuad,
  type PrefixTable,
} from '../../common/src/index.js'
import { Schema, Trace } from '../../somerdfs/src/index.js'
import { parse, type Query, type Request, type Update } from '../../sparql/src/index.js'
import { Store } from '../../store/src/index.js'
import { Run, type LooseOptions } from './answering.js'
import { listClauses, type ClauseListing } from './clauses.js'
import { explain } from './explanation.js'
import { Files, type Edits } from './files.js'
import { openStore, readIdentity } from './folder.js'
import { newIdentity, type Identity, type Settings } from './identity.js'
import { SPREAD_MS } from './limits.js'
import type { Link } from './links.js'
import { lastListening, LOOPBACK, startListening } from './listening.js'
import { SILENT, type Logger } from './log.js'
import { Member } from './member.js'
import { nameOf } from './namespaces.js'
import type { NodeOptions } from './node.js'
import type { Source } from './sources.js'
import { stage, type Staged } from './staging.js'
import { Tally } from './tally.js'
import { parseDuration, readTicket } from './tickets.js'
import type {
  Cancellable,
  Explanation,
  InviteOptions,
  JoinReport,
  LinkReport,
  LoadOptions,
  LoadReport,
  Status,
  UpdateReport,
} from './types.js'
import { applyUpdate } from './updates.js'

export interface StartOptions extends Partial<NodeOptions> {
  log?: Logger
}

type Sources = Iterable<Source> | AsyncIterable<Source>

export class Runtime {
  #news: Promise<void> = Promise.resolve()
  #stopped: Promise<void> | undefined

  private constructor(
    readonly identity: Identity,
    readonly store: Store,
    readonly files: Files,
    readonly member: Member,
  ) {
    store.onCommit = (commit) => {
      if (member.directory.schema.follow(commit)) this.#news = member.announcer.changed()
    }
  }

  /** Starts the peer in a folder, or a new one in memory. It listens, but has not yet dialled its links. */
  static async start(home: string | Settings, options: StartOptions = {}): Promise<Runtime> {
    const { transport = 'tcp', announce = [], log = SILENT } = options
    const identity = typeof home === 'string' ? readIdentity(home) : await newIdentity(home)
    const store = await (typeof home === 'string' ? openStore(home) : Store.open())
    try {
      const files = await Files.open(store)
      const schema = store.read((view) => new Schema(nameOf(identity), view))
      const wanted = options.listen ?? [transport === 'tcp' ? LOOPBACK : `/memory/${identity.id}`]
      const member = await startListening(store.records, wanted, (listen) =>
        Member.start(identity, store, schema, { transport, listen, announce }, log),
      )
      return new Runtime(identity, store, files, member)
    } catch (error) {
      await store.close()
      throw error
    }
  }

  /** What queries may use undeclared, and tables print: the standard ones, the files', and each owner's name. */
  get prefixes(): PrefixTable {
    const declared = { ...this.files.prefixes(), ...STANDARD_PREFIXES }
    const spoken = new Set(Object.values(declared))
    const named = [...this.member.directory.links.all(), this.identity].flatMap(({ name, namespaces }) =>
      /^[a-z](?:[\w-]*\w)?$/i.test(name) && namespaces.length > 0 && !spoken.has(namespaces[0])
        ? [[name, namespaces[0]] as const]
        : [],
    )
    return { ...Object.fromEntries(named), ...declared }
  }

  parse(text: string, baseIRI?: string): Request {
    return parse(text, { prefixes: this.prefixes, baseIRI })
  }

  query(query: Query, options: LooseOptions): Run {
    this.member.stopping.throwIfAborted()
    return new Run(query, options, this.store, this.member)
  }

  explain(query: Query, options: LooseOptions): Promise<Explanation> {
    const trace = new Trace()
    return explain(new Run(query, options, this.store, this.member, trace), trace, this.prefixes)
  }

  async update(update: Update, { signal }: Cancellable = {}): Promise<UpdateReport> {
    const tally = new Tally(this.member.directory)
    const removed = await this.#write(() =>
      this.store.write((transaction) => applyUpdate(update, transaction, tally), signal),
    )
    return { ...tally.report(this.prefixes), removed }
  }

  async load(sources: Sources, options: LoadOptions = {}): Promise<LoadReport> {
    const edits = editsOf(options)
    return this.#commit(await this.#stage(sources, options), edits, options.signal)
  }

  /** @param paths Canonical paths. */
  async unload(paths: readonly string[], { signal }: Cancellable = {}): Promise<{ removed: number }> {
    return { removed: await this.#write(() => this.files.unload(paths, signal)) }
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
    const [ticket, edits] = [readTicket(text), editsOf(options)]
    const staged = await this.#stage(mappings, options)
    this.files.check(staged, edits)
    const link = await this.member.join(ticket, options.signal)
    const load = await this.#commit(staged, edits, options.signal)
    await this.member.exchange(link)
    await waitAtMost(SPREAD_MS, this.member.announcer.settled())
    return { link: this.#reportOn([link])[0], load }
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
    const up = links.all().filter(({ channel }) => channel !== undefined).length
    return {
      ...{ name, id, namespaces: [...namespaces], open, addresses: this.member.addresses },
      triples: { shared, private: all - shared },
      axioms: [...schema.axioms()].length,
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

  async #stage(sources: Sources, options: LoadOptions): Promise<Staged[]> {
    const staged = new Map<string, Staged>()
    for await (const source of sources) {
      const file = await stage(source, this.identity.id, options)
      staged.set(file.path, file)
    }
    return [...staged.values()]
  }

  async #commit(staged: Staged[], edits: Edits, signal: AbortSignal | undefined): Promise<LoadReport> {
    const tally = new Tally(this.member.directory)
    const loaded = await this.#write(() =>
      this.files.load(staged, edits, (quads, { terms }) => tally.count(quads, terms), signal),
    )
    return { ...loaded, ...tally.report(this.prefixes) }
  }

  /** Runs a write, and then gives any news that it made a moment to reach those whom it concerns. */
  async #write<T>(write: () => Promise<T>): Promise<T> {
    this.member.stopping.throwIfAborted()
    const before = this.#news
    const result = await write()
    if (this.#news !== before) await waitAtMost(SPREAD_MS, this.#news)
    return result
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
      mappings: { ours: byLink.get(link)?.mappings.length ?? 0, theirs: link.profile.mappings.length },
    }))
  }
}

function editsOf({ replace = false, append = false }: LoadOptions): Edits {
  if (replace && append) throw new InputError('choose one of replace and append')
  return replace ? 'replace' : append ? 'append' : 'refuse'
}
