/** A join from start to end, and its dry run. */
import { waitAtMost } from '../../../common/src/index.js'
import { distinctMappings, SPREAD_MS, type NetworkAccess } from '../../../federation/src/index.js'
import { describeWitnesses, PREVIEW_SECONDS, witnessesOfLink, witnessesOfPreview } from '../../../ontology/src/index.js'
import { JOIN_SEARCH_SECONDS } from '../limits.js'
import { reportOnLinks } from './link-reports.js'
import type { JoinReport, PreviewReport } from '../types/index.js'
import type { LoadOptions } from '../types/loading.js'
import type { Editor, Sources } from '../writes/editor.js'
import { statementsIn } from '../writes/staged-axioms.js'
import type { Member } from './member.js'
import { readTicket } from './tickets.js'

/** What a join needs of the peer's membership, and of its writes. */
interface Joiner {
  member: NetworkAccess & Pick<Member, 'join' | 'visit' | 'exchange' | 'announcer'>
  editor: Pick<Editor, 'prepare' | 'commit' | 'prefixes'>
}

/** The mappings are read first, so that a fault in them leaves no link and does not use up the ticket. */
export async function join(
  { member, editor }: Joiner,
  text: string,
  mappings: Sources,
  options: LoadOptions,
): Promise<JoinReport> {
  const { signal } = options
  const ticket = readTicket(text)
  const { brought, link, load } = await editor.prepare(mappings, options, async (prepared) => ({
    brought: await statementsIn(prepared.files, member.directory.self),
    link: await member.join(ticket, signal),
    load: await editor.commit(prepared, options),
  }))
  await member.exchange(link)
  await waitAtMost(SPREAD_MS, member.announcer.settled())
  const found = await witnessesOfLink(member, link, brought, { timeout: JOIN_SEARCH_SECONDS, explain: true, signal })
  return {
    link: reportOnLinks(member.directory, [link])[0],
    load,
    witnesses: describeWitnesses(found, member.directory, editor.prefixes(), [link]),
  }
}

/** What `join` would warn of. Nothing is kept, here or there. */
export async function preview(
  { member, editor }: Joiner,
  text: string,
  mappings: Sources,
  options: LoadOptions,
): Promise<PreviewReport> {
  const { signal } = options
  const ticket = readTicket(text)
  const brought = await editor.prepare(mappings, options, ({ files }) => statementsIn(files, member.directory.self))
  const guest = await member.visit(ticket, signal)
  try {
    const { host } = guest
    const found = await witnessesOfPreview(member, guest, brought, { timeout: PREVIEW_SECONDS, explain: true, signal })
    const statements = distinctMappings(brought.map(({ why }) => why)).length
    return {
      peer: { ...host, namespaces: [...host.namespaces] },
      statements,
      witnesses: describeWitnesses(found, member.directory, editor.prefixes(), [host]),
    }
  } finally {
    guest.leave()
  }
}
