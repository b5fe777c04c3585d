/** One link's mappings: those that it has, a form for another, and suggestions. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { LinkMappings, Suggestion, Term, Vocabulary } from '../../../peer/src/minimal.js'
import { Await, Confirm, Empty, PeerName, Some, Step } from '../components/parts.js'
import { ProposalDialog, written, type Mapping } from '../components/proposal.js'
import { get, post } from '../state/api.js'
import { useLoad, useWork } from '../state/use-work.js'

const RELATIONS = { broader: 'includes', equivalent: 'is the same as', narrower: 'is included in' }
const LISTS = { class: 'classes', property: 'properties' } as const

function Picker({
  ours,
  theirs,
  onPropose,
}: {
  ours: Vocabulary
  theirs: Vocabulary
  onPropose: (mapping: Mapping) => void
}): VNode {
  const [own, setOwn] = useState('')
  const [other, setOther] = useState('')
  const [relation, setRelation] = useState<Mapping['relation']>('broader')
  const sort = own.startsWith('property') ? 'property' : 'class'
  const find = (vocabulary: Vocabulary, value: string): Term | undefined =>
    vocabulary[LISTS[sort]].find(({ iri }) => `${sort} ${iri}` === value)
  const [first, second] = [find(ours, own), find(theirs, other)]
  const options = (vocabulary: Vocabulary, kind: Mapping['sort']): VNode => (
    <optgroup label={kind === 'class' ? 'Classes' : 'Properties'}>
      {vocabulary[LISTS[kind]].map(({ iri, name, labels }) => (
        <option value={`${kind} ${iri}`}>{[name, ...labels.slice(0, 1)].join(' · ')}</option>
      ))}
    </optgroup>
  )
  return (
    <div class="row picker">
      <select aria-label="Your term" value={own} onChange={({ currentTarget }) => setOwn(currentTarget.value)}>
        <option value="">Your term</option>
        {options(ours, 'class')}
        {options(ours, 'property')}
      </select>
      <select
        aria-label="Relation"
        value={relation}
        onChange={({ currentTarget }) => setRelation(currentTarget.value as Mapping['relation'])}
      >
        {Object.entries(RELATIONS).map(([value, label]) => (
          <option value={value}>{label}</option>
        ))}
      </select>
      <select
        aria-label="Their term"
        value={second ? other : ''}
        onChange={({ currentTarget }) => setOther(currentTarget.value)}
      >
        <option value="">Their term</option>
        {options(theirs, sort)}
      </select>
      <button
        class="primary"
        disabled={!first || !second || first.iri === second.iri}
        onClick={() => first && second && onPropose({ sort, ours: first, theirs: second, relation })}
      >
        Preview
      </button>
    </div>
  )
}

interface Props {
  link: LinkMappings
  ours: Vocabulary
  isOwner: boolean
  onChange: () => void
}

export function LinkView({ link: { id, name, mappings }, ours, isOwner, onChange }: Props): VNode {
  const [proposed, setProposed] = useState<Mapping>()
  const theirs = useLoad(isOwner ? (signal) => get<Vocabulary>('vocabulary', signal, { peer: id }) : undefined, [
    id,
    isOwner,
  ])
  const suggestions = useLoad((signal) => get<Suggestion[]>('suggestions', signal, { peer: id }), [id])
  const removing = useWork()
  const remove = (update: string): void =>
    removing.start((signal) => post('sparql', { values: { update }, signal }).then(onChange))
  return (
    <>
      {mappings.length === 0 && <Empty>There are no mappings with {name} yet.</Empty>}
      <Some of={mappings}>
        {({ removal, ...step }) => (
          <div class="row tight">
            <span class="grow">
              <Step {...step} />
            </span>
            <PeerName name={step.statedBy} />
            {isOwner && removal !== undefined && <Confirm verb="Remove" onConfirm={() => remove(removal)} />}
          </div>
        )}
      </Some>
      <Await work={removing} doing="Removing" />
      {isOwner && <h3>Add a mapping</h3>}
      <Await work={theirs} doing={`Asking ${name} for its terms`}>
        {(vocabulary) => <Picker ours={ours} theirs={vocabulary} onPropose={setProposed} />}
      </Await>
      <h3>Suggested from names and labels</h3>
      <Await work={suggestions} doing="Comparing">
        {(all) =>
          all.length === 0 ? (
            <Empty>No other terms look alike.</Empty>
          ) : (
            <Some of={all} first={5}>
              {(suggestion) => (
                <div class="row tight">
                  <span class="grow">
                    <code>{written(suggestion).text}</code> <span class="quiet step">{suggestion.reason}</span>
                  </span>
                  {isOwner && <button onClick={() => setProposed(suggestion)}>Review</button>}
                </div>
              )}
            </Some>
          )
        }
      </Await>
      {proposed && <ProposalDialog mapping={proposed} onClose={() => setProposed(undefined)} onSaved={onChange} />}
    </>
  )
}
