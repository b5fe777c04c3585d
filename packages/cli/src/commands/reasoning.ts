/** consequences and witnesses. */
import type { Command } from 'commander'
import { IncompleteAnswerError } from '../../../common/src/index.js'
import type { Implicates, Witness, Witnesses } from '../../../peer/src/minimal.js'
import { printAnswer, timeoutMsFor, type Call } from '../client/client.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, repeated, type Reporting } from '../terminal/options.js'
import { Incomplete, note, print, printJson, Progress } from '../terminal/terminal.js'

interface SearchFlags extends Reporting {
  maxLength?: string
  timeout: string
  maxClauses?: string
  maxMessages?: string
  explain?: boolean
}

const WORDED = 10_000

export const UNSATISFIABLE = 'The network is unsatisfiable: its clauses contradict each other.'

/** A negated literal looks like an option. With a space before it, it is an argument. */
export function escapeNegatedLiterals(argv: string[]): string[] {
  return argv[2] === 'consequences'
    ? argv.map((word) => (/^-[^-]*[:<]|^-[^-].*:/s.test(word) ? ` ${word}` : word))
    : argv
}

export function expectComplete({ complete, missing }: Pick<Implicates, 'complete' | 'missing'>): void {
  if (!complete) throw new Incomplete(new IncompleteAnswerError(missing).message)
}

export function describeWitnesses(witnesses: readonly Witness[]): string {
  const describe = ({ text, through }: Witness): string =>
    [`The network ${text}, through`, ...through.map((cause) => `    ${cause.text}  (${cause.statedBy})`)].join('\n')
  return witnesses.map(describe).join('\n\n')
}

function searching(target: Command): Command {
  return target
    .option('--max-length <n>', 'only clauses of at most this many literals')
    .option('--timeout <seconds>', 'how long the search may take', '60')
    .option('--max-clauses <n>', 'how many clauses it may keep at each peer (default: 200000)')
    .option('--max-messages <n>', 'how many requests it may send from each peer (default: 100000)')
    .option(...JSON_OPTION)
}

function callFor(
  { maxLength, timeout, maxClauses, maxMessages, explain }: SearchFlags,
  accept: string,
  more: Call['values'],
): Call {
  return {
    values: {
      'max-length': maxLength,
      timeout,
      'max-clauses': maxClauses,
      'max-messages': maxMessages,
      explain,
      ...more,
    },
    headers: { Accept: accept },
    timeoutMs: timeoutMsFor(timeout),
  }
}

export async function whileSearching<T>(
  { timeout }: { timeout: string },
  search: Promise<T>,
  title = 'Searching',
): Promise<T> {
  const progress = new Progress().clock(title, Number(timeout))
  return search.finally(() => progress.stop())
}

export function addReasoningCommands(root: Command): void {
  const consequences = command(
    root,
    'consequences <dir> <clause...>',
    'Find what follows from a clause and the whole network (DECA). Every proper prime implicate is printed, as it is found. ' +
      'A search that is cut short says so, and exits with status 3.',
    'consequences museum -museum:Artwork^d',
    'consequences p2 p2:HS p2:Prim --target p2: --max-length 3 --explain',
  )
    .option('--target <name>', 'only clauses in these variables, terms or namespaces; may be repeated', repeated)
    .option('--explain', "show each implicate's derivation")
  searching(consequences).action((dir: string, literals: string[], flags: SearchFlags & { target?: string[] }) =>
    withPeer(dir, 'linked', async (client) => {
      const call = callFor(flags, flags.json ? 'application/json' : 'text/plain', {
        clause: literals.join(' '),
        target: flags.target,
      })
      await printAnswer(await whileSearching(flags, client.call('/consequences', call)))
    }),
  )

  const witnesses = command(
    root,
    'witnesses <dir>',
    "Show what the network says in a peer's own terms that the peer alone does not (CECA). " +
      'Each comes with the mappings that cause it, which is how a bad mapping is found.',
    'witnesses museum',
  ).option('--explain', 'show each as a clause, with its derivation')
  searching(witnesses).action((dir: string, flags: SearchFlags) =>
    withPeer(dir, 'linked', async (client) => {
      if (flags.explain && !flags.json) {
        await printAnswer(await whileSearching(flags, client.call('/witnesses', callFor(flags, 'text/plain', {}))))
        return
      }
      const call = callFor(flags, 'application/json', { explain: true })
      const { derivations, ...report } = await whileSearching(flags, client.json<Witnesses>('/witnesses', call))
      const { statements = [], complete, unsatisfiable } = report
      if (flags.json) printJson({ ...report, ...(flags.explain && { derivations }) })
      else if (statements.length > 0) print(describeWitnesses(statements))
      else if (unsatisfiable) print(UNSATISFIABLE)
      else print(complete ? 'The network says nothing in your terms that you do not.' : 'No witness was found so far.')
      if (!flags.json && report.clauses.length > WORDED)
        note(`Only the first ${WORDED} clauses are put in words. --json has them all.`)
      expectComplete(report)
    }),
  )
}
