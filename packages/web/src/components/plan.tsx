/** A query's plan: its operators in the order in which rows pass through them, with what each was expected to give, and gave. */
import type { VNode } from 'preact'
import { planLines, roughly, type PlanStep } from '../../../common/src/minimal.js'

export const PlanTable = ({ plan }: { plan: PlanStep }): VNode => (
  <div class="rows" role="region" aria-label="Plan" tabIndex={0}>
    <table class="figures plan">
      <thead>
        <tr>
          {['Operator', 'At', 'Estimate', 'Rows', 'Bytes', 'ms'].map((name) => (
            <th>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {planLines(plan).map(
          ({ step: { operator, detail, at, estimatedRows, runs = 0, rows, bytes, milliseconds }, depth }) => (
            <tr>
              <td>
                <div style={{ paddingLeft: `${Math.min(depth, 8)}em` }}>
                  <strong>{operator}</strong> <code>{detail}</code>
                </div>
              </td>
              <td title={at.join(', ')}>{at.length > 3 ? `${at.length} peers` : at.join(', ')}</td>
              <td>{roughly(estimatedRows * Math.max(1, runs))}</td>
              {[rows, bytes, milliseconds].map((figure) => (
                <td>{runs > 0 ? figure?.toLocaleString('en') : ''}</td>
              ))}
            </tr>
          ),
        )}
      </tbody>
    </table>
  </div>
)
