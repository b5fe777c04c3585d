/** The Health page: the peer's status, its witnesses, and a consistency check of the network. */
import type { VNode } from 'preact'
import type { CheckReport, Witnesses as Found, Status } from '../../../peer/src/minimal.js'
import { Faults, Findings, Witnesses } from '../components/findings.js'
import { Await, Card, counted, Empty, Incomplete, Some, Warning } from '../components/parts.js'
import { Unprotected } from '../components/weak-points.js'
import { get, post } from '../state/api.js'
import { useLoad } from '../state/use-work.js'

function State(status: Status): VNode {
  const { id, namespaces, addresses, open, triples, axioms, links, blocked, problems } = status
  const { bypasses, sealedOnly, unprotected } = status
  const facts = {
    Data: `${counted(triples.shared, 'shared triple')}, with ${counted(axioms, 'axiom')}; ${triples.private.toLocaleString('en')} private`,
    Links: `${links.up} up, ${links.down} down`,
    ...(bypasses.length > 0 && {
      Bypasses: `Open to ${bypasses.map(({ name }) => name).join(', ')}, around a peer that is down`,
    }),
    Owns: namespaces.join('\n') || 'No namespace',
    Joining: open ? 'Open to anyone' : 'By ticket',
    Sealing: sealedOnly ? 'Sealed-only: it refuses peers that seal nothing' : 'It also accepts peers that seal nothing',
    ...(unprotected.length > 0 && {
      'Not protected': unprotected.map((peer) => `${peer.name} (${peer.id})`).join('\n'),
    }),
    Addresses: addresses.join('\n') || 'None: it only dials out',
    Id: id,
    ...(blocked.length > 0 && { Blocked: blocked.map(({ name }) => name).join(', ') }),
  }
  return (
    <>
      {problems.length + unprotected.length === 0 && <p class="notice good">Nothing is wrong with this peer.</p>}
      {problems.map(({ text, remedy }) => (
        <Warning title={text}>{remedy}</Warning>
      ))}
      <Unprotected of={unprotected} />
      <dl class="pairs">
        {Object.entries(facts).map(([name, value]) => (
          <>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </>
        ))}
      </dl>
    </>
  )
}

const Check = (report: CheckReport): VNode => (
  <>
    <Incomplete title="The check is incomplete" missing={report.missing} />
    {report.consistent === true && <p class="notice good">The network is consistent.</p>}
    {report.consistent === false && <p class="notice bad">The network contradicts itself.</p>}
    <Faults {...report} />
    <Findings
      title={`${counted(report.unknownTerms.length, 'unknown term')} in mappings`}
      of={report.unknownTerms.map(({ text, mappings }) => ({ text, groups: { in: mappings } }))}
    />
    {report.unusedAxioms.length > 0 && <h3>Axioms of this peer that are not used, or only in part</h3>}
    {report.unusedAxioms.map(({ kind, count, axioms }) => (
      <details>
        <summary>
          {kind}: {count}
        </summary>
        <Some of={axioms}>{(axiom) => <code>{axiom}</code>}</Some>
      </details>
    ))}
  </>
)

export function HealthView(): VNode {
  const status = useLoad((signal) => get<Status>('status', signal), [])
  const check = useLoad((signal) => post<CheckReport>('check', { values: { partial: true }, signal }), [])
  const witnesses = useLoad((signal) => post<Found>('witnesses', { values: { explain: true }, signal }), [])
  return (
    <div class="columns">
      <div>
        <Card title="Status">
          <Await work={status} doing="Loading">
            {State}
          </Await>
        </Card>
        <Card title="Witnesses">
          <p class="quiet">
            What the network says in your terms that you do not. A surprise here points to a bad mapping.
          </p>
          <Await work={witnesses} doing="Searching">
            {({ statements = [], missing }) => (
              <>
                <Incomplete title="The search was cut short" missing={missing} />
                {statements.length > 0 ? <Witnesses of={statements} /> : <Empty>None was found.</Empty>}
              </>
            )}
          </Await>
        </Card>
      </div>
      <Card title="Check">
        <p class="quiet">Contradictions anywhere in the network, and mappings that are broken.</p>
        <Await work={check} doing="Checking">
          {Check}
        </Await>
      </Card>
    </div>
  )
}
