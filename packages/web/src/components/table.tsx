/** The table of an answer's rows, with virtual scrolling. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Answer } from '../state/answers.js'
import { Term, type Prefixes } from './terms.js'

/** The height of a row, which must agree with style.css. */
const ROW_PIXELS = 34
/**
 * How many rows are rendered, and how many of those lie above the view. The spare rows serve keys and quick scrolling.
 */
const [DRAWN, SPARE] = [60, 12]

interface Props {
  answer: Answer
  prefixes: Prefixes
  onPick: (iri: string) => void
  onWhy?: (line: string) => void
}

/** Only the rows in view are in the document. */
export function Table({ answer: { variables, lines }, prefixes, onPick, onWhy }: Props): VNode {
  const [first, setFirst] = useState(0)
  const drawn = lines.slice(first, first + DRAWN)
  const gap = (rows: number): VNode | false =>
    rows > 0 && <tr aria-hidden="true" style={{ height: `${rows * ROW_PIXELS}px` }} />
  return (
    <div
      class="rows"
      role="region"
      aria-label="Rows"
      tabIndex={0}
      onScroll={({ currentTarget }) => setFirst(Math.max(0, Math.floor(currentTarget.scrollTop / ROW_PIXELS) - SPARE))}
    >
      <table aria-rowcount={lines.length + 1} style={{ minWidth: `${variables.length * 11 + 9}rem` }}>
        <thead>
          <tr aria-rowindex={1}>
            <th class="number">Row</th>
            {variables.map((name) => (
              <th>?{name}</th>
            ))}
            {onWhy && <th class="number">Why</th>}
          </tr>
        </thead>
        <tbody>
          {gap(first)}
          {drawn.map((line, at) => (
            <tr key={first + at} aria-rowindex={first + at + 2}>
              <td class="number quiet">{(first + at + 1).toLocaleString('en')}</td>
              {line.split('\t', variables.length).map((term) => (
                <td>
                  <Term term={term} prefixes={prefixes} onPick={onPick} />
                </td>
              ))}
              {onWhy && (
                <td class="number">
                  <button class="plain" aria-label={`Why row ${first + at + 1}?`} onClick={() => onWhy(line)}>
                    Why?
                  </button>
                </td>
              )}
            </tr>
          ))}
          {gap(lines.length - first - drawn.length)}
        </tbody>
      </table>
    </div>
  )
}
