/** Virtuoso's open-source server, started on loopback with a database of its own, and asked over HTTP. */
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { mkdir, symlink, writeFile } from 'node:fs/promises'
import { createServer, type AddressInfo } from 'node:net'
import { availableParallelism, totalmem } from 'node:os'
import { basename, join, resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { promisify } from 'node:util'
import { messageOf } from '../../../packages/common/src/index.js'
import { times } from '../../../simulations/src/seeded-random.js'
import { timed, type Bench, type Cost, type Installed } from '../measure/measure.js'
import { Subprocess, TimedOut } from '../measure/subprocess.js'
import { LOAD_SECONDS, type Engine, type Question, type Reply } from './engine.js'
import { refusalIn, SparqlClient } from './sparql-client.js'

const GRAPH = 'urn:benchmark'
const START_SECONDS = 120
/** How long after its timeout it may take to stop a query, before it is killed and started again. */
const GRACE_SECONDS = 2
const PAGE_BYTES = 8_192

/** Its defaults cache 16 MB and cut answers short. These settings let it hold the data in memory and use every core. */
function settingsOf(sqlPort: number, httpPort: number, quick: boolean): string {
  const pages = Math.floor((quick ? 2 ** 27 : Math.min(2 ** 31, totalmem() / 4)) / PAGE_BYTES)
  const sections = {
    Database: { DatabaseFile: 'data.db', TransactionFile: 'data.trx', ErrorLogFile: 'data.log' },
    Parameters: {
      ServerPort: `127.0.0.1:${sqlPort}`,
      DisableUnixSocket: 1,
      DirsAllowed: '.',
      NumberOfBuffers: pages,
      MaxDirtyBuffers: Math.floor(pages * 0.75),
      ThreadsPerQuery: availableParallelism(),
      MaxQueryMem: '2G',
      // No checkpoint may fall in the middle of a query.
      CheckpointInterval: 0,
    },
    HTTPServer: { ServerPort: `127.0.0.1:${httpPort}`, ServerThreads: 8, MaxKeepAlives: 8, KeepAliveTimeout: 3_600 },
    SPARQL: { ResultSetMaxRows: 100_000_000 },
  }
  return Object.entries(sections)
    .flatMap(([name, keys]) => [`[${name}]`, ...Object.entries(keys).map(([key, value]) => `${key}=${value}`), ''])
    .join('\n')
}

/** Virtuoso cannot be told to take any port. */
async function freePorts(count: number): Promise<number[]> {
  const servers = times(count, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => (server.address() as AddressInfo).port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

interface Server {
  process: Subprocess
  sqlPort: number
  httpPort: number
}

export class Virtuoso implements Engine {
  readonly name = 'Virtuoso'
  readonly nonconforming = true
  readonly #client = new SparqlClient()
  readonly #home: string
  #server: Server | undefined
  #version = ''

  constructor(
    readonly programs: NonNullable<Installed['virtuoso']>,
    readonly bench: Bench,
  ) {
    this.#home = join(bench.dir, 'virtuoso')
  }

  get build(): string {
    return `Virtuoso ${this.#version}, open source, on disk, over HTTP`
  }

  /** With its bulk loader, on as many cores as there are files for. Only the checkpoint makes the load durable. */
  async load(files: readonly string[]): Promise<Cost> {
    await mkdir(join(this.#home, 'input'), { recursive: true })
    // It reads only what is under its own folder.
    for (const [at, file] of files.entries())
      await symlink(resolve(file), join(this.#home, 'input', `${at}-${basename(file)}`))
    const server = await this.#started()
    await this.#sql(server, `ld_dir('./input', '*', '${GRAPH}');`)
    const [milliseconds] = await timed(async () => {
      const loaders = Math.min(files.length, availableParallelism())
      await Promise.all(times(loaders, () => this.#sql(server, 'rdf_loader_run();')))
      await this.#sql(server, 'checkpoint;')
    })
    // The loader notes a file's error in a table, and goes on.
    const errors = await this.#sql(
      server,
      "SELECT concat('!', ll_error) FROM DB.DBA.load_list WHERE ll_error IS NOT NULL;",
    )
    const error = /^!(.*)/m.exec(errors)
    if (error !== null) throw new Error(`Virtuoso could not load a file: ${error[1].trim()}`)
    return { milliseconds, memory: await server.process.peakMemory() }
  }

  async ask(question: Question, capSeconds: number): Promise<Reply> {
    const server = await this.#started()
    // Left to itself, its DESCRIBE also gives the triples that point to a resource, which is more work than ours does.
    const text = question.graph ? `DEFINE sql:describe-mode "SPO"\n${question.text}` : question.text
    const parameters = { 'default-graph-uri': GRAPH, timeout: String(Math.ceil(capSeconds * 1000)) }
    try {
      const posted = this.#client.post(`http://127.0.0.1:${server.httpPort}/sparql`, { ...question, text }, parameters)
      const response = await server.process.wait(posted, capSeconds + GRACE_SECONDS)
      const { status, headers, milliseconds, body } = response
      // At its timeout it gives the rows that it has so far, with this state.
      if (headers['x-sql-state'] === 'S1TAT' || milliseconds >= capSeconds * 1000) return { outcome: 'capped' }
      if (status !== 200) return { outcome: 'failed', reason: refusalIn(response) }
      return { outcome: 'answered', milliseconds, body }
    } catch (error) {
      this.bench.signal.throwIfAborted()
      await server.process.kill()
      return error instanceof TimedOut ? { outcome: 'capped' } : { outcome: 'failed', reason: messageOf(error) }
    }
  }

  async stop(): Promise<void> {
    this.#client.close()
    await this.#server?.process.kill()
  }

  async #started(): Promise<Server> {
    if (this.#server?.process.alive) return this.#server
    const [sqlPort, httpPort] = await freePorts(2)
    await writeFile(join(this.#home, 'virtuoso.ini'), settingsOf(sqlPort, httpPort, this.bench.quick))
    const running = new Subprocess(this.name, [this.programs.server, '+foreground'], this.bench.signal, this.#home)
    const server = (this.#server = { process: running, sqlPort, httpPort })
    running.child.stdout.resume()
    const online = new Promise<void>((ready) => {
      createInterface(running.child.stderr).on('line', (line) => {
        this.#version ||= /Version (\S+?)(?:-pthreads)? for/.exec(line)?.[1] ?? ''
        if (line.includes(' Server online')) ready()
      })
    })
    await running.wait(online, START_SECONDS)
    return server
  }

  /** `dba` is the name and the password that a new database starts with. */
  async #sql({ sqlPort }: Server, statement: string): Promise<string> {
    const args = [`127.0.0.1:${sqlPort}`, 'dba', 'dba', `exec=${statement}`]
    const options = { signal: this.bench.signal, timeout: LOAD_SECONDS * 1000 }
    const { stdout, stderr } = await promisify(execFile)(this.programs.isql, args, options)
    // Its exit status is 0 even when a statement fails.
    const error = /\*\*\* Error.*/.exec(stdout + stderr)
    if (error !== null) throw new Error(`Virtuoso: ${error[0]}`)
    return stdout
  }
}
