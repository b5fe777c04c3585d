/** invite and join. */
import type { Command } from 'commander'
import { counted, printable } from '../../../common/src/index.js'
import type { JoinReport, PreviewReport } from '../../../peer/src/minimal.js'
import { withPeer } from '../client/connect.js'
import { loading, prepareUpload, type LoadFlags } from '../client/upload.js'
import { command, repeated, type Reporting } from '../terminal/options.js'
import { note, print, printJson } from '../terminal/terminal.js'
import { describeLoad, warnAbout } from '../terminal/write-reports.js'
import { describeWitnesses, expectComplete, UNSATISFIABLE } from './reasoning.js'

const LOOPBACK = /^\/(?:ip4\/127\.|ip6\/::1\/)/

export function addJoiningCommands(root: Command): void {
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
    "Link to the peer that made the ticket. It returns once both sides hold the mappings, and warns of what they make of either peer's terms.",
    'join library "$(somerdfs invite museum)" --mappings library-to-museum.ttl',
  )
    .option('--mappings <file>', 'a file of mappings to load; may be repeated', repeated)
    .option('--dry-run', 'show what would follow, and keep neither the link nor the mappings; the ticket stays good')
  loading(join).action(
    async (dir: string, ticket: string, flags: LoadFlags & { mappings?: string[]; dryRun?: boolean }) => {
      const upload = await prepareUpload(dir, flags.mappings ?? [], flags)
      const headers = { 'Somerdfs-Ticket': ticket.replace(/\s/g, '').replace(/[^!-~]/g, '?') }
      const call = <Report>(): Promise<Report> =>
        withPeer(dir, 'linked', (client) =>
          upload<Report>(client, '/join', { headers, values: { 'dry-run': flags.dryRun } }),
        )
      if (flags.dryRun) reportPreview(await call(), flags)
      else reportJoin(await call(), flags)
    },
  )
}

/** How many witnesses a join warns of. */
const WARNINGS = 5

function reportJoin(report: JoinReport, { json }: Reporting): void {
  const { link, load, witnesses } = report
  const shared = counted(link.mappings.ours + link.mappings.theirs, 'mapping')
  if (json) printJson(report)
  else print(`${describeLoad(load)}\nLinked to ${printable(link.name)}, with ${shared} between the two.`.trimStart())
  warnAbout(load)
  const { statements = [], complete, unsatisfiable } = witnesses
  if (statements.length > 0) {
    const more =
      statements.length > WARNINGS
        ? `\n…and ${statements.length - WARNINGS} more: "somerdfs witnesses" at each peer lists its own.`
        : ''
    note(`Check the mappings: through them, the network says things in a peer's own terms that the peer does not.\n`)
    note(describeWitnesses(statements.slice(0, WARNINGS)) + more)
  } else if (unsatisfiable) note(UNSATISFIABLE)
  if (!complete)
    note('The check of what follows from this link was cut short. "somerdfs witnesses" takes longer over it.')
}

function reportPreview(report: PreviewReport, { json }: Reporting): void {
  const { peer, statements: count, witnesses } = report
  const { statements = [], complete, unsatisfiable } = witnesses
  const link = `a link to ${printable(peer.name)}${count > 0 ? ` and ${counted(count, 'statement')} from the files` : ''}`
  if (json) printJson(report)
  else if (statements.length > 0) print(`With ${link}:\n\n${describeWitnesses(statements)}`)
  else if (unsatisfiable) print(UNSATISFIABLE)
  else print(`With ${link}, nothing new ${complete ? 'would' : 'was found to'} follow in either peer's own terms.`)
  note('Nothing was kept, and the ticket is still good.')
  expectComplete(witnesses)
}
