/** leave, block, unblock, settle, revoke, claim and release. */
import type { Command } from 'commander'
import { counted, InputError } from '../../../common/src/index.js'
import { act } from '../client/act.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'

const ON_PEERS: Record<string, [description: string, outcome: (name: string) => string]> = {
  leave: [
    'Drop the link to a neighbour, at both ends. It still counts in answers while it is connected another way.',
    (name) => `Dropped the link to ${name}. Your own mappings to it stay until you unload them.`,
  ],
  block: [
    'Refuse a peer from now on, and leave what it states out of your answers. It need not be a neighbour. A link to it is dropped.',
    (name) => `Blocked ${name}. It is still a member through any other link that it has.`,
  ],
  settle: [
    'End the warning that two copies of a neighbour have been seen. Have the wrong one stopped first.',
    (name) =>
      `Settled: the copy of ${name} that was last connected counts. If another comes back, you are warned again.`,
  ],
  unblock: ['Undo a block. A link that was dropped needs a new ticket.', (name) => `Unblocked ${name}.`],
}

const ON_NAMESPACES = {
  claim: 'Make a peer the owner of a namespace that no other owns. All of its links must be up.',
  release: 'Give up a namespace, so that another peer can claim it. No data moves, and answers stay the same.',
}

export function addMembershipCommands(root: Command): void {
  for (const [name, [description, outcome]] of Object.entries(ON_PEERS)) {
    command(root, `${name} <dir> <peer>`, `${description} Give its name or its id.`, `${name} museum lab`)
      .option(...JSON_OPTION)
      .action((dir: string, peer: string, flags: Reporting) =>
        act(dir, `/${name}`, { peer }, flags, (report: { name: string }) => outcome(report.name)),
      )
  }

  command(
    root,
    'revoke <dir> [ticket]',
    'Make a ticket void. Peers that have joined with it stay linked.',
    'revoke museum "$ticket"',
    'revoke museum --all',
  )
    .option('--all', 'every ticket that the peer has made')
    .option(...JSON_OPTION)
    .action((dir: string, ticket: string | undefined, flags: Reporting & { all?: boolean }) => {
      if ((ticket === undefined) !== (flags.all ?? false)) throw new InputError('give either a ticket or --all')
      return act(dir, '/revoke', { ticket, all: flags.all }, flags, ({ revoked }: { revoked: number }) =>
        revoked > 0
          ? `Revoked ${counted(revoked, 'ticket')}.`
          : 'There was nothing to revoke: a ticket that is used up or has expired is void already.',
      )
    })

  for (const [name, description] of Object.entries(ON_NAMESPACES)) {
    command(root, `${name} <dir> <namespace>`, description, `${name} museum 'http://museum.example/ns#'`)
      .option(...JSON_OPTION)
      .action((dir: string, namespace: string, flags: Reporting) =>
        act(
          dir,
          `/${name}`,
          { namespace },
          flags,
          ({ namespaces }: { namespaces: string[] }) =>
            `The peer now owns ${namespaces.join(' and ') || 'no namespace'}.`,
        ),
      )
  }
}
