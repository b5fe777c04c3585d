/** Daemons that a test can kill, freeze, move and cut apart. Each is dialled through a proxy of the test's own. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { createInterface } from 'node:readline'
import { onTestFinished } from 'vitest'
import { createFolder } from '../../packages/peer/src/folder/folder.js'
import { ns, prefixed } from './peers.js'
import { BIN } from './processes.js'

/** A link is cut when the proxies at both of its ends are closed, since either end may dial. */
class Proxy {
  isOpen = true
  sockets = new Set()

  static async start(target) {
    const proxy = new Proxy()
    proxy.server = createServer((near) => {
      const port = proxy.isOpen && target()
      if (!port) return near.destroy()
      const far = connect(port, '127.0.0.1')
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        proxy.sockets.add(
          from
            .setNoDelay()
            .on('error', () => undefined)
            .on('close', () => proxy.sockets.delete(from) && to.destroy()),
        )
        from.pipe(to)
      }
    })
    await once(proxy.server.listen(0, '127.0.0.1'), 'listening')
    return proxy
  }

  cut() {
    this.isOpen = false
    for (const socket of this.sockets) socket.destroy()
  }

  stop() {
    this.cut()
    this.server.close()
  }
}

async function freePort() {
  const server = createServer()
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  await new Promise((done) => server.close(done))
  return port
}

export class Daemon {
  /** "up", "frozen" or "dead". */
  state = 'dead'
  log = ''

  static async create(dir, name) {
    const daemon = Object.assign(new Daemon(), { name, dir: `${dir}/${name}` })
    await createFolder(daemon.dir, { name, namespaces: [ns(name)], open: false })
    daemon.token = readFileSync(`${daemon.dir}/token`, 'utf8').trim()
    await daemon.move()
    onTestFinished(() => daemon.kill().then(() => daemon.proxy.stop()))
    return daemon
  }

  /** While it is dead: gives it another address. */
  async move() {
    this.proxy?.stop()
    this.proxy = await Proxy.start(() => this.state !== 'dead' && this.port)
  }

  async start() {
    this.port = await freePort()
    const addresses = [
      '--listen',
      `/ip4/127.0.0.1/tcp/${this.port}`,
      '--announce',
      `/ip4/127.0.0.1/tcp/${this.proxy.server.address().port}`,
    ]
    const child = (this.child = spawn(process.execPath, [
      BIN,
      'serve',
      this.dir,
      ...addresses,
      '--http',
      '127.0.0.1:0',
      '--json',
      '--log-level',
      'error',
    ]))
    let said = ''
    child.stderr.on('data', (text) => (said += text))
    this.closed = once(child, 'close').then(() => (this.log += said.includes('the port is taken') ? '' : said))
    this.state = 'up'
    for await (const stream of createInterface(child.stdout)) return void (this.url = JSON.parse(stream).url)
    await this.closed
    // Another socket may have been given the port since it was found free.
    if (!said.includes('the port is taken')) throw new Error(`${this.name} did not start: ${said}`)
    await this.start()
  }

  async kill(signal = 'SIGKILL') {
    this.state = 'dead'
    this.child?.kill(signal)
    await this.closed
  }

  freeze(frozen) {
    this.state = frozen ? 'frozen' : 'up'
    this.child.kill(frozen ? 'SIGSTOP' : 'SIGCONT')
  }

  async call(route, body, headers = {}) {
    const options = {
      method: body ? 'POST' : 'GET',
      body,
      headers: { Authorization: `Bearer ${this.token}`, ...headers },
      signal: AbortSignal.timeout(60_000),
    }
    const response = await fetch(this.url + route, options)
    if (!response.ok)
      throw Object.assign(new Error(`${this.name}${route}: ${response.status} ${await response.text()}`), {
        status: response.status,
      })
    return { response, json: await response.json() }
  }

  update(text) {
    return this.call('/sparql', new URLSearchParams({ update: prefixed(text) }))
  }

  load(name, text) {
    const form = new FormData()
    form.set('file', new Blob([prefixed(text)]), name)
    return this.call('/load', form)
  }

  async select(query, options = {}) {
    const { response, json } = await this.call(
      '/sparql',
      new URLSearchParams({ query: prefixed(query), partial: 'true', ...options }),
    )
    const rows = json.results.bindings.map((row) => json.head.vars.map((name) => row[name].value).join(' '))
    return {
      rows: rows.sort(),
      missing: response.headers.get('somerdfs-missing'),
      mirrored: response.headers.get('somerdfs-mirrored') ?? undefined,
    }
  }

  async join(other) {
    const { json } = await other.call('/invite', new URLSearchParams())
    await this.call('/join', new FormData(), { 'Somerdfs-Ticket': json.ticket })
  }
}
