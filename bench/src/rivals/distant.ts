/** Both sides of a comparison over distance. Each holder is a process of its own, and is reached only through a proxy. */
import { execFile } from 'node:child_process'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import type { Manifest } from '../../../packages/peer/src/index.js'
import { COMMAND, startDaemon, type Daemon } from '../measure/daemon.js'
import { timed, type Bench, type Cost } from '../measure/measure.js'
import type { SlowLinks } from '../measure/slow-links.js'
import { Subprocess } from '../measure/subprocess.js'
import { Comunica } from './comunica.js'
import { LOAD_SECONDS, type Engine } from './engine.js'
import { Served } from './somerdfs.js'
import { endpointAt } from './wasm-endpoint.js'

const ENDPOINT = fileURLToPath(new URL('endpoint-main.js', import.meta.url))

async function freePort(): Promise<number> {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}

const addressAt = (port: number): string => `/ip4/127.0.0.1/tcp/${port}`

/** The peers of a manifest, each under `serve`. A peer may link only to those before it. The first is asked. */
export class DistantPeers extends Served implements Engine {
  readonly name = 'Ours'
  readonly build = 'a daemon for each peer, on disk, asked over HTTP'
  readonly #daemons: Daemon[] = []

  constructor(
    bench: Bench,
    readonly manifest: Manifest,
    readonly links: SlowLinks,
  ) {
    super(bench)
  }

  async load(): Promise<Cost> {
    const { dir, signal } = this.bench
    const run = async (...args: string[]): Promise<string> =>
      (await promisify(execFile)(process.execPath, [COMMAND, ...args], { signal, timeout: LOAD_SECONDS * 1000 })).stdout
    const [milliseconds] = await timed(async () => {
      for (const { name, namespaces, files, links } of this.manifest.peers) {
        const home = join(dir, name)
        await run('init', home, ...namespaces.flatMap((namespace) => ['--namespace', namespace]))
        await run('load', home, ...files)
        const proxy = await this.links.before(() => port)
        const port = await freePort()
        const addresses = ['--listen', addressAt(port), '--announce', addressAt(proxy)]
        this.#daemons.push(await startDaemon(['serve', home, ...addresses], signal))
        for (const other of links) await run('join', home, (await run('invite', join(dir, other))).trim())
      }
    })
    this.daemon = this.#daemons[0]
    return { milliseconds, memory: NaN }
  }

  override async stop(): Promise<void> {
    await super.stop()
    await Promise.all(this.#daemons.map(({ process }) => process.kill()))
  }
}

/** The endpoints outlive Comunica's own process, so they are not loaded again when it is stopped at the cap. */
export class DistantComunica extends Comunica {
  readonly #endpoints: Subprocess[] = []

  constructor(
    bench: Bench,
    readonly links: SlowLinks,
  ) {
    super(bench, 'each in a process of its own')
  }

  override async load(files: readonly string[]): Promise<Cost> {
    const urls: string[] = []
    for (const file of files) {
      const endpoint = new Subprocess('An endpoint', [process.execPath, ENDPOINT, file], this.signal)
      this.#endpoints.push(endpoint)
      const [port] = (await endpoint.wait(once(createInterface(endpoint.child.stdout), 'line'), LOAD_SECONDS)) as [
        string,
      ]
      urls.push(endpointAt(await this.links.before(() => Number(port))))
    }
    return super.load(urls)
  }

  override async stop(): Promise<void> {
    await Promise.all([super.stop(), ...this.#endpoints.map((endpoint) => endpoint.kill())])
  }
}
