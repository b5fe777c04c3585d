/** load, unload and update. */
import { setFlagsFromString } from 'node:v8'
import type { Command } from 'commander'
import { counted } from '../../../common/src/index.js'
import { canonicalPath, type LoadReport, type UpdateReport } from '../../../peer/src/minimal.js'
import { withPeer } from '../client/connect.js'
import { loading, prepareUpload, type LoadFlags } from '../client/upload.js'
import { ALLOW_OPTION, command, withSameAsOptions, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { FILE_OPTION, withSparql } from '../terminal/sparql-input.js'
import { print, printJson } from '../terminal/terminal.js'
import { describeLoad, describeUpdate, warnAbout } from '../terminal/write-reports.js'

interface UpdateFlags extends Reporting {
  file?: string
  network?: boolean
  sameAs?: boolean
  entailment?: string
  timeout?: string
  allowUrl?: string[]
}

/** Once the process is this large, memory matters more than the time that collecting takes. */
const LARGE_BYTES = 300 * 2 ** 20
const SIZE_CHECK_MS = 100

/**
 * A load passes many buffers through a small heap. V8 counts them as growth, and would collect it ten times a second.
 * So the heap may grow further between collections, and less so once the process is large.
 */
function collectSeldom(): void {
  setFlagsFromString('--heap-growing-percent=400')
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() < LARGE_BYTES) return
    setFlagsFromString('--heap-growing-percent=100')
    clearInterval(timer)
  }, SIZE_CHECK_MS).unref()
}

export function addDataCommands(root: Command): void {
  const load = command(
    root,
    'load <dir> <files...>',
    'Add data, schema, mappings or clauses. All of the files are loaded or none, and the same file again changes nothing. ' +
      'Files are RDF in any common syntax, alignments, SSSOM, .clauses or DIMACS. They may be compressed, or in a zip or tar archive; - is standard input.',
    'load museum collection.ttl schema.ttl',
    'load museum collection.ttl --replace',
  )
  loading(load)
    .option('--graph <iri>', 'put everything in this private named graph, or with "default" in the shared one')
    .action(async (dir: string, files: string[], flags: LoadFlags) => {
      collectSeldom()
      const upload = await prepareUpload(dir, files, flags)
      const report = await withPeer(dir, 'linked', (client) => upload<LoadReport>(client, '/load'))
      print(flags.json ? JSON.stringify(report) : describeLoad(report))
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

  const updating = command(
    root,
    'update <dir> [sparql]',
    "Run a SPARQL update on this peer's own data. All of it takes effect, or none.",
    "update museum 'INSERT DATA { <urn:example:vase> a museum:Artwork }'",
    "update museum --network 'INSERT { ?x a museum:Fragile } WHERE { ?x a lab:Specimen }'",
  )
  withSameAsOptions(updating)
    .option(...FILE_OPTION)
    .option('--network', "let WHERE read the whole network as a query does, and not only this peer's stated triples")
    .option('--entailment <level>', 'with --network: none, rdfs, owl or clu (default: owl)')
    .option('--timeout <seconds>', 'how long each WHERE may take (default: 60)')
    .option(...ALLOW_OPTION)
    .option(...JSON_OPTION)
    .action(
      async (dir: string, sparql: string | undefined, { file, json, allowUrl, sameAs, ...options }: UpdateFlags) => {
        const report = await withSparql(sparql, file, (update, base) => {
          const values = { ...options, update, base, 'allow-url': allowUrl, 'same-as': sameAs }
          return withPeer(dir, 'linked', (client) => client.json<UpdateReport>('/sparql', { values }))
        })
        print(json ? JSON.stringify(report) : describeUpdate(report))
        warnAbout(report)
      },
    )
}
