/** Shows the results of a consistency check, or of a search for witnesses. */
import type { VNode } from 'preact'
import type { CheckReport, Witness } from '../../../peer/src/minimal.js'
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
  props: Pick<CheckReport, 'contradictions' | 'unsatisfiable'> & Partial<Pick<CheckReport, 'unlisted' | 'causes'>>,
): VNode {
  const { contradictions, unsatisfiable, unlisted } = props
  const causes = props.causes ?? contradictions.map((example) => ({ example, count: 1 }))
  const terms = new Set(unsatisfiable.map(({ term }) => term))
  return (
    <>
      <Findings
        title={counted(contradictions.length + (unlisted?.contradictions ?? 0), 'contradiction')}
        of={causes.map(({ example: { text, facts, axioms }, count }) => ({
          text: count > 1 ? `${text}, and ${counted(count - 1, 'more has', 'more have')} the same cause` : text,
          groups: { facts, axioms },
        }))}
      />
      <Findings
        title={counted(unsatisfiable.length + (unlisted?.unsatisfiable ?? 0), 'unsatisfiable term')}
        of={unsatisfiable
          .filter(({ root }) => root === undefined || !terms.has(root))
          .map(({ text, mappings, axioms, under = 0 }) => ({
            text: under > 0 ? `${text}, and so ${counted(under, 'term')} under it` : text,
            groups: {
              blame: mappings,
              given: axioms.filter((axiom) => !mappings.some((each) => each.text === axiom.text)),
            },
          }))}
      />
    </>
  )
}
