/** A peer's mappings: those that it has, those that it might have, and what would follow from one. */
import { InputError, isAbsoluteIri, writeTerm, type PrefixTable } from '../../common/src/index.js'
import { levelOf, PROPOSER, termsOf, type Axiom } from '../../somerdfs/src/index.js'
import type { Means } from './answering.js'
import type { Checks } from './checking.js'
import { Citer } from './citing.js'
import type { Directory } from './directory.js'
import type { Editor, Sources } from './editor.js'
import { inWords } from './joining.js'
import { neighbourCalled, vocabularyOf } from './lexicon.js'
import { MAX_PROPOSED, PREVIEW_SECONDS } from './limits.js'
import { proposalOf, statementsIn } from './outlook.js'
import { suggest } from './suggestions.js'
import { twinsAmong } from './tally.js'
import type { LinkMappings, Proposal, Suggestion } from './survey-types.js'
import type { Cancellable, Cited, LoadOptions } from './types.js'

export function listMappings(directory: Directory, prefixes: PrefixTable): LinkMappings[] {
  const { byLink } = directory.holdings()
  const { cite } = new Citer(prefixes)
  const isTriple = (axiom: Axiom): boolean => levelOf(axiom) !== 'clauses' && [axiom[0], axiom[2]].every(isAbsoluteIri)
  return directory.links.all().map((link) => ({
    name: link.name,
    id: link.id,
    mappings: [
      ...twinsAmong(byLink.get(link)?.mappings ?? []).map((twins) => ({
        ...cite({ why: twins[0], author: directory.self }),
        removal: twins.every(isTriple)
          ? `DELETE DATA { ${twins.map(([s, p, o]) => [s, p, o].map((key) => writeTerm(key)).join(' ')).join(' . ')} }`
          : undefined,
      })),
      ...twinsAmong(link.profile.mappings).map(([why]) => cite({ why, author: link })),
    ],
  }))
}

export async function suggestMappings(
  means: Means,
  name: string,
  options: Cancellable,
  prefixes: PrefixTable,
): Promise<Suggestion[]> {
  const { directory } = means.member
  const link = neighbourCalled(means, name)
  const [ours, theirs] = await Promise.all(
    [undefined, link].map((peer) => vocabularyOf(means, peer, options, prefixes)),
  )
  const mapped = new Set(Array.from(directory.schema.statements(), ({ why }) => termsOf(why).sort().join(' ')))
  const isOpen = (own: string, other: string): boolean =>
    own !== other &&
    directory.links.ownerOf(own) === undefined &&
    !directory.owns(other) &&
    [undefined, link].includes(directory.links.ownerOf(other)) &&
    !mapped.has([own, other].sort().join(' '))
  return suggest(ours, theirs, isOpen)
}

/** What would follow if this peer loaded some files of axioms. Nothing is kept, and no other query is affected. */
export async function propose(
  editor: Editor,
  checks: Checks,
  sources: Sources,
  options: LoadOptions,
): Promise<Proposal> {
  const { member } = editor
  const { signal } = options
  const brought = await statementsIn((await editor.prepare(sources, options)).files, member.identity)
  if (brought.length === 0 || brought.length > MAX_PROPOSED)
    throw new InputError(`a preview takes from 1 to ${MAX_PROPOSED} axioms or mappings, and this has ${brought.length}`)
  const axioms = brought.map(({ why }) => why)
  const others = [...new Set(axioms.flatMap(termsOf).flatMap((term) => member.directory.links.ownerOf(term) ?? []))]
  const limits = { timeout: PREVIEW_SECONDS, signal }
  const [found, report] = await Promise.all([
    proposalOf(member, others, brought, { ...limits, explain: true }),
    checks.check(limits, editor.prefixes(), axioms),
  ])
  const isNew = ({ axioms: cited }: { axioms: Cited[] }): boolean =>
    cited.some(({ statedBy }) => statedBy === PROPOSER.name)
  const missing = [...new Map([...found.missing, ...report.missing].map((each) => [each.name, each])).values()]
  if (report.unlisted.contradictions + report.unlisted.unsatisfiable > 0)
    missing.push({ kind: 'limit', name: 'findings', reason: 'the check found more than it can list' })
  return {
    witnesses: inWords(found, editor, others).statements ?? [],
    contradictions: report.contradictions.filter(isNew),
    unsatisfiable: report.unsatisfiable.filter(isNew),
    complete: missing.length === 0,
    missing,
  }
}
