/** demo, init, serve, stop and up. What they do is loaded only when they run. */
import { basename, resolve } from 'node:path'
import { Option, type Command } from 'commander'
import { LOG_LEVELS } from '../../../common/src/index.js'
import { createFolder } from '../../../peer/src/minimal.js'
import { announce, detach, stopDaemon } from '../client/detach.js'
import { ALLOW_OPTION, command, JSON_OPTION, repeated, type Reporting } from '../terminal/options.js'
import { print, printJson } from '../terminal/terminal.js'
import type { ServeFlags, UpFlags } from './daemon.js'

interface InitFlags extends Reporting {
  name?: string
  namespace?: string[]
  open?: boolean
}

const HTTP_OPTION = [
  '--http <host:port>',
  'where to serve HTTP; port 0 picks a free one (default: 127.0.0.1:7373 if free)',
] as const
const CORS_OPTION = ['--cors <origin>', 'let web pages of this origin call it; may be repeated', repeated] as const

async function init(dir: string, { name, namespace = [], open = false, json }: InitFlags): Promise<void> {
  const identity = await createFolder(dir, { name: name ?? basename(resolve(dir)), namespaces: namespace, open })
  const owning = identity.namespaces.length > 0 ? `, owning ${identity.namespaces.join(' and ')}` : ''
  if (json) printJson({ name: identity.name, id: identity.id, namespaces: identity.namespaces, open })
  else print(`Made the peer ${identity.name} in ${dir}${owning}.`)
}

export function addRunningCommands(root: Command): void {
  command(root, 'demo', 'Start an example network, answer a query across it, and show why.', 'demo --once')
    .option('--once', 'exit after the answer')
    .option(...HTTP_OPTION)
    .action(async (flags: { once?: boolean; http?: string }) => (await import('./demo.js')).demo(flags))

  command(root, 'init <dir>', 'Make a peer.', "init museum --namespace 'http://museum.example/ns#'")
    .option('--name <name>', "what other peers call it (default: the folder's name)")
    .option('--namespace <iri>', 'a namespace whose terms it owns; may be repeated', repeated)
    .option('--open', 'let anyone who can reach it link to it without a ticket')
    .option(...JSON_OPTION)
    .action(init)

  command(
    root,
    'serve <dir>',
    "Run a peer's daemon, until Ctrl-C. Options may also be kept in settings.json in its folder, which these override.",
    'serve museum',
    'serve museum --listen /ip4/0.0.0.0/tcp/4001',
  )
    .option(
      '--listen <multiaddr>',
      'where to listen for peers; may be repeated (default: /ip4/127.0.0.1/tcp/0)',
      repeated,
    )
    .option('--announce <multiaddr>', 'an address to give out in place of those; may be repeated', repeated)
    .option(...HTTP_OPTION)
    .option(...CORS_OPTION)
    .option(...ALLOW_OPTION)
    .option('--public-read', "let callers without the token query this peer's own shared data, and no other peer's")
    .option('--no-public-read', 'do not, whatever settings.json says')
    .option('--require-token', 'take no caller as local: use this behind a reverse proxy')
    .option('--no-require-token', 'do not, whatever settings.json says')
    .option('--same-as', 'take things that owl:sameAs links as one thing, unless a query says otherwise')
    .option('--no-same-as', 'do not, whatever settings.json says')
    .option(
      '--sealed-only',
      'refuse all that a relay could read or alter, and links to peers of a release that cannot seal',
    )
    .option('--no-sealed-only', 'do not, whatever settings.json says')
    .option('--admins <peer>', 'follow the expulsions of this peer, by its name or id; may be repeated', repeated)
    .addOption(new Option('--log-level <level>', 'the least that is logged (default: info)').choices(LOG_LEVELS))
    .option('--timeout <seconds>', 'for a query that gives none (default: 60)', Number)
    .option('--max-rows <n>', 'rows in one answer (default: 100000000)', Number)
    .option('--max-memory <MB>', 'what one query may keep in memory (default: 1024)', Number)
    .option('--max-queries <n>', 'queries in progress at once (default: 1024)', Number)
    .option('--json', 'print {"url": …} when ready')
    .option('--detach', 'return once it is serving, and leave it running; it logs to daemon.log in its folder')
    .action(async (dir: string, flags: ServeFlags & { detach?: boolean }) => {
      if (flags.detach) announce(await detach(dir), flags.json)
      else await (await import('./daemon.js')).serve(dir, flags)
    })

  command(root, 'stop <dir>', "Stop a peer's daemon.", 'stop museum').action(async (dir: string) =>
    print((await stopDaemon(dir)) ? `Stopped ${dir}.` : `${dir} has no daemon running.`),
  )

  command(
    root,
    'up <network.json>',
    'Run a whole network in memory, in one process.',
    'up examples/heritage/network.json',
  )
    .option(...HTTP_OPTION)
    .option(...CORS_OPTION)
    .option(...ALLOW_OPTION)
    .addOption(new Option('--transport <transport>', 'what links run over').choices(['tcp', 'memory']).default('tcp'))
    .option('--json', 'print {"peers": [{"name", "url", "token"}]} when ready')
    .action(async (file: string, flags: UpFlags) => (await import('./daemon.js')).up(file, flags))
}
