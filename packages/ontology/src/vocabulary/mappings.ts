/** A peer's mappings: those that it has, those that it might have, and what would follow from one. */
import {
  Deadline,
  InputError,
  isAbsoluteIri,
  Pace,
  writeTerm,
  type Cancellable,
  type PrefixTable,
} from '../../../common/src/index.js'
import {
  groupByMapping,
  readStatement,
  type Directory,
  type JobHost,
  type Link,
  type Messenger,
  type NetworkAccess,
} from '../../../federation/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import { levelOf, PROPOSER, termsOf, type Axiom, type Stated } from '../../../somerdfs/src/index.js'
import { Failure } from '../../../transport/src/index.js'
import type { Checks } from '../check/check.js'
import { MAX_PROPOSED, PREVIEW_SECONDS } from '../limits.js'
import type { Cited, LinkMappings, Proposal, Suggestion } from '../types.js'
import { witnessesOfProposal } from '../witnesses/link-witnesses.js'
import { describeWitnesses } from '../witnesses/witness-report.js'
import { Citer } from '../wording/citations.js'
import { suggest } from './suggestions.js'
import { neighbourCalled, vocabularyOf } from './vocabulary.js'

/** How long a list of mappings waits for a neighbour's. */
const LISTING_MS = 5_000

/**
 * A neighbour's mappings that bear on this peer, which keeps no copy of them. There are none to show while it is down.
 */
async function uncopiedAt(link: Link, directory: Directory, messenger: Messenger): Promise<Axiom[]> {
  if (!directory.uncopiedAt.get(link)) return []
  try {
    const reply = await messenger.request(
      [link.id],
      'mentions',
      { uncopied: true },
      { deadline: new Deadline(LISTING_MS) },
    )
    return wire.statements.decode(reply).statements.map((each) => readStatement(each).why)
  } catch (error) {
    if (error instanceof Failure || error instanceof Malformed) return []
    throw error
  }
}

export function listMappings(
  { directory, stopping }: NetworkAccess,
  messenger: Messenger,
  prefixes: PrefixTable,
): Promise<LinkMappings[]> {
  const { byLink } = directory.holdings()
  const { cite } = new Citer(prefixes)
  const pace = new Pace(stopping)
  const isTriple = (axiom: Axiom): boolean => levelOf(axiom) !== 'clauses' && [axiom[0], axiom[2]].every(isAbsoluteIri)
  const removalOf = (twins: Axiom[]): string | undefined =>
    twins.every(isTriple)
      ? `DELETE DATA { ${twins.map(([s, p, o]) => [s, p, o].map((key) => writeTerm(key)).join(' ')).join(' . ')} }`
      : undefined
  const listFor = async (link: Link): Promise<LinkMappings> => {
    const mappings: LinkMappings['mappings'] = []
    for (const twins of groupByMapping([...(byLink.get(link)?.mappings ?? []), ...directory.uncopiedFor(link)])) {
      mappings.push({ ...cite({ why: twins[0], author: directory.self }), removal: removalOf(twins) })
      await pace.breathe()
    }
    for (const [why] of groupByMapping([...link.profile.mappings, ...(await uncopiedAt(link, directory, messenger))])) {
      mappings.push(cite({ why, author: link }))
      await pace.breathe()
    }
    return { name: link.name, id: link.id, mappings }
  }
  return Promise.all(directory.links.all().map(listFor))
}

export async function suggestMappings(
  host: JobHost,
  name: string,
  options: Cancellable,
  prefixes: PrefixTable,
): Promise<Suggestion[]> {
  const { directory } = host.network
  const link = neighbourCalled(directory.links, name)
  const [ours, theirs] = await Promise.all([undefined, link].map((peer) => vocabularyOf(host, peer, options, prefixes)))
  const mapped = new Set(Array.from(directory.schema.statements(), ({ why }) => termsOf(why).sort().join(' ')))
  const isOpen = (own: string, other: string): boolean =>
    own !== other &&
    directory.links.ownerOf(own) === undefined &&
    !directory.owns(other) &&
    [undefined, link].includes(directory.links.ownerOf(other)) &&
    !mapped.has([own, other].sort().join(' '))
  return suggest(ours, theirs, isOpen)
}

/** What would follow if this peer stated some axioms. Nothing is kept, and no other query is affected. */
export async function propose(
  network: NetworkAccess,
  checks: Checks,
  brought: Stated[],
  prefixes: PrefixTable,
  signal: AbortSignal | undefined,
): Promise<Proposal> {
  if (brought.length === 0 || brought.length > MAX_PROPOSED)
    throw new InputError(`a preview takes from 1 to ${MAX_PROPOSED} axioms or mappings, and this has ${brought.length}`)
  const axioms = brought.map(({ why }) => why)
  const others = [...new Set(axioms.flatMap(termsOf).flatMap((term) => network.directory.links.ownerOf(term) ?? []))]
  const limits = { timeout: PREVIEW_SECONDS, signal }
  const [found, report] = await Promise.all([
    witnessesOfProposal(network, others, brought, { ...limits, explain: true }),
    checks.check(limits, prefixes, axioms),
  ])
  const isNew = ({ axioms: cited }: { axioms: Cited[] }): boolean =>
    cited.some(({ statedBy }) => statedBy === PROPOSER.name)
  const missing = [...new Map([...found.missing, ...report.missing].map((each) => [each.name, each])).values()]
  if (report.unlisted.contradictions + report.unlisted.unsatisfiable > 0)
    missing.push({ kind: 'limit', name: 'findings', reason: 'the check found more than it can list' })
  return {
    witnesses: describeWitnesses(found, network.directory, prefixes, others).statements ?? [],
    contradictions: report.contradictions.filter(isNew),
    unsatisfiable: report.unsatisfiable.filter(isNew),
    complete: missing.length === 0,
    missing,
  }
}
