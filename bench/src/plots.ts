/** Ours beside a rival for each query, as an SVG for the docs. */
import * as Plot from '@observablehq/plot'
import { parseHTML } from 'linkedom'
import type { Comparison } from './measure.js'

const [OURS, RIVAL] = ['#0072b2', '#d55e00']

export function plotOf({ unit, rows }: NonNullable<Comparison['bars']>, rival: string): string {
  const legend = (text: string, fill: string, dy: number): Plot.Markish =>
    Plot.text([`● ${text}`], { frameAnchor: 'top-left', fill, dy, fontWeight: 'bold' })
  const svg = Plot.plot({
    document: (parseHTML('<html></html>') as { document: unknown }).document,
    ...{ width: 720, height: 90 + 20 * rows.length, marginTop: 44, marginLeft: 70, marginBottom: 40 },
    style: { background: 'white', color: '#1d2530', fontSize: '12px' },
    x: { type: 'log', grid: true, label: `${unit}, on a logarithmic scale`, tickFormat: '~r', nice: true },
    y: { domain: rows.map(({ label }) => label), label: null },
    marks: [
      Plot.ruleY(rows, { y: 'label', x1: 'ours', x2: 'rival', stroke: '#9aa4af' }),
      Plot.dot(rows, { y: 'label', x: 'rival', fill: RIVAL, r: 4.5 }),
      Plot.dot(rows, { y: 'label', x: 'ours', fill: OURS, r: 4.5 }),
      legend('SomeRDFS', OURS, -36),
      legend(rival, RIVAL, -20),
    ],
  }) as { setAttribute(name: string, value: string): void; outerHTML: string }
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg')
  return `${svg.outerHTML}\n`
}
