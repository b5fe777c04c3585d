/** invite and join. */
import type { Command } from 'commander'
import { counted, printable } from '../../common/src/index.js'
import type { JoinReport } from '../../peer/src/light.js'
import { describeLoad, warnAbout } from './changes.js'
import { command, repeated } from './commands.js'
import { withPeer } from './reach.js'
import { note, print, printJson } from './terminal.js'
import { loading, prepareUpload, type LoadFlags } from './upload.js'

const LOOPBACK = /^\/(?:ip4\/127\.|ip6\/::1\/)/

export function addNetworkCommands(root: Command): void {
  command(
    root,
    'invite <dir>',
    'Print a ticket with which another peer can link to this one. Whoever holds it can join the network, so send it privately.',
    'invite museum --expires 2h',
  )
    .option('--expires <duration>', 'how long it lasts, such as 30m, 12h or 7d', '7d')
    .option('--uses <count>', 'how many peers may join with it', '1')
    .action((dir: string, values: { expires: string; uses: string }) =>
      withPeer(dir, 'alone', async (client, served) => {
        const { ticket, addresses } = await client.json<{ ticket: string; addresses: string[] }>('/invite', { values })
        print(ticket)
        if (!served) note('The daemon is not running. Start it with "somerdfs serve" before the ticket is used.')
        // Only for a person: a script that takes the ticket is joining peers on this machine.
        if (process.stdout.isTTY && addresses.every((address) => LOOPBACK.test(address))) {
          note('This ticket works only on this machine. For others, serve with --listen /ip4/0.0.0.0/tcp/4001')
        }
      }),
    )

  const join = command(
    root,
    'join <dir> <ticket>',
    'Link to the peer that made the ticket. It returns once both sides hold the mappings.',
    'join library "$(somerdfs invite museum)" --mappings library-to-museum.ttl',
  ).option('--mappings <file>', 'a file of mappings to load; may be repeated', repeated)
  loading(join).action(async (dir: string, ticket: string, flags: LoadFlags & { mappings?: string[] }) => {
    const upload = await prepareUpload(flags.mappings ?? [], flags)
    const headers = { 'Somerdfs-Ticket': ticket.replace(/\s/g, '').replace(/[^!-~]/g, '?') }
    const report = await withPeer(dir, 'linked', (client) => upload<JoinReport>(client, '/join', headers))
    const { link, load } = report
    const shared = link.mappings.ours + link.mappings.theirs
    if (flags.json) printJson(report)
    else
      print(
        `${describeLoad(load)}\nLinked to ${printable(link.name)}, with ${counted(shared, 'mapping')} between the two.`.trimStart(),
      )
    warnAbout(load)
  })
}
