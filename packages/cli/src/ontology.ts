/** check and module. */
import type { Command } from 'commander'
import { counted, IncompleteAnswerError, OperationError } from '../../common/src/index.js'
import type { CheckReport, Cited } from '../../peer/src/light.js'
import { patienceFor, printAnswer, type Call } from './client.js'
import { command, identifying, JSON_OPTION, repeated, type Reporting } from './commands.js'
import { withPeer } from './reach.js'
import { expectComplete, whileSearching } from './reasoning.js'
import { print, printJson } from './terminal.js'

interface Flags extends Reporting {
  timeout: string
  sameAs?: boolean
  all?: boolean
}

/** Of each kind of finding, unless all are asked for. */
const SHOWN = 10
const SHOWN_UNUSED = 3

const callFor = ({ timeout, sameAs }: Flags, more?: Call['values']): Call => ({
  values: { timeout, 'same-as': sameAs, partial: true, ...more },
  patienceMs: patienceFor(timeout),
})

const cited = (word: string, statements: readonly Cited[]): string[] =>
  statements.map(
    ({ text, statedBy, annotation }, at) =>
      `    ${(at === 0 ? word : '').padEnd(7)} ${text}  (${statedBy}${annotation ? `; ${annotation}` : ''})`,
  )

function describeCheck(report: CheckReport, all: boolean): string {
  const { contradictions, unsatisfiable, unknownTerms, unusedAxioms, unlisted, consistent } = report
  const rest = (count: number, indent: string): string[] =>
    count > 0 ? [`${indent}and ${count.toLocaleString('en')} more${all ? '' : ' (--all)'}`] : []
  const section = <T>(
    title: (count: number) => string,
    items: T[],
    more: number,
    lines: (item: T) => string[],
  ): string[] => {
    const shown = all ? items : items.slice(0, SHOWN)
    if (items.length === 0) return []
    return [
      [
        `${title(items.length + more)}:`,
        ...shown.flatMap(lines),
        ...rest(items.length + more - shown.length, '  '),
      ].join('\n'),
    ]
  }
  const assumed = contradictions.some(({ kind }) => kind.endsWith('functional'))
    ? ['Different IRIs are taken to name different things. With --same-as, those that owl:sameAs links are one.']
    : []
  const unused = unusedAxioms.reduce((total, { count }) => total + count, 0)

  return [
    ...(consistent === false ? [] : [consistent ? 'The network is consistent.' : 'No contradiction was found so far.']),
    ...section(
      (count) => counted(count, 'contradiction'),
      contradictions,
      unlisted.contradictions,
      ({ text, facts, axioms }) => [`  ${text}`, ...cited('facts', facts), ...cited('axioms', axioms)],
    ),
    ...assumed,
    ...section(
      (count) => counted(count, 'unsatisfiable term'),
      unsatisfiable,
      unlisted.unsatisfiable,
      ({ text, mappings, axioms }) => [
        `  ${text}${mappings.length === 0 ? ', even with no mapping' : ''}`,
        ...cited('blame', mappings),
        ...cited(
          'given',
          axioms.filter((axiom) => !mappings.some((mapping) => mapping.text === axiom.text)),
        ),
      ],
    ),
    ...section(
      (count) => `${counted(count, 'unknown term')} in mappings`,
      unknownTerms,
      unlisted.unknownTerms,
      ({ text, mappings }) => [`  ${text}`, ...cited('in', mappings)],
    ),
    ...section(
      () => `${counted(unused, 'axiom')} of this peer not used, or only in part`,
      unusedAxioms,
      0,
      ({ kind, count, axioms }) => {
        const shown = all ? axioms : axioms.slice(0, SHOWN_UNUSED)
        return [`  ${kind}: ${count}`, ...shown.map((axiom) => `    ${axiom}`), ...rest(count - shown.length, '    ')]
      },
    ),
  ].join('\n\n')
}

export function addOntologyCommands(root: Command): void {
  const check = command(
    root,
    'check <dir>',
    "Find the network's contradictions, and what is wrong with its mappings. " +
      'Each comes with the facts, the axioms and the peers behind it. A contradiction makes the exit status 1.',
    'check museum',
  )
  identifying(check)
    .option('--all', 'show every finding that was kept, and not only the first few of each kind')
    .option('--timeout <seconds>', 'how long the check may take', '60')
    .option(...JSON_OPTION)
    .action((dir: string, flags: Flags) =>
      withPeer(dir, 'linked', async (client) => {
        const report = await whileSearching(flags, client.json<CheckReport>('/check', callFor(flags)), 'Checking')
        if (flags.json) printJson(report)
        else print(describeCheck(report, flags.all ?? false))
        const { consistent, complete, missing } = report
        if (consistent !== false) expectComplete(report)
        else
          throw new OperationError(
            `the network contradicts itself${complete ? '' : `, and ${new IncompleteAnswerError(missing).message}`}`,
          )
      }),
    )

  const extracting = command(
    root,
    'module <dir> <terms...>',
    "Write, as Turtle, the part of the network's ontology that concerns some classes and properties. " +
      'It is the way to start a new peer from part of a vocabulary.',
    'module library ref:JournPaper ref:hasAuthor',
    'module library ref:JournPaper ref:hasAuthor --robust consistency --robust queries --data > start.ttl',
  )
    .option('--data', 'add every instance of those terms')
    .option(
      '--robust <to>',
      'consistency: add the constraints that their facts could break; queries: add all that gives them instances',
      repeated,
    )
  identifying(extracting)
    .option('--timeout <seconds>', 'how long it may take', '60')
    .action((dir: string, term: string[], flags: Flags & { data?: boolean; robust?: string[] }) =>
      withPeer(dir, 'linked', async (client) => {
        const call = callFor(flags, { term, data: flags.data, robust: flags.robust })
        await printAnswer(await whileSearching(flags, client.call('/module', call), 'Extracting'))
      }),
    )
}
