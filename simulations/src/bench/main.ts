/** `npm run bench`: each figure is a ratio to a rival, on the same work in the same run, with the answers compared. */
import { Argument, Command } from 'commander'
import { columns, interrupted, print, Progress } from '../../../packages/cli/src/terminal.js'
import { benchConsequences } from './consequences.js'
import type { Bench, Comparison } from './measure.js'

const BENCHMARKS: Record<string, (bench: Bench) => Promise<Comparison[]>> = {
  consequences: benchConsequences,
}

interface Flags {
  seed: string
  quick?: boolean
}

async function run(names: string[], { seed, quick = false }: Flags): Promise<void> {
  for (const name of names.length > 0 ? names : Object.keys(BENCHMARKS)) {
    const progress = new Progress()
    const bench = { quick, seed: Number(seed), signal: interrupted, progress: progress.update }
    for (const { work, rival, result, target, met, detail } of await BENCHMARKS[name](bench).finally(() =>
      progress.stop(),
    )) {
      print(`${work}\n  Against: ${rival}\n  Result:  ${result}\n  Target:  ${target}: ${met ? 'met' : 'missed'}\n`)
      if (detail !== undefined) print(`${columns(detail, '  ')}\n`)
    }
  }
}

await new Command('npm run bench --')
  .addArgument(new Argument('[benchmarks...]', 'which to run (default: all)').choices(Object.keys(BENCHMARKS)))
  .option('--seed <n>', 'what the data and the queries are drawn from', '1')
  .option('--quick', 'use small sizes, only to check that the benchmarks run')
  .action(run)
  .parseAsync()
