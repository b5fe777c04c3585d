/** share, unshare and shares. */
import type { Command } from 'commander'
import { counted, printable } from '../../../common/src/index.js'
import type { Share, Sharing } from '../../../peer/src/minimal.js'
import { act } from '../client/act.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { columns, print, printJson } from '../terminal/terminal.js'

type Flags = Reporting & { with?: string[] }

const linesFor = ({ graph, triples, with: peers }: Share): string[] =>
  peers.length === 0
    ? [`<${graph}> is now shared with nobody.`]
    : [
        `<${graph}>, with ${counted(triples, 'triple')}, is now shared with:`,
        ...peers.map(
          ({ name, id, told }) => `  ${name} (${id})${told ? '' : ', which is told when it can be reached'}`,
        ),
      ]

function describeSharing({ given, received }: Sharing): string[][] {
  return [
    ...given.flatMap(({ graph, triples, with: peers }) =>
      peers.map(({ name, id, told }) => [
        `<${graph}>`,
        counted(triples, 'triple'),
        `with ${name} (${id})${told ? '' : ', not yet told'}`,
      ]),
    ),
    ...received.map(({ name, id, triples }) => [`from ${name}`, `about ${counted(triples, 'triple')}`, id]),
  ].map((row) => row.map(printable))
}

export function addSharingCommands(root: Command): void {
  command(
    root,
    'share <dir> <graph>',
    'Let a named graph count as part of the default graph, for queries asked at some peers and for nobody else.',
    'share museum http://museum.example/graphs/prices --with insurer',
  )
    .requiredOption('--with <peer...>', 'their names or ids; they need not be neighbours')
    .option(...JSON_OPTION)
    .action((dir: string, graph: string, flags: Flags) =>
      act(dir, '/share', { graph, with: flags.with }, flags, linesFor),
    )

  command(
    root,
    'unshare <dir> <graph>',
    'Stop sharing a named graph. It takes effect at once.',
    'unshare museum http://museum.example/graphs/prices',
  )
    .option('--with <peer...>', 'only with these peers (default: all)')
    .option(...JSON_OPTION)
    .action((dir: string, graph: string, flags: Flags) =>
      act(dir, '/unshare', { graph, with: flags.with }, flags, linesFor),
    )

  command(
    root,
    'shares <dir>',
    'List the graphs that a peer shares with chosen peers, and who shares some with it.',
    'shares museum',
  )
    .option(...JSON_OPTION)
    .action(async (dir: string, { json }: Reporting) => {
      const sharing = await withPeer(dir, 'linked', (client) => client.json<Sharing>('/shares'))
      const rows = describeSharing(sharing)
      if (json) printJson(sharing)
      else print(rows.length > 0 ? columns(rows) : 'No graph is shared with chosen peers.')
    })
}
