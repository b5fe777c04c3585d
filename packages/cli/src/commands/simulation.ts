/** simulate. */
import { open } from 'node:fs/promises'
import { Option, type Command } from 'commander'
import { CHOICES, describeDefault, QUANTITIES, settingsOf, type Settings } from '../../../../simulations/src/minimal.js'
import { counted, fileError, OperationError } from '../../../common/src/index.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { columns, interrupted, note, print, printJson, Progress } from '../terminal/terminal.js'

type Flags = Partial<Record<keyof Settings, string>> & Reporting & { report?: string; write?: string }

async function run({ json, report, write, ...given }: Flags): Promise<void> {
  const { generate, headlines, reportOf, simulate, tableOf, writeNetwork } =
    await import('../../../../simulations/src/index.js')
  const settings = settingsOf(given)
  // Opened first, so that a bad path costs no run, and not emptied until there is something to put in it.
  const page =
    report === undefined
      ? report
      : await open(report, 'a').catch((error: unknown) => Promise.reject(fileError(report, error) as Error))
  const progress = new Progress().orLines()
  try {
    const world = generate(settings, progress.update)
    if (write !== undefined)
      note(`Wrote the network. Run it with: somerdfs up ${await writeNetwork(world, write, progress.update)}`)
    const outcome = await simulate(world, { signal: interrupted, progress: progress.update })
    progress.stop()
    const { summary } = outcome
    if (json) printJson(summary)
    else print(`${headlines(summary).join('\n')}\n\n${columns(tableOf(summary))}`)
    const options = Object.entries(given).map(([name, value]) => ` --${name} ${value}`)
    await page?.truncate()
    await page?.writeFile(await reportOf(outcome, `somerdfs simulate${options.join('')}`))
    for (const { at, query, fault } of summary.faults) note(`At ${at}, ${query}\n  ${fault}`)
    if (summary.wrong > 0)
      throw new OperationError(`${counted(summary.wrong, 'answer')} of the simulation differed from the reference`)
  } finally {
    progress.stop()
    await page?.close()
  }
}

export function addSimulateCommand(root: Command): void {
  const simulate = command(
    root,
    'simulate',
    'Generate a network, query it, check the answers, and report. It runs the real peers. Any wrong answer makes the exit status 1.',
    'simulate --peers 1000 --report thousand.html',
    'simulate --peers 10000 --transport memory',
    'simulate --workload propositional --ternary 0.2 --latency 20 --churn 0.05',
  )
  for (const [name, { meaning, among }] of Object.entries(CHOICES)) {
    simulate.addOption(new Option(`--${name} <name>`, `${meaning} (default: ${among[0]})`).choices(among))
  }
  for (const [name, quantity] of Object.entries(QUANTITIES))
    simulate.option(`--${name} <n>`, `${quantity.meaning} (${describeDefault(quantity)})`)
  simulate
    .option('--report <file.html>', 'also write a page of plots')
    .option('--write <dir>', 'also write the network, for "somerdfs up"')
    .option(...JSON_OPTION)
    .action(run)
}
