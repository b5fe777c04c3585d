/** view add, view list and view remove. */
import type { Command } from 'commander'
import { counted, printable } from '../../../common/src/index.js'
import type { ViewReport } from '../../../peer/src/minimal.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { FILE_OPTION, withSparql } from '../terminal/sparql-input.js'
import { columns, note, print, printJson } from '../terminal/terminal.js'

interface AddFlags extends Reporting {
  file?: string
  share?: boolean
  replace?: boolean
}

const KEPT = {
  unfolded: 'answered when asked',
  incremental: 'shared, kept incrementally',
  recomputed: 'shared, recomputed',
}

function warnAbout(views: readonly ViewReport[]): void {
  for (const { name, warning } of views)
    if (warning !== undefined) note(printable(`somerdfs: warning: the view <${name}>: ${warning}`))
}

export function addViewCommands(root: Command): void {
  const example = "view add museum urn:view:oils 'CONSTRUCT WHERE { ?x museum:madeOf material:oil }'"
  const view = command(
    root,
    'view',
    'Define graphs by CONSTRUCT queries, and share them as mappings.',
    example,
    'view list museum',
  )
  command(
    view,
    'add <dir> <name> [sparql]',
    'Define a view. Its name is an IRI, which GRAPH and FROM can then use.',
    example,
    'view add lab urn:view:names --file names.rq --share',
  )
    .option(...FILE_OPTION)
    .option(
      '--share',
      "evaluate it on this peer's own data, private graphs included, and share the result with the network",
    )
    .option('--replace', 'swap a view of that name for this one')
    .option(...JSON_OPTION)
    .action(async (dir: string, name: string, sparql: string | undefined, { file, share, replace, json }: AddFlags) => {
      const report = await withSparql(sparql, file, (query) =>
        withPeer(dir, 'linked', (client) =>
          client.json<ViewReport>('/add-view', { values: { name, query, share, replace } }),
        ),
      )
      const size = report.triples === undefined ? '' : `, with ${counted(report.triples, 'triple')}`
      print(json ? JSON.stringify(report) : printable(`Added the view <${report.name}>: ${KEPT[report.kept]}${size}.`))
      warnAbout([report])
    })

  command(
    view,
    'list <dir>',
    'List the views, and how each is kept current. With --json it gives their queries too.',
    'view list museum',
  )
    .option(...JSON_OPTION)
    .action(async (dir: string, { json }: Reporting) => {
      const views = await withPeer(dir, 'alone', (client) => client.json<ViewReport[]>('/views'))
      const rows = views.map(({ name, kept, triples }) => [
        printable(name),
        KEPT[kept],
        triples?.toLocaleString('en') ?? '',
      ])
      if (json) printJson(views)
      else print(rows.length > 0 ? columns([['View', 'It is', 'Triples'], ...rows]) : 'There are no views.')
      warnAbout(views)
    })

  command(
    view,
    'remove <dir> <name>',
    'Remove a view, and whatever only it shared.',
    'view remove museum urn:view:oils',
  )
    .option(...JSON_OPTION)
    .action(async (dir: string, name: string, { json }: Reporting) => {
      const removed = await withPeer(dir, 'linked', (client) =>
        client.json<{ name: string }>('/remove-view', { values: { name } }),
      )
      print(json ? JSON.stringify(removed) : printable(`Removed the view <${removed.name}>.`))
    })
}
