/** query, with --explain, --plan and --why. */

import { Option, type Command } from 'commander'
import {
  GRAPH_FORMATS,
  InputError,
  RESULT_FORMATS,
  type GraphFormat,
  type ResultFormat,
} from '../../../common/src/index.js'
import { printAnswer, timeoutMsFor, type Client } from '../client/client.js'
import { withPeer } from '../client/connect.js'
import { ALLOW_OPTION, command, withSameAsOptions, JSON_OPTION, repeated, type Reporting } from '../terminal/options.js'
import { FILE_OPTION, withSparql } from '../terminal/sparql-input.js'

interface QueryFlags extends Reporting {
  file?: string
  format?: ResultFormat | GraphFormat
  allowUrl?: string[]
  entailment?: string
  timeout?: string
  local?: boolean
  sameAs?: boolean
  explain?: boolean
  plan?: boolean
  why?: string[]
  only?: string[]
  except?: string[]
  sources?: boolean
  fresh?: boolean
  annotate?: boolean
  minConfidence?: string
  at?: string
  during?: string
  atLeast?: string
  trust?: string
}

const MEDIA_TYPES = { ...RESULT_FORMATS, ...GRAPH_FORMATS }
const COUNTERPARTS: Partial<Record<string, GraphFormat>> = { table: 'turtle', json: 'jsonld', xml: 'rdfxml' }

const REPORTS = ['explain', 'plan', 'why'] as const

/** The report that is wanted in place of the answer. Its route has the same name. */
function reportFor(flags: QueryFlags): (typeof REPORTS)[number] | undefined {
  const wanted = REPORTS.filter((name) => flags[name])
  if (wanted.length > 1) throw new InputError(`give --${wanted[0]} or --${wanted[1]}, and not both`)
  return wanted.at(0)
}

/** Only the peer knows whether the query gives rows or a graph, so a format comes with its counterpart for graphs. */
function acceptFor(flags: QueryFlags): string {
  const format = flags.format ?? (flags.json ? 'json' : undefined)
  const report = reportFor(flags)
  if (report !== undefined) {
    if (format !== undefined && format !== 'table' && format !== 'json')
      throw new InputError(`--${report} is given as a table or as json`)
    return format === 'json' ? 'application/json' : 'text/plain'
  }
  const [forRows, forGraphs] = process.stdout.isTTY ? (['table', 'turtle'] as const) : (['tsv', 'ntriples'] as const)
  const counterpart = format && COUNTERPARTS[format]
  const formats = format === undefined ? [forGraphs, forRows] : [...(counterpart ? [counterpart] : []), format]
  return formats.map((name, at) => `${MEDIA_TYPES[name]};q=${1 - at / 10}`).join(', ')
}

async function ask(client: Client, query: string, base: string, flags: QueryFlags): Promise<void> {
  const { entailment, timeout, local, allowUrl, sameAs, why, only, except, sources, fresh } = flags
  const row = why?.length === 1 && /^\d+$/.test(why[0]) ? { row: why[0] } : { bind: why }
  const { annotate, minConfidence, at, during, atLeast, trust } = flags
  const restriction = { annotate, at, during, trust, 'min-confidence': minConfidence, 'at-least': atLeast }
  const accept = acceptFor(flags)
  const response = await client.call(`/${reportFor(flags) ?? 'sparql'}`, {
    values: {
      query,
      base,
      entailment,
      timeout,
      local,
      partial: true,
      'allow-url': allowUrl,
      'same-as': sameAs,
      only,
      except,
      sources,
      fresh,
      ...row,
      ...restriction,
    },
    headers: { Accept: accept, TE: 'trailers' },
    timeoutMs: timeout === undefined ? undefined : timeoutMsFor(timeout),
  })
  await printAnswer(response)
}

export function addQueryCommands(root: Command): void {
  const query = command(
    root,
    'query <dir> [sparql]',
    'Answer a SPARQL query from the whole network. The prefixes of the loaded files need no declaring. ' +
      'An incomplete answer prints its rows, names what is missing, and exits with status 3.',
    "query museum 'SELECT ?x { ?x a museum:Artwork }'",
    'query museum --file works.rq --explain',
    'query museum --file works.rq --why x=museum:vase',
  )
  withSameAsOptions(query)
    .option(...FILE_OPTION)
    .addOption(
      new Option(
        '--format <format>',
        'by default table or turtle on a terminal, and tsv or ntriples in a pipe',
      ).choices(Object.keys(MEDIA_TYPES)),
    )
    .option(...JSON_OPTION)
    .option('--entailment <level>', 'none, rdfs, owl or clu (default: owl)')
    .option('--timeout <seconds>', "how long the whole answer may take (default: 60, or the daemon's own)")
    .option(...ALLOW_OPTION)
    .option('--local', "use this peer's own triples alone")
    .option('--only <peer>', "use only this peer's facts, with everyone's axioms; may be repeated", repeated)
    .option('--except <peer>', "leave out this peer's facts, but not its axioms; may be repeated", repeated)
    .option('--sources', 'add a column with the peers whose facts support each row')
    .option('--fresh', 'let no mirror stand in for a peer that is down')
    .option('--min-confidence <c>', 'use only statements of this confidence or more, from 0 to 1')
    .option('--at <date>', 'use only statements that hold on this day')
    .option('--during <from/until>', 'match only triples that hold on every day of this period, such as 2004/2005-06')
    .option('--at-least <days>', 'with --during: on this many of its days')
    .option('--trust <level>', 'use only statements at this level of trust or above')
    .option('--annotate', "add each row's confidence, periods and greatest levels of trust as columns")
    .option(
      '--explain',
      "show each pattern's rewritings, the axioms behind them, the peers that answered, and the plan",
    )
    .option('--plan', 'show the operators that would answer it, with their estimated rows, and do not run them')
    .option(
      '--why <row>',
      'show the facts and axioms behind one row: its number, or NAME=TERM, which may be repeated',
      repeated,
    )
    .action((dir: string, sparql: string | undefined, flags: QueryFlags) =>
      withSparql(sparql, flags.file, (text, base) =>
        withPeer(dir, flags.local ? 'alone' : 'linked', (client) => ask(client, text, base, flags)),
      ),
    )
}
