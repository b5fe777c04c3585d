/** `check`: asks every peer for its audit, and puts what they find together. */
import { Deadline, eachAtOnce, isKey, type Missing, type PrefixTable } from '../../common/src/index.js'
import type { PeerName } from '../../deca/src/index.js'
import { Malformed, wire, type Incoming } from '../../proto/src/index.js'
import { PROPOSER, unusedIn, type Axiom } from '../../somerdfs/src/index.js'
import { deadlineFor, type Means } from './answering.js'
import { Audit, FAULTS, type Fault } from './audit.js'
import { missingPeer } from './census.js'
import { Failure } from './channel.js'
import { combine, type Findings } from './combining.js'
import { reportOnCheck } from './faults.js'
import type { Inquiry } from './inquiry.js'
import { AUDIT_SHARE, AUDITS_AT_ONCE, MAX_FAULTS, MAX_PROPOSED } from './limits.js'
import { readGap, readStatement, writeStatement } from './statements.js'
import type { CheckOptions, CheckReport } from './types.js'
import { undertake } from './undertaking.js'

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
        return {
          ...{ contradictions, unsatisfiable, unknown, gaps, causes: audit.causes.map(writeFault) },
          unlisted: FAULTS.map((list) => audit.unlisted[list]),
          namesUnlisted: true,
          unlistedEmpty: audit.unlistedEmpty,
        }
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
      return reportOnCheck(combine(all), unusedIn(state.view), missing, state.view, prefixes)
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
    const counts = FAULTS.map((_, at) => readCount(checked.unlisted.at(at) ?? 0))
    return {
      faults: { contradictions, unsatisfiable, unknown },
      unlisted: { contradictions: counts[0], unsatisfiable: counts[1], unknown: counts[2] },
      causes: checked.causes.slice(0, MAX_FAULTS).map(readFault),
      unlistedEmpty: checked.namesUnlisted ? checked.unlistedEmpty : undefined,
      gaps: checked.gaps
        .map(readGap)
        .map((gap) => (gap.name === 'timeout' && gap.kind === 'limit' ? inquiry.outOfTime : gap)),
    }
  } catch (error) {
    inquiry.signal.throwIfAborted()
    const failure = Failure.of(error)
    const { faults, unlisted, causes, unlistedEmpty } = new Audit()
    return {
      ...{ faults, unlisted, causes, unlistedEmpty },
      gaps: [failure.code === 'late' ? inquiry.outOfTime : missingPeer(failure.peer ?? peer, failure)],
    }
  }
}

const readCount = (count: number): number => (Number.isFinite(count) ? Math.max(0, Math.floor(count)) : 0)

type SentFault = Omit<Fault, 'facts' | 'axioms' | 'mappings'> &
  Record<'facts' | 'axioms' | 'mappings', ReturnType<typeof writeStatement>[]>

function writeFault({ kind, terms, cause, count, under, ...lists }: Fault): SentFault {
  const [facts, axioms, mappings] = [lists.facts, lists.axioms, lists.mappings].map((list) => list.map(writeStatement))
  return { kind, terms, facts, axioms, mappings, cause, count, under }
}

function readFault({ kind, terms, cause, count, under, ...lists }: Incoming<'checked'>['unknown'][number]): Fault {
  const [facts, axioms, mappings] = [lists.facts, lists.axioms, lists.mappings].map((list) => list.map(readStatement))
  const keys = [...terms, ...[...facts, ...axioms, ...mappings].flatMap(({ why: [s, p, o] }) => [s, p, o])]
  if (terms.length === 0 || !keys.every(isKey)) throw new Malformed('its reply was malformed')
  return {
    kind: kind.slice(0, 100),
    terms,
    facts,
    axioms,
    mappings,
    cause: cause || undefined,
    count: readCount(count),
    under,
  }
}
