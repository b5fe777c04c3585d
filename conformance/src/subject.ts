/** What is under test: real peers, driven over HTTP. */
import { once } from 'node:events'
import { request, type IncomingMessage } from 'node:http'
import { text } from 'node:stream/consumers'
import { listen, type HttpServer } from '../../packages/http/src/index.js'
import { startCluster, type Cluster } from '../../packages/peer/src/index.js'
import { expect } from './compare.js'

export interface Reply {
  status: number
  headers: IncomingMessage['headers']
  type: string
  body: string
}

export class Endpoint {
  constructor(
    readonly url: string,
    readonly token: string,
  ) {}

  /** Sends exactly what it is given, with the token. */
  async send(
    method: string,
    path: string,
    headers: Record<string, string> = {},
    body?: string | Buffer,
  ): Promise<Reply> {
    const outgoing = request(this.url + path, {
      method,
      headers: { ...headers, Authorization: `Bearer ${this.token}` },
      timeout: 60_000,
    })
    outgoing.on('timeout', () => outgoing.destroy(new Error('no answer')))
    const [response] = (await once(outgoing.end(body), 'response')) as [IncomingMessage]
    const type = response.headers['content-type'] ?? ''
    return { status: response.statusCode ?? 0, headers: response.headers, type, body: await text(response) }
  }

  /** The same, for a request that must succeed. */
  async call(...request: Parameters<Endpoint['send']>): Promise<Reply> {
    const reply = await this.send(...request)
    expect(reply.status < 300, `status ${reply.status}: ${reply.body}`)
    return reply
  }

  sparql(form: Record<string, string>, accept = '*/*'): Promise<Reply> {
    const headers = { 'Content-Type': 'application/x-www-form-urlencoded', Accept: accept }
    return this.call('POST', '/sparql', headers, new URLSearchParams(form).toString())
  }

  /** Adds N-Triples to a graph, or to the default graph if its name is empty. */
  async add(graph: string, triples: string): Promise<void> {
    const target = graph === '' ? 'default' : `graph=${encodeURIComponent(graph)}`
    await this.call('POST', `/store?${target}`, { 'Content-Type': 'application/n-triples' }, triples)
  }
}

/** One peer alone; three in a chain; and two that stand in for the endpoints that SERVICE tests name. */
export class Subject {
  private constructor(
    readonly server: HttpServer,
    readonly cluster: Cluster,
    readonly alone: Endpoint,
    readonly chain: Endpoint[],
    readonly standIns: Endpoint[],
  ) {}

  static async start(): Promise<Subject> {
    const server = await listen({ address: '127.0.0.1:0' })
    const links = { alone: [], first: [], second: ['first'], third: ['second'], service1: [], service2: [] }
    const peers = Object.entries(links).map(([name, to]) => ({ name, namespaces: [], files: [], links: to }))
    const cluster = await startCluster({ peers }, { allowUrls: [`${server.origin}/peers/service`] })
    const [alone, ...rest] = Array.from(
      cluster.peers.values(),
      (peer) => new Endpoint(server.mount(peer, true), peer.identity.token),
    )
    return new Subject(server, cluster, alone, rest.slice(0, 3), rest.slice(3))
  }

  async reset(): Promise<void> {
    await Promise.all(
      [this.alone, ...this.chain, ...this.standIns].map((endpoint) => endpoint.sparql({ update: 'DROP ALL' })),
    )
  }

  async stop(): Promise<void> {
    await this.server.close()
    await this.cluster.stop()
  }
}
