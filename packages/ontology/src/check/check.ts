/** `check`: asks every peer to check its own constraints and mappings, and combines the results. */
import { Deadline, eachAtOnce, isKey, type Missing, type PrefixTable } from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  missingPeer,
  readGap,
  readStatement,
  runGraphJob,
  writeStatement,
  type JobHost,
  type Messenger,
  type NetworkContext,
} from '../../../federation/src/index.js'
import { Malformed, wire, type Incoming } from '../../../proto/src/index.js'
import { PROPOSER, unusedIn, type Axiom } from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import { CHECK_SHARE, CHECKS_AT_ONCE, MAX_FAULTS, MAX_PROPOSED } from '../limits.js'
import type { CheckOptions, CheckReport } from '../types.js'
import { reportOnCheck } from './check-report.js'
import { combine, type Findings } from './combine.js'
import { FAULTS, PeerCheck, type Fault } from './peer-check.js'

export class Checks {
  #serving = 0

  constructor(
    readonly host: JobHost,
    messenger: Messenger,
  ) {
    messenger.serve('check', async ({ without, sameAs, supposed }, { deadline, signal, trail }) => {
      if (this.#serving >= CHECKS_AT_ONCE) throw new Failure('busy')
      this.#serving++
      try {
        const peerCheck = new PeerCheck()
        const jobOptions = {
          deadline: new Deadline(deadline.left * CHECK_SHARE),
          signal,
          sameAs,
          requester: { without, trail },
          supposed: supposed.slice(0, MAX_PROPOSED).map((each) => readStatement(each).why),
        }
        const gaps = await runGraphJob(host, jobOptions, (graph, context) => peerCheck.run(graph, context))
        const [contradictions, unsatisfiable, unknown] = FAULTS.map((list) => peerCheck.faults[list].map(writeFault))
        return {
          ...{ contradictions, unsatisfiable, unknown, gaps, causes: peerCheck.causes.map(writeFault) },
          unlisted: FAULTS.map((list) => peerCheck.unlisted[list]),
          namesUnlisted: true,
          unlistedEmpty: peerCheck.unlistedEmpty,
        }
      } finally {
        this.#serving--
      }
    })
  }

  async check(options: CheckOptions, prefixes: PrefixTable, supposed: readonly Axiom[] = []): Promise<CheckReport> {
    const { host } = this
    const { signal, sameAs = host.queries.sameAs } = options
    const own = new PeerCheck()
    const all: Findings[] = [own]
    const missing = await runGraphJob(
      host,
      { deadline: host.queries.deadlineFor(options), signal, sameAs, supposed },
      async (graph, context) => {
        const { network, shortfall } = graph.instances.facts
        const everyone = await network.everyone()
        shortfall.add(everyone.missing)
        shortfall.add(everyone.holders.flatMap(({ peer, isPresumed }) => (isPresumed ? context.missing(peer) : [])))
        const present = everyone.holders.filter(({ isPresumed }) => !isPresumed)
        const asking = eachAtOnce(present, CHECKS_AT_ONCE, async ({ peer }) => {
          const { gaps, ...findings } = await askForCheck(context, peer, sameAs, supposed)
          shortfall.add(gaps)
          all.push(findings)
        })
        await Promise.all([own.run(graph, context, supposed), asking])
      },
    )

    const state = host.open()
    try {
      return reportOnCheck(combine(all), unusedIn(state.view), missing, state.view, prefixes)
    } finally {
      state.release()
    }
  }
}

async function askForCheck(
  context: NetworkContext,
  peer: PeerName,
  sameAs: boolean,
  supposed: readonly Axiom[],
): Promise<Findings & { gaps: Missing[] }> {
  const { messenger, directory } = context.searchServer
  const callOptions = context.callOptions(CHECK_SHARE)
  try {
    const route = (await context.census()).present.get(peer.id)?.route
    if (route === undefined) throw new Failure('down', peer)
    const request = {
      without: [...directory.links.blocked.keys()],
      sameAs,
      supposed: supposed.map((why) => writeStatement({ why, author: PROPOSER })),
    }
    const checked = wire.checked.decode(await messenger.request(route, 'check', request, callOptions))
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
        .map((gap) => (gap.name === 'timeout' && gap.kind === 'limit' ? context.outOfTime : gap)),
    }
  } catch (error) {
    context.signal.throwIfAborted()
    const failure = Failure.of(error)
    const { faults, unlisted, causes, unlistedEmpty } = new PeerCheck()
    return {
      ...{ faults, unlisted, causes, unlistedEmpty },
      gaps: [failure.code === 'late' ? context.outOfTime : missingPeer(failure.peer ?? peer, failure)],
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
