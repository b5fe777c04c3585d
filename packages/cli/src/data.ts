/** load, unload and update. */
import { Option, type Command } from 'commander'
import { counted, InputError } from '../../common/src/index.js'
import { canonicalPath, type LoadReport, type UpdateReport } from '../../peer/src/light.js'
import { command, JSON_OPTION, type Reporting } from './commands.js'
import { withPeer } from './reach.js'
import { print, printJson } from './terminal.js'
import { FILE_OPTION, withSparql } from './text.js'
import { describeAdditions, describeLoad, measure, upload, warnAbout } from './upload.js'

export interface LoadFlags extends Reporting {
  format?: string
  graph?: string
  replace?: boolean
  append?: boolean
  lenient?: boolean
}

/** The options of any command that loads files. */
export function loading(target: Command): Command {
  return target
    .option('--format <format>', 'turtle or ntriples (default: found from each file)')
    .addOption(
      new Option('--replace', 'for a file edited since it was loaded: swap what it brought').conflicts('append'),
    )
    .option('--append', 'for a file edited since it was loaded: add to what it brought')
    .option(...JSON_OPTION)
}

export function addDataCommands(root: Command): void {
  const load = command(
    root,
    'load <dir> <files...>',
    'Add data, schema or mappings. All of the files are loaded or none, and the same file again changes nothing. ' +
      'A file may be gzipped, and - is standard input.',
    'load museum collection.ttl schema.ttl',
    'load museum collection.ttl --replace',
  )
  loading(load)
    .option('--graph <iri>', 'put everything in this private named graph, or with "default" in the shared one')
    .addOption(new Option('--lenient').hideHelp())
    .action(async (dir: string, files: string[], { json, ...values }: LoadFlags) => {
      if (values.lenient) throw new InputError('--lenient is not supported yet')
      measure(files)
      const report = await withPeer(dir, 'linked', (client) => upload<LoadReport>(client, '/load', files, { values }))
      print(json ? JSON.stringify(report) : describeLoad(report))
      warnAbout(report)
    })

  command(root, 'unload <dir> <files...>', 'Remove what only these files brought.', 'unload museum collection.ttl')
    .option(...JSON_OPTION)
    .action(async (dir: string, files: string[], { json }: Reporting) => {
      const values = { path: files.map(canonicalPath) }
      const report = await withPeer(dir, 'linked', (client) => client.json<{ removed: number }>('/unload', { values }))
      if (json) printJson(report)
      else print(`Removed ${counted(report.removed, 'triple')}.`)
    })

  command(
    root,
    'update <dir> [sparql]',
    "Run a SPARQL update on this peer's own data. It takes INSERT DATA and DELETE DATA.",
    "update museum 'INSERT DATA { <urn:example:vase> a museum:Artwork }'",
  )
    .option(...FILE_OPTION)
    .addOption(new Option('--network').hideHelp())
    .option(...JSON_OPTION)
    .action(
      async (
        dir: string,
        sparql: string | undefined,
        { file, json, network }: Reporting & { file?: string; network?: boolean },
      ) => {
        const report = await withSparql(sparql, file, (update, base) =>
          withPeer(dir, 'linked', (client) =>
            client.json<UpdateReport>('/sparql', { values: { update, base, network } }),
          ),
        )
        if (json) printJson(report)
        else
          print(
            `${describeAdditions(report)}${report.removed > 0 ? ` Removed ${counted(report.removed, 'triple')}.` : ''}`,
          )
        warnAbout(report)
      },
    )
}
