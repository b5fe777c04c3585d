import { Option, type Command } from 'commander'
import { messageOf, OperationError, RESULT_FORMATS, type ResultFormat } from '../../common/src/index.js'
import type { Client } from './client.js'
import { command, JSON_OPTION, type Reporting } from './commands.js'
import { withPeer } from './reach.js'
import { Incomplete, printAll } from './terminal.js'
import { FILE_OPTION, withSparql } from './text.js'

interface QueryFlags extends Reporting {
  file?: string
  format?: ResultFormat
  entailment?: string
  timeout: string
  local?: boolean
  explain?: boolean
}

/** How much longer than its timeout a query is waited for, before the daemon is taken to be stuck. */
const GRACE_MS = 15_000

async function ask(client: Client, query: string, base: string | undefined, flags: QueryFlags): Promise<void> {
  const { entailment, timeout, local, explain } = flags
  const format = flags.format ?? (flags.json ? 'json' : process.stdout.isTTY ? 'table' : 'tsv')
  const accept = explain ? (format === 'json' ? 'application/json' : 'text/plain') : RESULT_FORMATS[format]
  const response = await client.call(explain ? '/explain' : '/sparql', {
    values: { query, base, entailment, timeout, local, partial: true },
    headers: { Accept: accept, TE: 'trailers' },
    patienceMs: Math.min(2 ** 30, Math.max(0, Number(timeout) * 1000 || 0) + GRACE_MS),
  })
  // From here on a silence may be our own, as when the output goes to a pager.
  response.setTimeout(0)
  try {
    await printAll(response)
  } catch (error) {
    throw new OperationError(`the answer broke off before its end (${messageOf(error)})`)
  }
  const incomplete = response.trailers['somerdfs-incomplete'] ?? response.headers['somerdfs-incomplete']
  if (incomplete !== undefined) throw new Incomplete(decodeURIComponent(String(incomplete)))
}

export function addQueryCommands(root: Command): void {
  command(
    root,
    'query <dir> [sparql]',
    'Answer a SPARQL query from the whole network. The prefixes of the loaded files need no declaring. ' +
      'An incomplete answer prints its rows, names what is missing, and exits with status 3.',
    "query museum 'SELECT ?x { ?x a museum:Artwork }'",
    'query museum --file works.rq --explain',
  )
    .option(...FILE_OPTION)
    .addOption(
      new Option('--format <format>', 'by default a table on a terminal, and tsv in a pipe').choices(
        Object.keys(RESULT_FORMATS),
      ),
    )
    .option(...JSON_OPTION)
    .option('--entailment <level>', 'none, rdfs or owl (default: owl)')
    .option('--timeout <seconds>', 'how long the whole answer may take', '60')
    .option('--local', "use this peer's own triples alone")
    .option('--explain', "show each pattern's rewritings, the axioms behind them, and the peers that answered")
    .action((dir: string, sparql: string | undefined, flags: QueryFlags) =>
      withSparql(sparql, flags.file, (query, base) =>
        withPeer(dir, flags.local ? 'alone' : 'linked', (client) => ask(client, query, base, flags)),
      ),
    )
}
