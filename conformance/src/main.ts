/** `npm run conformance -- DIR`: runs the W3C SPARQL test suites against real peers. */
import { Command } from 'commander'
import { columns, interrupted, note, print, Progress } from '../../packages/cli/src/terminal/terminal.js'
import { entry, InputError, messageOf } from '../../packages/common/src/index.js'
import { testQuery, testSyntax, testUpdate } from './evaluation.js'
import { findTests, type Test } from './manifests.js'
import { testDescription, testProtocol } from './protocols.js'
import { entailmentsOf, reasonToSkip } from './skips.js'
import { Subject } from './subject.js'

interface Trial {
  group: string
  id: string
  skip: string | undefined
  run: (subject: Subject) => Promise<void> | void
}

/** A query test with a default graph is two trials: on one peer, and with that graph dealt out over three. */
function trialsOf(test: Test): Trial[] {
  const { entry: description, id, suite } = test
  const type = description.one('type').name
  const version = suite.startsWith('sparql10') ? '1.0' : '1.1'
  const trial = (kind: string, run: Trial['run'], name = id): Trial => ({
    group: `${version} ${kind}`,
    id: name,
    skip: reasonToSkip(test),
    run,
  })

  if (type.includes('Syntax')) {
    const kind = type.includes('Update') || description.one('action').value.endsWith('.ru') ? 'update' : 'query'
    return [trial('syntax', () => testSyntax(description, type.startsWith('Positive'), kind))]
  }
  if (type === 'UpdateEvaluationTest') return [trial('update', ({ alone }) => testUpdate(description, alone))]
  if (type === 'ProtocolTest') return [trial('protocol', ({ alone }) => testProtocol(description, alone))]
  if (type === 'GraphStoreProtocolTest') return [trial('graph store', ({ alone }) => testProtocol(description, alone))]
  if (type === 'ServiceDescriptionTest')
    return [trial('service description', ({ alone }) => testDescription(description, alone))]

  const entailments = entailmentsOf(test)
  if (entailments.length === 0) return [trial('other entailment', () => undefined)]
  const plain = suite.endsWith('-res') ? 'result formats' : suite.endsWith('/service') ? 'SERVICE' : 'query'
  return entailments.flatMap((entailment) => {
    const [kind, name] =
      entailment === 'none' ? [plain, id] : [`entailment, ${entailment}`, `${id} under ${entailment}`]
    const single = trial(kind, (subject) => testQuery(description, [subject.alone], subject, entailment), name)
    if (single.skip !== undefined || description.one('action').maybe('data') === undefined) return [single]
    const dealt: Trial['run'] = (subject) => testQuery(description, subject.chain, subject, entailment)
    return [single, trial(`${kind}, over three peers`, dealt, `${name} over three peers`)]
  })
}

async function main(dir: string, { only = '', skips = false }: { only?: string; skips?: boolean }): Promise<void> {
  const trials = findTests(dir)
    .flatMap(trialsOf)
    .filter(({ id }) => id.includes(only))
  if (trials.length === 0) throw new InputError(`no tests were found in ${dir}`)
  const counts = new Map<string, { passed: number; failed: number; skipped: number }>()
  const [subject, progress] = [await Subject.start(), new Progress()]
  try {
    for (const [done, { group, id, skip, run }] of trials.entries()) {
      interrupted.throwIfAborted()
      progress.update(id, done, trials.length)
      let outcome: 'passed' | 'failed' | 'skipped' = skip === undefined ? 'passed' : 'skipped'
      try {
        if (skip === undefined) await subject.reset().then(() => run(subject))
        else if (skips) print(`Skipped ${id}: ${skip}`)
      } catch (error) {
        outcome = 'failed'
        print(`FAILED ${id}: ${messageOf(error).slice(0, 2000)}\n`)
      }
      for (const name of [group, '']) entry(counts, name, () => ({ passed: 0, failed: 0, skipped: 0 }))[outcome]++
    }
  } finally {
    progress.stop()
    await subject.stop()
  }
  const [[, total], ...groups] = [...counts].sort(([a], [b]) => a.localeCompare(b))
  print(
    columns([
      ['Tests', 'Passed', 'Failed', 'Skipped'],
      ...groups.map(([group, each]) => [group, ...Object.values(each).map(String)]),
    ]),
  )
  print(`\n${total.passed} passed, ${total.failed} failed, ${total.skipped} skipped`)
  if (total.failed > 0) process.exitCode = 1
}

await new Command('npm run conformance --')
  .argument('<dir>', 'a clone of w3c/rdf-tests, or any folder with its SPARQL manifests')
  .option('--only <text>', 'run the tests whose names contain this')
  .option('--skips', 'print each skipped test with its reason')
  .action(main)
  .parseAsync()
  .catch((error: unknown) => {
    note(`conformance: ${messageOf(error)}`)
    process.exitCode = 2
  })
