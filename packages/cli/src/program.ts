/** The `somerdfs` command. Each command loads only what it needs, since most just call a running daemon. */
import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { codeOf, InputError, messageOf, printable } from '../../common/src/index.js'
import { addDataCommands } from './commands/data.js'
import { addExpellingCommands } from './commands/expelling.js'
import { addJoiningCommands } from './commands/joining.js'
import { addMembershipCommands } from './commands/membership.js'
import { addMirrorCommands } from './commands/mirrors.js'
import { addOntologyCommands } from './commands/ontology.js'
import { addQueryCommands } from './commands/query.js'
import { addReasoningCommands, escapeNegatedLiterals } from './commands/reasoning.js'
import { addReportCommands } from './commands/reports.js'
import { addRunningCommands } from './commands/running.js'
import { addSharingCommands } from './commands/sharing.js'
import { addSimulateCommand } from './commands/simulation.js'
import { addStorageCommands } from './commands/storage.js'
import { addViewCommands } from './commands/views.js'
import { Incomplete, interrupted, note } from './terminal/terminal.js'

function program(): Command {
  const { version } = createRequire(import.meta.url)('somerdfs/package.json') as { version: string }
  const root = new Command('somerdfs')
    .description('Ask SPARQL in your own terms, and get every answer that a network of peers implies.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(text.replace(/^error: /, 'somerdfs: ')) })
    .showHelpAfterError('(add --help to see how it is used)')
    .addHelpText('after', '\nDIR is a peer\'s folder. Start with "somerdfs demo", and see "somerdfs help COMMAND".')

  addRunningCommands(root.commandsGroup('Run peers:'))
  addSimulateCommand(root)
  addDataCommands(root.commandsGroup("Change a peer's data:"))
  addViewCommands(root)
  addStorageCommands(root)
  addJoiningCommands(root.commandsGroup('Link peers:'))
  addMembershipCommands(root)
  addExpellingCommands(root)
  addSharingCommands(root.commandsGroup('Share and mirror:'))
  addMirrorCommands(root)
  addQueryCommands(root.commandsGroup('Ask:'))
  addReasoningCommands(root)
  addOntologyCommands(root)
  addReportCommands(root.commandsGroup('Look at a peer:'))
  return root
}

/** Returns the exit status: 0 done, 1 failed, 2 bad input or usage, 3 incomplete. */
export async function run(argv: string[]): Promise<number> {
  try {
    await program().parseAsync(escapeNegatedLiterals(argv))
    return 0
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
    // The output failed. That is no fault if its reader left, and has been reported if not.
    if (codeOf(interrupted.reason) !== undefined) return 0
    if (interrupted.aborted) return 130
    note(`somerdfs: ${printable(messageOf(error))}`)
    if (process.env.SOMERDFS_DEBUG !== undefined && error instanceof Error) note(error.stack ?? '')
    return error instanceof InputError ? 2 : error instanceof Incomplete ? 3 : 1
  }
}
