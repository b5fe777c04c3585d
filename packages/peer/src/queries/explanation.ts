/** How an answer came about: as data, and as text for a terminal. */
import { counted, printable, writeTerm } from '../../../common/src/index.js'
import { Citer, describeStep } from '../../../ontology/src/index.js'
import { termsOf, Trace } from '../../../somerdfs/src/index.js'
import { stepsOf, writeAnswer, type Query, type Row } from '../../../sparql/src/index.js'
import type { ExplainedRewriting, Explanation } from '../types/index.js'
import { describePlan } from './plans.js'
import { QueryRun, type QueryHost, type UncheckedOptions } from './query-run.js'

const PREVIEW_ROWS = 20
/**
 * In the text, the most rewritings of one pattern that are shown of those that gave something, and of those that did
 * not.
 */
const SHOWN_WITH_ROWS = 25
const SHOWN_WITHOUT_ROWS = 5
const SHOWN_PEERS = 12

/** Runs a query to its end. */
export async function explain(query: Query, options: UncheckedOptions, host: QueryHost): Promise<Explanation> {
  const [trace, prefixes] = [new Trace(), host.prefixes()]
  const run = new QueryRun(query, options, host, { trace })
  const started = performance.now()
  async function* firstRows(): AsyncGenerator<Row[]> {
    for await (const rows of run.batches) {
      const room = PREVIEW_ROWS - (run.rows - rows.length)
      if (room > 0) yield rows.slice(0, room)
    }
  }
  let preview = ''
  for await (const text of writeAnswer(
    { form: run.form, variables: run.variables, batches: firstRows() },
    'table',
    prefixes,
  ))
    preview += text
  if (run.rows > PREVIEW_ROWS) preview = preview.replace(/\(\d+ rows\)\n$/, `(${PREVIEW_ROWS} of ${run.rows} rows)\n`)

  const traced = trace.patterns()
  const used = traced.flatMap(({ rewritings }) => rewritings).flatMap(({ chain }) => chain)
  const { coined, statement, citeAll, name } = new Citer(
    prefixes,
    used.flatMap(({ why }) => termsOf(why)),
  )
  return {
    entailment: run.entailment,
    complete: run.incomplete === undefined,
    missing: [...(run.incomplete?.missing ?? [])],
    warnings: run.warnings,
    rows: run.rows,
    preview,
    milliseconds: round(performance.now() - started),
    messages: run.context.messages,
    prefixes: coined,
    views: viewsUnder(run.query),
    plan: run.profile?.plan && stepsOf(run.profile.plan, run.context.self.name, name, run.profile),
    patterns: traced.map(({ pattern, throughUnnamed, rewritings }) => ({
      pattern: statement(pattern),
      throughUnnamed: throughUnnamed?.map(statement),
      rewritings: rewritings.map(({ pattern: rewritten, conjuncts, inHierarchy, target, chain, peers }) => ({
        pattern: statement(rewritten),
        conjuncts: conjuncts?.map(statement),
        inHierarchy,
        gives: writeTerm(target),
        axioms: citeAll(chain),
        peers: peers.map(({ peer, facts, rows, views }) => ({
          name: peer.name,
          facts,
          rows,
          ...(views?.length && { views: views.map(printable) }),
        })),
      })),
    })),
    peers: Array.from(run.context.contributions.values(), ({ peer, milliseconds, ...counts }) => ({
      ...peer,
      ...counts,
      milliseconds: round(milliseconds),
    })),
  }
}

const viewsUnder = ({ views }: Query): string[] => [
  ...new Set(Array.from(views ?? [], ([name, view]) => [name, ...viewsUnder(view)]).flat()),
]

const round = (milliseconds: number): number => Math.round(milliseconds * 10) / 10

function describeRewriting({ pattern, conjuncts = [], axioms, peers }: ExplainedRewriting): string[] {
  const answered = peers
    .map(
      ({ name, rows, views }) =>
        `${counted(rows, 'row')} from ${name}${views ? `, with its view <${views.join('>, <')}>` : ''}`,
    )
    .join(', ')
  return [
    `  ${[pattern, ...conjuncts].map(({ text }) => text).join(' . ')}${answered && `  ← ${answered}`}`,
    ...axioms.map(describeStep),
  ]
}

const rowsOf = ({ peers }: ExplainedRewriting): number => peers.reduce((total, { rows }) => total + rows, 0)

function describeRewritings(all: readonly ExplainedRewriting[]): string[] {
  const [productive, unproductive] = [true, false].map((wanted) => all.filter((each) => isProductive(each) === wanted))
  const ranked = productive.toSorted((a, b) => rowsOf(b) - rowsOf(a))
  const minor = ranked.slice(SHOWN_WITH_ROWS)
  // The pattern as it was written stays, since it heads the rest.
  const asWritten = unproductive.find(({ axioms }) => axioms.length === 0)
  const foldedUnproductive =
    unproductive.length > SHOWN_WITHOUT_ROWS ? unproductive.filter((each) => each !== asWritten) : []
  const folded = new Set([...minor, ...foldedUnproductive])
  const rows = minor.reduce((total, each) => total + rowsOf(each), 0)
  const summary = (some: readonly ExplainedRewriting[], what: string): string[] =>
    some.length > 0 ? [`  and ${counted(some.length, 'more rewriting')}${what} (--json lists them)`] : []
  return [
    ...all.filter((each) => !folded.has(each)).flatMap(describeRewriting),
    ...summary(minor, rows > 0 ? ` that gave ${counted(rows, 'row')}` : ''),
    ...summary(foldedUnproductive, ' that gave nothing'),
  ]
}

/**
 * Whether a rewriting gave anything. A step in a hierarchy is itself a row, and a conjunction's parts have its rows.
 */
const isProductive = (rewriting: ExplainedRewriting): boolean =>
  rowsOf(rewriting) > 0 || rewriting.conjuncts !== undefined || rewriting.inHierarchy === true

/** What each peer did and sent, the one that sent the most first. */
function describePeers(all: Explanation['peers']): string[] {
  const peers = all.filter(({ requests }) => requests > 0).sort((a, b) => b.bytes - a.bytes)
  const lines = peers.slice(0, SHOWN_PEERS).map(({ name, requests, subplans, declined, rows, bytes }) => {
    const work = [
      `answered ${counted(requests, 'request')}`,
      ...(subplans > 0 ? [`ran ${counted(subplans, 'subplan')}`] : []),
      ...(declined > 0 ? [`declined ${counted(declined, 'subplan')}`] : []),
    ]
    return `${printable(name)} ${work.join(', ')}, and sent ${counted(rows, 'row')} in ${counted(bytes, 'byte')}.`
  })
  const others = peers.slice(SHOWN_PEERS)
  const bytes = others.reduce((total, each) => total + each.bytes, 0)
  return others.length === 0
    ? lines
    : [...lines, `${counted(others.length, 'more peer')} sent ${counted(bytes, 'byte')} (--json lists them).`]
}

/** Each pattern's rewritings, the plan, and what the query cost. */
export function describeExplanation(explanation: Explanation): string {
  const { patterns, plan, prefixes, views, peers, messages, milliseconds } = explanation
  const lines = patterns.flatMap(({ pattern, throughUnnamed, rewritings }) => [
    throughUnnamed
      ? `Unnamed things match ${[pattern, ...throughUnnamed].map(({ text }) => text).join(' . ')} where`
      : rewritings.length > 0
        ? `Rewritings of ${pattern.text}`
        : `${pattern.text} was not rewritten.`,
    ...describeRewritings(rewritings),
    '',
  ])
  const asked = peers.length > 0 ? `Asked ${peers.map(({ name }) => name).join(', ')}` : 'Asked no other peer'
  const cost = `${counted(messages.reformulation, 'message')} to reformulate, ${messages.evaluation} to evaluate`
  const coined = Object.entries(prefixes).map(([prefix, namespace]) => printable(`${prefix}: is <${namespace}>`))
  const read = views.map((name) => printable(`It reads the view <${name}>.`))
  return [
    ...lines,
    ...(plan ? [describePlan(plan)] : []),
    ...describePeers(peers),
    ...read,
    ...coined,
    `${asked}: ${cost}, ${Math.round(milliseconds)} ms.`,
    '',
  ].join('\n')
}
