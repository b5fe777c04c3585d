/** `npm run bench`: each figure is a ratio to a rival, on the same work in the same run, with the answers compared. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { cpus, tmpdir, totalmem } from 'node:os'
import { join } from 'node:path'
import { Argument, Command, InvalidArgumentError, Option } from 'commander'
import { columns, interrupted, note, print, Progress } from '../../packages/cli/src/terminal/terminal.js'
import { InputError } from '../../packages/common/src/index.js'
import { benchBsbm, benchBsbmNetwork } from './benchmarks/bsbm.js'
import { benchConsequences } from './benchmarks/consequences.js'
import { benchDated } from './benchmarks/dated.js'
import { benchFederatedJoins, benchFederation } from './benchmarks/federation.js'
import { benchCommand, benchGrowth, benchLoad } from './benchmarks/loading.js'
import { benchCards, benchDistance, benchReach, benchStart } from './benchmarks/networks.js'
import { benchOwl, benchRewriting } from './benchmarks/owl.js'
import { benchPatches } from './benchmarks/patches.js'
import { benchQueries } from './benchmarks/queries.js'
import { benchSoak } from './benchmarks/soak.js'
import { benchViews } from './benchmarks/views.js'
import { benchWideArea } from './benchmarks/wide-area.js'
import { benchWordings } from './benchmarks/wordings.js'
import { Skipped, type Bench, type Comparison } from './measure/measure.js'
import { adviceOn, findRivals } from './rivals/installed.js'

const BENCHMARKS: Record<string, (bench: Bench) => Promise<Comparison[]>> = {
  bsbm: benchBsbm,
  'bsbm-network': benchBsbmNetwork,
  load: benchLoad,
  queries: benchQueries,
  wordings: benchWordings,
  federation: benchFederation,
  'federated-joins': benchFederatedJoins,
  'wide-area': benchWideArea,
  start: benchStart,
  reach: benchReach,
  distance: benchDistance,
  growth: benchGrowth,
  command: benchCommand,
  cards: benchCards,
  consequences: benchConsequences,
  rewriting: benchRewriting,
  owl: benchOwl,
  dated: benchDated,
  views: benchViews,
  patches: benchPatches,
  soak: benchSoak,
}

interface Flags extends Pick<Bench, 'seed' | 'cap' | 'network' | 'ontologies' | 'bsbm'> {
  python?: string
  virtuoso?: string
  plots?: string
  quick?: boolean
}

function describe({ work, rival, result, detail, notes = [] }: Comparison): string {
  const labelled = (label: string, lines: string | string[]): string[][] =>
    [lines].flat().map((line, at) => [at === 0 ? label : '', line])
  const paragraphs = [
    `${work}\n${columns([...labelled('Against:', rival), ...labelled('Result:', result)], '  ')}`,
    ...(detail ? [columns(detail, '  ')] : []),
    ...(notes.length > 0 ? [notes.map((line) => `  ${line}`).join('\n')] : []),
  ]
  return `${paragraphs.join('\n\n')}\n`
}

async function report(name: string, comparisons: readonly Comparison[], plots: string | undefined): Promise<void> {
  for (const [at, comparison] of comparisons.entries()) {
    print(describe(comparison))
    for (const fault of comparison.faults ?? []) {
      note(`${name}: ${fault}\n`)
      process.exitCode = 1
    }
    if (plots === undefined || comparison.chart === undefined) continue
    await mkdir(plots, { recursive: true })
    const svg = (await import('./plots.js')).plotOf(comparison.chart)
    await writeFile(join(plots, `${name}${at > 0 ? `-${at + 1}` : ''}.svg`), svg)
  }
}

async function run(names: string[], { python, virtuoso, plots, quick = false, ...flags }: Flags): Promise<void> {
  print(
    `Node ${process.version}; ${cpus().length} cores of ${cpus()[0].model}; ${Math.round(totalmem() / 2 ** 30)} GB\n`,
  )
  if (quick) print('This is a quick run, with small sizes and few askings. Its figures mean nothing.\n')
  const installed = await findRivals({ python, virtuoso }, interrupted)
  const advice = adviceOn(installed)
  if (advice.length > 0) print(`${advice.join('\n')}\n`)

  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    interrupted.throwIfAborted()
    const [progress, dir] = [new Progress(), await mkdtemp(join(tmpdir(), 'somerdfs-bench-'))]
    try {
      const bench = { ...flags, quick, installed, dir, signal: interrupted, progress: progress.update }
      const comparisons = await BENCHMARKS[name](bench).finally(() => progress.stop())
      await report(name, comparisons, plots)
    } catch (error) {
      if (!(error instanceof Skipped)) throw error
      print(`"${name}" is skipped. ${error.message}\n`)
    } finally {
      await rm(dir, { recursive: true, force: true, maxRetries: 3 })
    }
  }
}

const numberThat =
  (holds: (value: number) => boolean, expected: string) =>
  (text: string): number => {
    if (!holds(Number(text))) throw new InvalidArgumentError(`It must be ${expected}.`)
    return Number(text)
  }
const wholeNumber = numberThat(Number.isInteger, 'a whole number')
const seconds = numberThat((value) => value > 0 && value <= 3_600, 'over 0, and at most 3600')

try {
  await new Command('npm run bench --')
    .addArgument(new Argument('[benchmarks...]', 'which to run (default: all)').choices(Object.keys(BENCHMARKS)))
    .option('--seed <n>', 'what the data and the queries are drawn from', wholeNumber, 1)
    .option('--bsbm <dir>', 'for "bsbm" and "bsbm-network": *.nt.gz, queries/*.rq and network.json')
    .option(
      '--network <network.json>',
      'for "queries", "federation" and "owl": its data, with the queries of the cases.json beside it',
    )
    .option('--ontologies <dir>', 'for "rewriting": the .owl files and queries.txt of the REQUIEM benchmark')
    .addOption(new Option('--python <program>', 'a Python that has pyoxigraph, if not on the PATH').env('PYOXIGRAPH'))
    .addOption(new Option('--virtuoso <program>', 'virtuoso-t, if not on the PATH').env('VIRTUOSO'))
    .option('--cap <seconds>', 'how long any engine may take over one query', seconds, 10)
    .option('--plots <dir>', 'also write a plot of each comparison of queries')
    .option('--quick', 'use small sizes, only to check that the benchmarks run')
    .action(run)
    .parseAsync()
} catch (error) {
  if (!interrupted.aborted && !(error instanceof InputError)) throw error
  if (!interrupted.aborted && error instanceof InputError) note(error.message)
  process.exitCode = interrupted.aborted ? 130 : 2
}
