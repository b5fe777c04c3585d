/** A join from start to end, and its dry run. */
import { waitAtMost, type PrefixTable } from '../../common/src/index.js'
import type { Editor, Sources } from './editor.js'
import { reportOnLinks } from './link-reports.js'
import { JOIN_SEARCH_SECONDS, PREVIEW_SECONDS, SPREAD_MS } from './limits.js'
import { prefixesByName, prefixesOf, type Claim } from './namespaces.js'
import { outlookOf, previewOf, statementsIn } from './outlook.js'
import type { Found } from './reasoning.js'
import { withoutTwins } from './tally.js'
import { readTicket } from './tickets.js'
import type { JoinReport, LoadOptions, PreviewReport, Witnesses } from './types.js'
import { reportWitnesses } from './wording.js'

/** @param others The peers in whose terms, beside ours, the witnesses are. */
export function inWords(found: Found, { member, prefixes }: Editor, others: readonly Claim[]): Witnesses {
  const known: PrefixTable = { ...prefixesByName(others, prefixes()), ...prefixes() }
  const ownerOf = (term: string): Claim | undefined =>
    others.find((other) => prefixesOf(other).some((prefix) => term.startsWith(prefix)))
  return reportWitnesses(found, true, known, (term) => {
    const owner = ownerOf(term)
    return member.directory.owns(term) ? 'your' : owner && `${owner.name}'s`
  })
}

/** The mappings are read first, so that a fault in them leaves no link and does not use up the ticket. */
export async function join(editor: Editor, text: string, mappings: Sources, options: LoadOptions): Promise<JoinReport> {
  const { member } = editor
  const { signal } = options
  const ticket = readTicket(text)
  const prepared = await editor.prepare(mappings, options)
  const brought = await statementsIn(prepared.files, member.identity)
  const link = await member.join(ticket, signal)
  const load = await editor.commit(prepared, options)
  await member.exchange(link)
  await waitAtMost(SPREAD_MS, member.announcer.settled())
  const found = await outlookOf(member, link, brought, { timeout: JOIN_SEARCH_SECONDS, explain: true, signal })
  return { link: reportOnLinks(member, [link])[0], load, witnesses: inWords(found, editor, [link]) }
}

/** What `join` would warn of. Nothing is kept, here or there. */
export async function preview(
  editor: Editor,
  text: string,
  mappings: Sources,
  options: LoadOptions,
): Promise<PreviewReport> {
  const { member } = editor
  const { signal } = options
  const ticket = readTicket(text)
  const brought = await statementsIn((await editor.prepare(mappings, options)).files, member.identity)
  const guest = await member.visit(ticket, signal)
  try {
    const { host } = guest
    const found = await previewOf(member, guest, brought, { timeout: PREVIEW_SECONDS, explain: true, signal })
    const statements = withoutTwins(brought.map(({ why }) => why)).length
    return {
      peer: { ...host, namespaces: [...host.namespaces] },
      statements,
      witnesses: inWords(found, editor, [host]),
    }
  } finally {
    guest.leave()
  }
}
