/** /metrics, in the text format of Prometheus. */
import { existsSync, readdirSync } from 'node:fs'
import type { Exchange } from './exchange.js'

export async function metrics(exchange: Exchange): Promise<void> {
  const { Counter, Gauge, Registry } = await import('prom-client')
  const { peer } = exchange
  const registry = new Registry()
  /** One value, or one for each value of a label. */
  const add = (name: string, help: string, values: number | Record<string, number>, label = ''): void => {
    const options = { name, help, labelNames: label ? [label] : [], registers: [registry] }
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options)
    if (typeof values === 'number') metric.inc(values)
    else for (const [each, value] of Object.entries(values)) metric.inc({ [label]: each }, value)
  }
  const { triples, links, direct, problems, blocked } = peer.status()
  const { messages, bytes } = peer.member.messenger.traffic
  const { running, outcomes, seconds } = peer.queries
  add('somerdfs_triples', 'Triples that the peer holds.', triples, 'graph')
  add('somerdfs_links', 'Links to neighbours.', links, 'state')
  const directions = { out: direct.to.length, in: direct.from.length }
  add('somerdfs_direct_connections', 'Connections with peers that are not neighbours.', directions, 'direction')
  add('somerdfs_blocked_peers', 'Peers that it has blocked.', blocked.length)
  add('somerdfs_problems', 'What "somerdfs status" finds wrong.', problems.length)
  add('somerdfs_queries_running', 'Queries in progress.', running)
  add('somerdfs_queries_total', 'Queries that have ended.', outcomes, 'outcome')
  add('somerdfs_query_seconds_total', 'The time that they took.', seconds)
  add('somerdfs_messages_total', 'Requests to other peers, and their replies.', messages)
  add('somerdfs_message_bytes_total', 'The size of their bodies.', bytes)

  const [{ rss, heapUsed }, { user, system }] = [process.memoryUsage(), process.cpuUsage()]
  add('process_resident_memory_bytes', 'Resident memory.', rss)
  add('nodejs_heap_size_used_bytes', 'The heap in use.', heapUsed)
  add('process_cpu_seconds_total', 'Processor time.', (user + system) / 1e6)
  add('process_start_time_seconds', 'When the process started.', Math.round(performance.timeOrigin / 1000))
  if (existsSync('/dev/fd')) add('process_open_fds', 'Open files and sockets.', readdirSync('/dev/fd').length)
  exchange.sendText(await registry.metrics(), 200, 'text/plain; version=0.0.4')
}
