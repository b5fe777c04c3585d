/** What a check or a search for witnesses has found. */
import type { VNode } from 'preact'
import type { CheckReport, Witness } from '../../peer/src/light.js'
import { counted, Some, Statements } from './parts.js'

type Groups = Parameters<typeof Statements>[0]['groups']

export function Findings({ title, of }: { title: string; of: { text: string; groups: Groups }[] }): VNode {
  if (of.length === 0) return <></>
  return (
    <>
      <h3>{title}</h3>
      <Some of={of} first={5}>
        {({ text, groups }) => (
          <>
            {text}
            <Statements groups={groups} />
          </>
        )}
      </Some>
    </>
  )
}

export const Witnesses = ({ of }: { of: readonly Witness[] }): VNode => (
  <Findings
    title={counted(of.length, 'witness', 'witnesses')}
    of={of.map(({ text, through }) => ({ text: `The network ${text}`, groups: { through } }))}
  />
)

export function Faults(
  props: Pick<CheckReport, 'contradictions' | 'unsatisfiable'> & Partial<Pick<CheckReport, 'unlisted'>>,
): VNode {
  const { contradictions, unsatisfiable, unlisted } = props
  return (
    <>
      <Findings
        title={counted(contradictions.length + (unlisted?.contradictions ?? 0), 'contradiction')}
        of={contradictions.map(({ text, facts, axioms }) => ({ text, groups: { facts, axioms } }))}
      />
      <Findings
        title={counted(unsatisfiable.length + (unlisted?.unsatisfiable ?? 0), 'unsatisfiable term')}
        of={unsatisfiable.map(({ text, mappings, axioms }) => ({
          text,
          groups: {
            blame: mappings,
            given: axioms.filter((axiom) => !mappings.some((each) => each.text === axiom.text)),
          },
        }))}
      />
    </>
  )
}
