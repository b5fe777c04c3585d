/** Previews the consequences of a mapping before it is saved. */
import type { VNode } from 'preact'
import type { Proposal, Suggestion } from '../../../peer/src/minimal.js'
import { post } from '../state/api.js'
import { useLoad, useWork } from '../state/use-work.js'
import { Faults, Witnesses } from './findings.js'
import { Await, Dialog, Incomplete } from './parts.js'

export type Mapping = Pick<Suggestion, 'sort' | 'ours' | 'theirs' | 'relation'>

const NAMESPACES = { owl: 'http://www.w3.org/2002/07/owl#', rdfs: 'http://www.w3.org/2000/01/rdf-schema#' }

/** The mapping as a person reads it, and as N-Triples. */
export function written({ sort, ours, theirs, relation }: Mapping): { text: string; triple: string } {
  const [lower, upper] = relation === 'broader' ? [theirs, ours] : [ours, theirs]
  const kind = sort === 'class' ? 'Class' : 'Property'
  const [prefix, name] =
    relation === 'equivalent' ? (['owl', `equivalent${kind}`] as const) : (['rdfs', `sub${kind}Of`] as const)
  return {
    text: `${lower.name} ${prefix}:${name} ${upper.name}`,
    triple: `<${lower.iri}> <${NAMESPACES[prefix]}${name}> <${upper.iri}> .`,
  }
}

const isHarmful = ({ contradictions, unsatisfiable }: Proposal): boolean =>
  contradictions.length + unsatisfiable.length > 0

export const Consequences = (proposal: Proposal): VNode => (
  <>
    <Incomplete title="There may be more" missing={proposal.missing} />
    {isHarmful(proposal) && <p class="notice bad">This conflicts with what the network says.</p>}
    {!isHarmful(proposal) && proposal.complete && (
      <p class="notice good">
        It brings no contradiction
        {proposal.witnesses.length === 0 && ", and changes neither peer's own vocabulary"}.
      </p>
    )}
    <Faults {...proposal} />
    <Witnesses of={proposal.witnesses} />
  </>
)

/** Shows what would follow from a mapping, and saves it if that is wanted. */
export function ProposalDialog({
  mapping,
  onClose,
  onSaved,
}: {
  mapping: Mapping
  onClose: () => void
  onSaved: () => void
}): VNode {
  const { text, triple } = written(mapping)
  const preview = useLoad(
    (signal) => post<Proposal>('preview', { files: [new File([triple], 'mapping.nt')], signal }),
    [triple],
  )
  const saving = useWork()
  const save = (): void =>
    saving.start((signal) => post('sparql', { values: { update: `INSERT DATA { ${triple} }` }, signal }).then(onSaved))
  return (
    <Dialog title="What would follow" onClose={onClose}>
      <p>
        <code class="head">{text}</code>
      </p>
      <Await work={preview} doing="Asking the network">
        {Consequences}
      </Await>
      <Await work={saving} doing="Saving" />
      <p>
        <button class="primary" disabled={preview.outcome.state === 'busy'} onClick={save}>
          {preview.value && isHarmful(preview.value) ? 'Save anyway' : 'Save mapping'}
        </button>
      </p>
    </Dialog>
  )
}
