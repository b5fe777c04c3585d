/** `npm run bench`: each figure is a ratio to a rival, on the same work in the same run, with the answers compared. */
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises'
import { cpus, tmpdir, totalmem } from 'node:os'
import { join } from 'node:path'
import { Argument, Command } from 'commander'
import { columns, interrupted, print, Progress } from '../../packages/cli/src/terminal/terminal.js'
import { benchConsequences } from './consequences.js'
import { benchDated } from './dated.js'
import { benchCommand, benchGrowth, benchLoad } from './loading.js'
import type { Bench, Comparison } from './measure.js'
import { benchCards, benchDistance, benchReach, benchStart } from './networks.js'
import { benchOwl, benchRewriting } from './owl.js'
import { benchPatches } from './patches.js'
import { benchFederation, benchQueries } from './queries.js'
import { benchSoak } from './soak.js'
import { benchViews } from './views.js'

const BENCHMARKS: Record<string, (bench: Bench) => Promise<Comparison[]>> = {
  load: benchLoad,
  queries: benchQueries,
  federation: benchFederation,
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

interface Flags {
  seed: string
  cap: string
  network?: string
  ontologies?: string
  plots?: string
  quick?: boolean
}

function describe({ work, rival, result, target, met, detail }: Comparison): string {
  const lines = [work, `  Against: ${rival}`, `  Result:  ${result}`]
  if (target !== undefined) lines.push(`  Target:  ${target}: ${met ? 'met' : 'MISSED'}`)
  return [...lines, '', ...(detail ? [columns(detail, '  '), ''] : [])].join('\n')
}

async function run(names: string[], { seed, cap, network, ontologies, plots, quick = false }: Flags): Promise<void> {
  print(
    `Node ${process.version}; ${cpus().length} cores of ${cpus()[0].model}; ${Math.round(totalmem() / 2 ** 30)} GB\n`,
  )
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    const [progress, dir] = [new Progress(), await mkdtemp(join(tmpdir(), 'somerdfs-bench-'))]
    try {
      const comparisons = await BENCHMARKS[name]({
        quick,
        network,
        ontologies,
        dir,
        seed: Number(seed),
        cap: Number(cap),
        signal: interrupted,
        progress: progress.update,
      })
      progress.stop()
      for (const [at, comparison] of comparisons.entries()) {
        print(describe(comparison))
        if (plots === undefined || comparison.bars === undefined) continue
        await mkdir(plots, { recursive: true })
        const svg = (await import('./plots.js')).plotOf(comparison.bars, comparison.rival)
        await writeFile(join(plots, `${name}${at > 0 ? `-${at + 1}` : ''}.svg`), svg)
      }
    } finally {
      progress.stop()
      await rm(dir, { recursive: true, force: true })
    }
  }
}

await new Command('npm run bench --')
  .addArgument(new Argument('[benchmarks...]', 'which to run (default: all)').choices(Object.keys(BENCHMARKS)))
  .option('--seed <n>', 'what the data and the queries are drawn from', '1')
  .option(
    '--network <network.json>',
    'for "queries", "federation" and "owl": its data, with the queries of the cases.json beside it',
  )
  .option('--ontologies <dir>', 'for "rewriting": the .owl files and queries.txt of the REQUIEM benchmark')
  .option('--cap <seconds>', 'how long Comunica may take over one query', '60')
  .option('--plots <dir>', 'also write a plot of each comparison of queries')
  .option('--quick', 'use small sizes, only to check that the benchmarks run')
  .action(run)
  .parseAsync()
