/** Describes the result of a load or an update. */
import { counted, printable } from '../../../common/src/index.js'
import type { Additions, LoadReport, UpdateReport } from '../../../peer/src/minimal.js'
import { note } from './terminal.js'

const SHOWN = 5

const listed = (lines: readonly string[], total: number): string[] => [
  ...lines.slice(0, SHOWN).map((line) => `  ${line}`),
  ...(total > SHOWN ? [`  and ${total - SHOWN} more`] : []),
]

/** Tells the user what is easy to miss: what stays private, and what was skipped, left out or not fetched. */
export function warnAbout(report: Additions & Partial<LoadReport>, who = ''): void {
  const { privateGraphs, unusedAxioms, identityLinks, files = [], importsLeft = [] } = report
  const warn = (headline: string, details: readonly string[], total = details.length): void => {
    if (details.length > 0) note([who + headline, ...listed(details, total)].map(printable).join('\n'))
  }
  warn(
    'Named graphs stay private to this peer. To share their triples, load them with --graph default:',
    privateGraphs.map(({ graph, triples }) => `${graph}: ${counted(triples, 'triple')}`),
  )
  const unused = unusedAxioms.reduce((total, { count }) => total + count, 0)
  warn(
    `Not used, or only in part: ${counted(unused, 'axiom')}. "somerdfs check" lists them.`,
    unusedAxioms.toSorted((a, b) => b.count - a.count).map(({ kind, count }) => `${kind}: ${count}`),
  )
  if (identityLinks > 0)
    note(
      printable(`${who}Found ${counted(identityLinks, 'owl:sameAs link')}. A query follows them only with --same-as.`),
    )
  warn('These owl:imports were not fetched. Load them as files, or allow them with --allow-url:', importsLeft)
  warn(
    'These files hold no triples:',
    files.filter(({ triples }) => triples === 0).map(({ name }) => name),
  )
  for (const { name, skipped, faults, leftOut, illTyped, firstIllTyped, members } of files) {
    if (members !== undefined)
      warn(
        `Skipped ${counted(members.skipped, 'member')} of ${name}, as not RDF:`,
        members.firstSkipped,
        members.skipped,
      )
    warn(
      `Found ${counted(illTyped, 'ill-typed literal')} in ${name}. Such a literal is loaded, but has no value to compare` +
        (illTyped > 1 ? '. The first:' : ':'),
      firstIllTyped === undefined ? [] : [firstIllTyped],
    )
    warn(
      `Skipped ${counted(skipped, 'bad statement')} in ${name}${skipped > faults.length ? ', the first of them' : ''}:`,
      faults,
    )
    const reasons = Object.entries(leftOut)
    const total = reasons.reduce((sum, [, count]) => sum + count, 0)
    warn(
      `Left out ${total} of the mappings in ${name}, as they cannot be used here:`,
      reasons.map(([reason, count]) => `${reason}: ${count}`),
    )
  }
}

function describeAdditions({
  added,
  facts,
  axioms,
  mappings,
  mappingsWith,
  clauses,
  annotations,
  views,
  privateGraphs,
}: Additions): string {
  const peers = mappingsWith.map(({ peer, mappings: count }) => (mappingsWith.length > 1 ? `${peer} (${count})` : peer))
  const hidden = privateGraphs.reduce((total, { triples }) => total + triples, 0)
  const parts = [
    ...(clauses > 0 && facts + axioms === 0 ? [] : [counted(facts, 'fact'), counted(axioms, 'axiom')]),
    ...(clauses > 0 ? [counted(clauses, 'clause')] : []),
    counted(mappings, 'mapping') + (peers.length > 0 ? ` with ${peers.join(', ')}` : ''),
    ...(annotations > 0 ? [counted(annotations, 'annotation triple')] : []),
    ...(views > 0 ? [counted(views, 'view')] : []),
    ...(hidden > 0 ? [counted(hidden, 'private triple')] : []),
  ]
  return added > 0 ? `Added ${parts.join(', ')}.` : 'Added nothing new.'
}

export function describeUpdate(report: UpdateReport): string {
  const { added, removed } = report
  if (added + removed === 0) return "Nothing changed. An update reaches only this peer's own triples."
  return [removed > 0 && `Removed ${counted(removed, 'triple')}.`, added > 0 && describeAdditions(report)]
    .filter(Boolean)
    .join(' ')
}

export function describeLoad(report: LoadReport): string {
  const { files, removed } = report
  const unchanged = files.filter(({ outcome }) => outcome === 'unchanged')
  return [
    ...unchanged.map(
      ({ name, deleted }) =>
        `${printable(name)} is already loaded` +
        (deleted > 0 ? `, but for ${counted(deleted, 'triple')} deleted since. --replace undoes that.` : '.'),
    ),
    ...(removed > 0 ? [`Removed ${counted(removed, 'triple')} of the earlier version.`] : []),
    ...(unchanged.length < files.length ? [describeAdditions(report)] : []),
  ].join('\n')
}
