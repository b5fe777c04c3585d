/** expel, and admin add, admin list and admin remove. */
import type { Command } from 'commander'
import { printable } from '../../../common/src/index.js'
import type { NamedPeer, Status } from '../../../peer/src/minimal.js'
import { act } from '../client/act.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { columns, print, printJson } from '../terminal/terminal.js'

export function addExpellingCommands(root: Command): void {
  command(
    root,
    'expel <dir> <peer>',
    'Block a member, and ask every other member to. Those that have this peer among their admins do. The rest see it in their status.',
    'expel portal forger',
  )
    .option('--undo', 'take that back; the links that were dropped need new tickets')
    .option(...JSON_OPTION)
    .action((dir: string, peer: string, flags: Reporting & { undo?: boolean }) =>
      act(dir, '/expel', { peer, undo: flags.undo }, flags, ({ name, id }: NamedPeer) =>
        flags.undo
          ? `${name} is no longer expelled. It needs a new ticket to link again.`
          : [
              `Expelled ${name} (${id}).`,
              'Each member that has this peer among its admins blocks it, now or when it is next up.',
            ],
      ),
    )

  const admin = command(root, 'admin', 'Choose the peers whose expulsions this one follows.', 'admin add museum portal')
  command(
    admin,
    'add <dir> <peer>',
    'Block each member that a peer has expelled, or later does.',
    'admin add museum portal',
  )
    .option(...JSON_OPTION)
    .action((dir: string, peer: string, flags: Reporting) =>
      act(
        dir,
        '/add-admin',
        { peer },
        flags,
        ({ name, id }: NamedPeer) => `This peer now follows the expulsions of ${name} (${id}).`,
      ),
    )

  command(admin, 'list <dir>', 'List the admins, those of settings.json among them.', 'admin list museum')
    .option(...JSON_OPTION)
    .action(async (dir: string, { json }: Reporting) => {
      const { admins } = await withPeer(dir, 'alone', (client) => client.json<Status>('/status'))
      if (json) printJson({ admins })
      else
        print(admins.length > 0 ? columns(admins.map(({ name, id }) => [printable(name), id])) : 'There are no admins.')
    })

  command(
    admin,
    'remove <dir> <peer>',
    'Stop following a peer. The members that it has expelled stay blocked.',
    'admin remove museum portal',
  )
    .option(...JSON_OPTION)
    .action((dir: string, peer: string, flags: Reporting) =>
      act(dir, '/remove-admin', { peer }, flags, ({ name }: NamedPeer) => `This peer no longer follows ${name}.`),
    )
}
