/** Ours beside the rivals for each query, as an SVG for the docs. */
import * as Plot from '@observablehq/plot'
import { parseHTML } from 'linkedom'
import type { Chart } from './measure/measure.js'

/** Ours first. They can be told apart with any kind of colour blindness. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73']
const [LINE, CHARACTER] = [16, 7]

export function plotOf({ labels, series }: Chart): string {
  const points = series.flatMap(({ points }, at) => points.map((point) => ({ ...point, colour: COLOURS[at] })))
  const legend = series.map(({ name }, at) => ({ text: `● ${name}`, fill: COLOURS[at] }))
  if (points.some(({ capped }) => capped)) legend.push({ text: '○ Stopped at this time', fill: 'currentColor' })
  const marginTop = LINE * legend.length + 12
  const marginLeft = 20 + CHARACTER * Math.max(...labels.map(({ length }) => length))
  const svg = Plot.plot({
    document: (parseHTML('<html></html>') as { document: unknown }).document,
    ...{ width: 760, height: marginTop + 46 + 20 * labels.length, marginTop, marginLeft, marginBottom: 40 },
    style: { background: 'white', color: '#1d2530', fontSize: '12px' },
    x: {
      type: 'log',
      grid: true,
      label: 'ms, on a logarithmic scale. Left is faster',
      labelArrow: 'none',
      tickFormat: '~r',
      nice: true,
    },
    y: { domain: labels, label: null },
    marks: [
      Plot.ruleY(points, Plot.groupY({ x1: 'min', x2: 'max' }, { y: 'label', x: 'milliseconds', stroke: '#9aa4af' })),
      // Ours is drawn last, and so on top.
      Plot.dot(points.toReversed(), {
        ...{ y: 'label', x: 'milliseconds', r: 4, stroke: 'colour' },
        fill: ({ capped, colour }: (typeof points)[number]) => (capped ? 'white' : colour),
      }),
      ...legend.map(({ text, fill }, at) =>
        Plot.text([text], { frameAnchor: 'top-left', fill, dx: 8 - marginLeft, dy: 6 + LINE * at - marginTop }),
      ),
    ],
  }) as { setAttribute(name: string, value: string): void; outerHTML: string }
  svg.setAttribute('xmlns', 'http://www.w3.org/2000/svg')
  return `${svg.outerHTML}\n`
}
