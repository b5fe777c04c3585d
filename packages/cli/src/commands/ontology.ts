/** check and module. */
import type { Command } from 'commander'
import { counted, IncompleteAnswerError, OperationError } from '../../../common/src/index.js'
import type { CheckReport, Cited, Contradiction } from '../../../peer/src/minimal.js'
import { printAnswer, timeoutMsFor, type Call } from '../client/client.js'
import { withPeer } from '../client/connect.js'
import { command, withSameAsOptions, JSON_OPTION, repeated, type Reporting } from '../terminal/options.js'
import { print, printJson } from '../terminal/terminal.js'
import { expectComplete, whileSearching } from './reasoning.js'

interface Flags extends Reporting {
  timeout: string
  sameAs?: boolean
  all?: boolean
}

/** How many findings of each kind are shown without --all. */
const SHOWN = 10
const SHOWN_UNUSED = 3

const callFor = ({ timeout, sameAs }: Flags, more?: Call['values']): Call => ({
  values: { timeout, 'same-as': sameAs, partial: true, ...more },
  timeoutMs: timeoutMsFor(timeout),
})

const cited = (word: string, statements: readonly Cited[]): string[] =>
  statements.map(
    ({ text, statedBy, annotation }, at) =>
      `    ${(at === 0 ? word : '').padEnd(7)} ${text}  (${statedBy}${annotation ? `; ${annotation}` : ''})`,
  )

type Unsatisfiable = CheckReport['unsatisfiable'][number]

const besides = (axioms: readonly Cited[], mappings: readonly Cited[]): Cited[] =>
  axioms.filter((axiom) => !mappings.some((mapping) => mapping.text === axiom.text))

const contradictionLines = ({ text, facts, axioms }: Contradiction): string[] => [
  `  ${text}`,
  ...cited('facts', facts),
  ...cited('axioms', axioms),
]

const unsatisfiableLines = ({ text, mappings, axioms }: Unsatisfiable): string[] => [
  `  ${text}${mappings.length === 0 ? ', even with no mapping' : ''}`,
  ...cited('blame', mappings),
  ...cited('given', besides(axioms, mappings)),
]

/** One finding in full, which stands for `count` of them. */
interface Group {
  count: number
  lines: string[]
}

function causeGroup({ count, mappings, example }: CheckReport['causes'][number]): Group {
  if (count === 1) return { count, lines: contradictionLines(example) }
  const lines = contradictionLines({ ...example, axioms: besides(example.axioms, mappings) })
  const more = `    and ${(count - 1).toLocaleString('en')} more with the same cause`
  return { count, lines: [...lines, ...cited('through', mappings), more] }
}

function rootGroup(root: Unsatisfiable): Group {
  const { under = 0 } = root
  const more = under > 0 ? [`    and so ${counted(under, 'term')} under it`] : []
  return { count: 1 + under, lines: [...unsatisfiableLines(root), ...more] }
}

function grouped(total: number, noun: string, groupNoun: string, groups: readonly Group[]): string[] {
  if (total === 0) return []
  const countIn = (some: readonly Group[]): number => some.reduce((sum, { count }) => sum + count, 0)
  const shown = groups.slice(0, SHOWN)
  const summary = `, from ${countIn(groups) < total ? 'at least ' : ''}${counted(groups.length, groupNoun)}`
  const left = total - countIn(shown)
  return [
    [
      `${counted(total, noun)}${groups.some(({ count }) => count > 1) ? summary : ''}:`,
      ...shown.flatMap(({ lines }) => lines),
      ...(left > 0 ? [`  and ${left.toLocaleString('en')} more (--all)`] : []),
    ].join('\n'),
  ]
}

function describeCheck(report: CheckReport, all: boolean): string {
  const { contradictions, causes, unsatisfiable, unknownTerms, unusedAxioms, unlisted, consistent } = report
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
    ...(all
      ? section((count) => counted(count, 'contradiction'), contradictions, unlisted.contradictions, contradictionLines)
      : grouped(contradictions.length + unlisted.contradictions, 'contradiction', 'cause', causes.map(causeGroup))),
    ...assumed,
    ...(all
      ? section(
          (count) => counted(count, 'unsatisfiable term'),
          unsatisfiable,
          unlisted.unsatisfiable,
          unsatisfiableLines,
        )
      : grouped(
          unsatisfiable.length + unlisted.unsatisfiable,
          'unsatisfiable term',
          'root',
          unsatisfiable.filter(({ root }) => root === undefined).map(rootGroup),
        )),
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
  withSameAsOptions(check)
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
  withSameAsOptions(extracting)
    .option('--timeout <seconds>', 'how long it may take', '60')
    .action((dir: string, term: string[], flags: Flags & { data?: boolean; robust?: string[] }) =>
      withPeer(dir, 'linked', async (client) => {
        const call = callFor(flags, { term, data: flags.data, robust: flags.robust })
        await printAnswer(await whileSearching(flags, client.call('/module', call), 'Extracting'))
      }),
    )
}
