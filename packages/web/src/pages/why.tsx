/** The Why page: the facts and axioms behind one row, the query's rewritings and plan, and the peers that were asked. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ExplainedRewriting, Explanation, Justification } from '../../../peer/src/minimal.js'
import {
  Await,
  Card,
  counted,
  Empty,
  Incomplete,
  PeerName,
  Some,
  Statements,
  Step,
  Warning,
} from '../components/parts.js'
import { PlanTable } from '../components/plan.js'
import { parametersOf } from '../state/address.js'
import type { Answer } from '../state/answers.js'
import { post } from '../state/api.js'
import { useLoad, type Work } from '../state/use-work.js'

function Row({ row, triples, notes, missing }: Justification): VNode {
  const peers = new Set(triples.flatMap(({ facts, axioms }) => [...facts, ...axioms].map(({ statedBy }) => statedBy)))
  return (
    <>
      <Incomplete missing={missing} />
      <dl class="pairs">
        {row.map(({ variable, text }) => (
          <>
            <dt>?{variable}</dt>
            <dd>
              <code>{text}</code>
            </dd>
          </>
        ))}
      </dl>
      <p class="quiet">
        It matches {counted(triples.length, 'triple')}, on the word of {counted(peers.size, 'peer')}.
      </p>
      <Some of={triples} first={20}>
        {({ triple, graph, facts, axioms }) => (
          <>
            <code class="head">{triple.text}</code>
            {graph !== undefined && <span class="quiet"> in the private graph {graph}</span>}
            <Statements groups={{ stated: facts, through: axioms }} />
          </>
        )}
      </Some>
      {notes.map((note) => (
        <p class="quiet">{note}</p>
      ))}
    </>
  )
}

interface Branch {
  rewriting: ExplainedRewriting
  /** The axioms from it to its parent. */
  steps: ExplainedRewriting['axioms']
  children: Branch[]
}

/**
 * Arranges rewritings as a tree. A rewriting's parent is the one whose chain of axioms is the longest suffix of its
 * own.
 */
function treeOf(rewritings: readonly ExplainedRewriting[]): Branch[] {
  const roots: Branch[] = []
  const byChain = new Map<string, Branch>()
  for (const rewriting of rewritings.toSorted((a, b) => a.axioms.length - b.axioms.length)) {
    const { gives, axioms } = rewriting
    const keyFrom = (at: number): string => [gives, ...axioms.slice(at).map(({ text }) => text)].join('\n')
    let length = 1
    while (length <= axioms.length && !byChain.has(keyFrom(length))) length++
    const branch = { rewriting, steps: axioms.slice(0, length), children: [] }
    ;((axioms.length > 0 && byChain.get(keyFrom(length))?.children) || roots).push(branch)
    if (!byChain.has(keyFrom(0))) byChain.set(keyFrom(0), branch)
  }
  return roots
}

const gaveRows = ({ conjuncts, inHierarchy, peers }: ExplainedRewriting): boolean =>
  conjuncts !== undefined || inHierarchy === true || peers.some(({ rows }) => rows > 0)

const hasRows = ({ rewriting, children }: Branch): boolean => gaveRows(rewriting) || children.some(hasRows)

const Tree = ({ branches, all }: { branches: Branch[]; all: boolean }): VNode => (
  <Some of={branches.filter((branch) => all || branch.steps.length === 0 || hasRows(branch))} first={25}>
    {({ rewriting: { pattern, conjuncts = [], peers }, steps, children }) => (
      <>
        <div class="row tight">
          <code class={steps.length === 0 ? 'head' : ''}>
            {[pattern, ...conjuncts].map(({ text }) => text).join(' . ')}
          </code>
          {peers.slice(0, 8).map(({ name, rows, views }) => (
            <span class={rows > 0 ? 'badge good' : 'badge'}>
              {counted(rows, 'row')} from {name}
              {views && `, with its view ${views.join(', ')}`}
            </span>
          ))}
          {peers.length > 8 && <span class="quiet">and {counted(peers.length - 8, 'more peer')}</span>}
        </div>
        {steps.map((step) => (
          <div class="quiet step">
            since <Step {...step} /> <PeerName name={step.statedBy} />
          </div>
        ))}
        {children.length > 0 && <Tree branches={children} all={all} />}
      </>
    )}
  </Some>
)

function Rewritings({ patterns, missing, warnings }: Explanation): VNode {
  const [all, setAll] = useState(false)
  const withoutRows = patterns.flatMap(({ rewritings }) => rewritings).filter((each) => !gaveRows(each)).length
  return (
    <>
      <Incomplete missing={missing} />
      {warnings.map(({ mirror, text }) => mirror && <Warning title="A mirror stood in">{text}.</Warning>)}
      <label>
        <input type="checkbox" checked={all} onChange={() => setAll(!all)} /> Also show rewritings that found nothing (
        {withoutRows.toLocaleString('en')})
      </label>
      {patterns.map(({ pattern, throughUnnamed, rewritings }) => (
        <div class="tree">
          {throughUnnamed && (
            <p>
              Unnamed things match <code>{[pattern, ...throughUnnamed].map(({ text }) => text).join(' . ')}</code> where
            </p>
          )}
          {rewritings.length > 0 ? (
            <Tree branches={treeOf(rewritings)} all={all} />
          ) : (
            <code class="head">{pattern.text}</code>
          )}
        </div>
      ))}
    </>
  )
}

const Costs = ({ peers, messages, milliseconds }: Explanation): VNode => (
  <>
    <p class="quiet">
      Asked again just now, it took {Math.round(milliseconds)} ms, {counted(messages.reformulation, 'message')} to
      reformulate and {messages.evaluation} to evaluate. A reformulation that is cached takes none.
    </p>
    {peers.length === 0 ? (
      <Empty>No other peer was asked.</Empty>
    ) : (
      <div class="rows" role="region" aria-label="Costs" tabIndex={0}>
        <table class="figures">
          <thead>
            <tr>
              {['Peer', 'Links away', 'Rows', 'Messages', 'ms'].map((name) => (
                <th>{name}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {peers
              .toSorted((a, b) => b.rows - a.rows)
              .map((peer) => (
                <tr>
                  {[peer.name, peer.route.length, peer.rows, peer.messages, peer.milliseconds].map((cell) => (
                    <td>{cell.toLocaleString()}</td>
                  ))}
                </tr>
              ))}
          </tbody>
        </table>
      </div>
    )}
  </>
)

export function WhyView(props: {
  answer: Answer | undefined
  line: string | undefined
  explaining: Work<Explanation>
}): VNode {
  const { answer, explaining } = props
  const line = props.line ?? answer?.lines.at(0)
  const added = (answer?.question.annotate === 'true' ? 3 : 0) + (answer?.question.sources === 'true' ? 1 : 0)
  const bind = answer?.variables
    .slice(0, answer.variables.length - added)
    .map((name, at) => `${name}=${line?.split('\t')[at] ?? ''}`)
  const values = { ...parametersOf(answer?.question), bind }
  const row = useLoad(line === undefined ? undefined : (signal) => post<Justification>('why', { values, signal }), [
    answer,
    line,
  ])
  if (answer === undefined)
    return <Empty>Run a query first. This view then shows the facts and mappings behind any of its rows.</Empty>
  return (
    <div class="columns">
      <div>
        <Card title={props.line === undefined ? 'Why the first row' : 'Why this row'}>
          {line === undefined && <Empty>The answer has no rows.</Empty>}
          <Await work={row} doing="Tracing the row">
            {(justification) => <Row {...justification} />}
          </Await>
        </Card>
        {explaining.value && (
          <Card title="Who was asked">
            <Costs {...explaining.value} />
          </Card>
        )}
      </div>
      <div>
        <Card title="How the query was rewritten">
          <Await work={explaining} doing="Tracing the query">
            {(explanation) => <Rewritings {...explanation} />}
          </Await>
        </Card>
        {explaining.value?.plan && (
          <Card title="How it was run">
            <PlanTable plan={explaining.value.plan} />
          </Card>
        )}
      </div>
    </div>
  )
}
