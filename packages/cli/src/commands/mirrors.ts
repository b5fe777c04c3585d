/** mirror allow, mirror add, mirror list and mirror remove. */
import { setTimeout as sleep } from 'node:timers/promises'
import type { Command } from 'commander'
import { counted, printable } from '../../../common/src/index.js'
import type { KeptMirror, Mirrors, NamedPeer } from '../../../peer/src/minimal.js'
import { act } from '../client/act.js'
import type { Client } from '../client/client.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { columns, print, printJson, Progress } from '../terminal/terminal.js'

const POLL_MS = 250
const DAY_MS = 24 * 3_600_000

const STATES = { current: 'current', copying: 'being copied', waiting: 'its origin is not connected' }

const sizeOf = ({ triples, bytes }: KeptMirror): string =>
  `${counted(triples, 'triple')} in ${Math.ceil(bytes / 1000).toLocaleString('en')} kB`

export const describeMirrors = ({ kept, allowed }: Mirrors): string[] => [
  ...kept.map(
    (each) => `of ${each.name}: ${STATES[each.state]}${each.asOf ? `; ${sizeOf(each)}, as of ${each.asOf}` : ''}`,
  ),
  ...allowed.map(({ name, askedAt }) => `at ${name}: allowed${askedAt ? `; it last asked at ${askedAt}` : ''}`),
]

async function add(client: Client, peer: string): Promise<KeptMirror> {
  const [progress, ended] = [new Progress().orLines(), new AbortController()]
  const watch = async (): Promise<void> => {
    for (;;) {
      await sleep(POLL_MS, undefined, { signal: ended.signal })
      const copying = (await client.json<Mirrors>('/mirrors')).kept.find((each) => each.progress)
      if (copying?.progress && !ended.signal.aborted)
        progress.update(`Copying ${printable(copying.name)}`, copying.progress.done, copying.progress.total)
    }
  }
  // It only shows progress, and ends by being aborted.
  watch().catch(() => undefined)
  try {
    return await client.json<KeptMirror>('/add-mirror', { values: { peer }, timeoutMs: DAY_MS })
  } finally {
    ended.abort()
    progress.stop()
  }
}

export function addMirrorCommands(root: Command): void {
  const examples = ['mirror allow museum lab', 'mirror add lab museum']
  const mirror = command(
    root,
    'mirror',
    'Have a neighbour keep a copy of a peer, which stands in while that peer is down.',
    ...examples,
  )
  command(
    mirror,
    'allow <dir> <peer>',
    "Let a neighbour keep a copy of this peer's default graph and axioms.",
    examples[0],
  )
    .option(...JSON_OPTION)
    .action((dir: string, peer: string, flags: Reporting) =>
      act(dir, '/allow-mirror', { peer }, flags, ({ name, id }: NamedPeer) => [
        `${name} (${id}) may now mirror this peer.`,
        'Its operator starts that with "somerdfs mirror add".',
      ]),
    )

  command(
    mirror,
    'add <dir> <peer>',
    'Keep a copy of a neighbour that has allowed it. If this is interrupted, the copying resumes whenever the two are connected.',
    examples[1],
  )
    .option(...JSON_OPTION)
    .action(async (dir: string, peer: string, { json }: Reporting) => {
      const kept = await withPeer(dir, 'linked', (client) => add(client, peer))
      if (json) printJson(kept)
      else print(printable(`This peer now mirrors ${kept.name}: ${sizeOf(kept)}.`))
    })

  command(mirror, 'list <dir>', 'List the copies that a peer keeps, and who may keep one of it.', 'mirror list lab')
    .option(...JSON_OPTION)
    .action(async (dir: string, { json }: Reporting) => {
      const mirrors = await withPeer(dir, 'linked', (client) => client.json<Mirrors>('/mirrors'))
      const lines = describeMirrors(mirrors).map((line) => ['Mirror', printable(line)])
      if (json) printJson(mirrors)
      else print(lines.length > 0 ? columns(lines) : 'There are no mirrors.')
    })

  command(
    mirror,
    'remove <dir> <peer>',
    'Delete the copy of a neighbour, and withdraw its leave to keep a copy of this peer. It then deletes its own.',
    'mirror remove museum lab',
  )
    .option(...JSON_OPTION)
    .action((dir: string, peer: string, flags: Reporting) =>
      act(
        dir,
        '/remove-mirror',
        { peer },
        flags,
        ({ name, ...did }: NamedPeer & Record<'removed' | 'withdrawn', boolean>) => [
          ...(did.removed ? [`Deleted the copy of ${name}.`] : []),
          ...(did.withdrawn
            ? [`${name} may no longer mirror this peer. It deletes its copy as soon as the two are connected.`]
            : []),
        ],
      ),
    )
}
