/** `check`: asks every peer for its audit, and puts what they find together. */
import { Deadline, eachAtOnce, entry, isKey, type Missing, type PrefixTable } from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import { Malformed, wire, type Incoming } from '../../proto/src/index.js'
import { PROPOSER, unusedIn, type Axiom } from '../../somerdfs/src/index.js'
import { deadlineFor, type Means } from './answering.js'
import { Audit, bySimplicity, FAULTS, type Fault } from './audit.js'
import { missingPeer } from './census.js'
import { Failure } from './channel.js'
import { reportOnCheck } from './faults.js'
import type { Inquiry } from './inquiry.js'
import { AUDIT_SHARE, AUDITS_AT_ONCE, MAX_FAULTS, MAX_PROPOSED } from './limits.js'
import { readGap, readStatement, writeStatement } from './statements.js'
import type { CheckOptions, CheckReport } from './types.js'
import { undertake } from './undertaking.js'

type Findings = Pick<Audit, 'faults' | 'unlisted'>

export class Checks {
  #serving = 0

  constructor(readonly means: Means) {
    means.member.messenger.serve('check', async ({ without, sameAs, supposed }, { deadline, signal, trail }) => {
      if (this.#serving >= AUDITS_AT_ONCE) throw new Failure('busy')
      this.#serving++
      try {
        const audit = new Audit()
        const undertaking = {
          deadline: new Deadline(deadline.left * AUDIT_SHARE),
          signal,
          sameAs,
          behalf: { without, trail },
          supposed: supposed.slice(0, MAX_PROPOSED).map((each) => readStatement(each).why),
        }
        const gaps = await undertake(means, undertaking, (graph, inquiry) => audit.run(graph, inquiry))
        const [contradictions, unsatisfiable, unknown] = FAULTS.map((list) => audit.faults[list].map(writeFault))
        return { contradictions, unsatisfiable, unknown, unlisted: FAULTS.map((list) => audit.unlisted[list]), gaps }
      } finally {
        this.#serving--
      }
    })
  }

  async check(options: CheckOptions, prefixes: PrefixTable, supposed: readonly Axiom[] = []): Promise<CheckReport> {
    const { means } = this
    const { signal, sameAs = means.queries.sameAs } = options
    const own = new Audit()
    const all: Findings[] = [own]
    const missing = await undertake(
      means,
      { deadline: deadlineFor(options, means), signal, sameAs, supposed },
      async (graph, inquiry) => {
        const { network, shortfall } = graph.instances.facts
        const everyone = await network.everyone()
        shortfall.add(everyone.missing)
        const asking = eachAtOnce(everyone.holders, AUDITS_AT_ONCE, async ({ peer }) => {
          const { gaps, ...findings } = await askForAudit(inquiry, peer, sameAs, supposed)
          shortfall.add(gaps)
          all.push(findings)
        })
        await Promise.all([own.run(graph, inquiry, supposed), asking])
      },
    )

    const state = means.open()
    try {
      return reportOnCheck(together(all), unusedIn(state.view), missing, state.view, prefixes)
    } finally {
      state.release()
    }
  }
}

async function askForAudit(
  inquiry: Inquiry,
  peer: PeerName,
  sameAs: boolean,
  supposed: readonly Axiom[],
): Promise<Findings & { gaps: Missing[] }> {
  const { messenger, directory } = inquiry.solicitations
  const patience = inquiry.patience(AUDIT_SHARE)
  try {
    const route = (await inquiry.census()).present.get(peer.id)?.route
    if (route === undefined) throw new Failure('down', peer)
    const request = {
      without: [...directory.links.blocked.keys()],
      sameAs,
      supposed: supposed.map((why) => writeStatement({ why, author: PROPOSER })),
    }
    const checked = wire.checked.decode(await messenger.request(route, 'check', request, patience))
    const [contradictions, unsatisfiable, unknown] = FAULTS.map((list) =>
      checked[list].slice(0, MAX_FAULTS).map(readFault),
    )
    const counts = FAULTS.map((_, at) => Math.max(0, Math.floor(checked.unlisted.at(at) ?? 0) || 0))
    return {
      faults: { contradictions, unsatisfiable, unknown },
      unlisted: { contradictions: counts[0], unsatisfiable: counts[1], unknown: counts[2] },
      gaps: checked.gaps
        .map(readGap)
        .map((gap) => (gap.name === 'timeout' && gap.kind === 'limit' ? inquiry.outOfTime : gap)),
    }
  } catch (error) {
    inquiry.signal.throwIfAborted()
    const failure = Failure.of(error)
    const { faults, unlisted } = new Audit()
    return {
      faults,
      unlisted,
      gaps: [failure.code === 'late' ? inquiry.outOfTime : missingPeer(failure.peer ?? peer, failure)],
    }
  }
}

/** Two peers may state one constraint, and two constraints empty one term. The simplest account of each is kept. */
function together(all: readonly Findings[]): Findings {
  const { faults, unlisted } = new Audit()
  for (const list of FAULTS) {
    const alike = new Map<string, Fault[]>()
    for (const fault of all.flatMap((findings) => findings.faults[list]))
      entry(alike, [fault.kind, ...fault.terms.toSorted()].join(' '), () => []).push(fault)
    const distinct = [...alike]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, same]) =>
        list === 'unknown'
          ? { ...same[0], mappings: same.flatMap(({ mappings }) => mappings) }
          : same.sort(bySimplicity)[0],
      )
    faults[list] = (list === 'unsatisfiable' ? distinct.sort(bySimplicity) : distinct).slice(0, MAX_FAULTS)
    unlisted[list] = all.reduce(
      (total, findings) => total + findings.unlisted[list],
      distinct.length - faults[list].length,
    )
  }
  return { faults, unlisted }
}

type SentFault = Omit<Fault, 'facts' | 'axioms' | 'mappings'> &
  Record<'facts' | 'axioms' | 'mappings', ReturnType<typeof writeStatement>[]>

function writeFault({ kind, terms, ...lists }: Fault): SentFault {
  const [facts, axioms, mappings] = [lists.facts, lists.axioms, lists.mappings].map((list) => list.map(writeStatement))
  return { kind, terms, facts, axioms, mappings }
}

function readFault({ kind, terms, ...lists }: Incoming<'checked'>['unknown'][number]): Fault {
  const [facts, axioms, mappings] = [lists.facts, lists.axioms, lists.mappings].map((list) => list.map(readStatement))
  const keys = [...terms, ...[...facts, ...axioms, ...mappings].flatMap(({ why: [s, p, o] }) => [s, p, o])]
  if (terms.length === 0 || !keys.every(isKey)) throw new Malformed('its reply was malformed')
  return { kind: kind.slice(0, 100), terms, facts, axioms, mappings }
}
