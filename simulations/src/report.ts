/** A simulation's report: one page, with its plots and the library that draws them inside it. */
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { headlines, MEASURES, tableOf, type Asking, type Outcome } from './summary.js'

const escaped = (text: string): string => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`)

interface Plot {
  title: string
  x: string
  y: string
  /** Whether each axis is logarithmic. */
  log: [x: boolean, y: boolean]
  /** Cold, then warm: points as [x, y], in order of x. */
  series: number[][][]
  steps: boolean
}

function plotsOf(askings: readonly Asking[]): Plot[] {
  const rounds = [false, true].map((warm) => askings.filter((asking) => asking.warm === warm))
  const distribution = (measure: 'first' | 'last' | 'messages', title: string): Plot => ({
    ...{ title, x: MEASURES[measure], y: 'Share of queries, %', log: [measure !== 'messages', false], steps: true },
    series: rounds.map((round) =>
      round
        .flatMap((asking) => asking[measure] ?? [])
        .sort((a, b) => a - b)
        .map((value, at, all) => [value, (100 * (at + 1)) / all.length]),
    ),
  })
  const scatter = (x: 'reached' | 'depth', y: 'last' | 'bytes', title: string): Plot => ({
    ...{ title, x: MEASURES[x], y: MEASURES[y], log: [false, y === 'last'], steps: false },
    series: rounds.map((round) => round.map((asking) => [asking[x], asking[y]]).sort(([a], [b]) => a - b)),
  })
  return [
    distribution('first', 'Time to the first answer'),
    distribution('last', 'Time to the last answer'),
    distribution('messages', 'Messages for a query'),
    scatter('reached', 'last', 'Time by peers reached'),
    scatter('depth', 'last', 'Time by depth'),
    scatter('reached', 'bytes', 'Bytes by peers reached'),
  ]
}

/** Runs in the page. uPlot wants one sorted x for all series, so each series has gaps where the others have points. */
const DRAW = `
for (const { title, x, y, log, series, steps } of JSON.parse(document.getElementById('plots').textContent)) {
  const points = series.flatMap((each, at) => each.map(([a, b]) => [a, b, at])).sort(([a], [b]) => a - b)
  const data = [points.map(([a]) => a), ...series.map((_, at) => points.map(([, b, own]) => (own === at ? b : null)))]
  const scale = (isLog) => ({ time: false, distr: isLog ? 3 : 1 })
  const line = (label, stroke) => ({
    label, stroke, width: 2, spanGaps: true,
    paths: steps ? uPlot.paths.stepped({ align: 1 }) : () => null,
    points: { show: !steps, size: 6, fill: stroke },
  })
  const options = {
    title, width: 460, height: 300, legend: { live: false },
    scales: { x: scale(log[0]), y: scale(log[1]) },
    axes: [{ label: x }, { label: y, size: 70 }],
    series: [{}, line('Cold', '#0072b2'), line('Warm', '#e69f00')],
  }
  new uPlot(options, data, document.getElementById('drawn'))
}`

const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2530; background: #fff; max-width: 980px; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; margin: 1.5em 0 }
main th, main td { padding: .25em .9em; text-align: right; border-bottom: 1px solid #d8dde3; font-variant-numeric: tabular-nums }
main th:first-child, main td:first-child { text-align: left }
#drawn { display: flex; flex-wrap: wrap; gap: 2em } .fault { color: #b00020 } code { overflow-wrap: anywhere }`

export async function reportOf({ summary, askings }: Outcome, command: string): Promise<string> {
  const { resolve } = createRequire(import.meta.url)
  const [library, libraryStyle] = await Promise.all(
    ['uPlot.iife.min.js', 'uPlot.min.css'].map((file) => readFile(resolve(`uplot/dist/${file}`), 'utf8')),
  )
  const rows = tableOf(summary).map(
    (row, at) =>
      `<tr>${row.map((cell) => (at === 0 ? `<th>${escaped(cell)}</th>` : `<td>${escaped(cell)}</td>`)).join('')}</tr>`,
  )
  const faults = summary.faults.map(
    ({ at, query, fault }) => `<p class="fault">At ${at}, <code>${escaped(query)}</code>: ${escaped(fault)}</p>`,
  )
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>SomeRDFS: ${summary.peers} simulated peers</title><style>${libraryStyle}${STYLE}</style></head>
<body><main><h1>${summary.peers.toLocaleString('en')} simulated peers</h1>
<p><code>${escaped(command)}</code></p>
${[...headlines(summary).map((line) => `<p>${escaped(line)}</p>`), ...faults].join('\n')}
<table>${rows.join('\n')}</table>
<p>Each query was asked twice at one peer: cold, and at once again, warm.</p></main>
<div id="drawn"></div>
<script type="application/json" id="plots">${JSON.stringify(plotsOf(askings)).replaceAll('<', '\\u003c')}</script>
<script>${library}</script><script>${DRAW}</script></body></html>
`
}
