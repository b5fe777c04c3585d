/** The map of the network, laid out by d3-force and drawn by Cytoscape. This module is loaded on demand. */
import cytoscape from 'cytoscape'
import { forceLink, forceManyBody, forceSimulation, forceX, forceY, type SimulationNodeDatum } from 'd3-force'
import type { NetworkMap } from '../../../peer/src/minimal.js'

export interface Drawing {
  /** Each route is the ids of the peers from ours to one that was asked. */
  highlight(routes: readonly (readonly string[])[]): void
  focus(id: string | undefined): void
  zoom(factor: number | 'fit'): void
  destroy(): void
}

/** With more peers than this, links have no labels, and names appear on zooming in. */
const FEW = 40
const TICKS = 200

/** Runs the layout in short slices, so that the page stays responsive. */
async function layOut({ peers, links }: NetworkMap, signal: AbortSignal): Promise<SimulationNodeDatum[]> {
  const nodes = peers.map(({ id }): SimulationNodeDatum & { id: string } => ({ id }))
  const springs = forceLink<(typeof nodes)[number], { source: string; target: string }>(
    links.map(({ from, to }) => ({ source: from, target: to })),
  )
  const simulation = forceSimulation(nodes)
    .force('links', springs.id(({ id }) => id).distance(peers.length > FEW ? 40 : 130))
    .force('apart', forceManyBody().strength(peers.length > FEW ? -160 : -700))
    .force('x', forceX().strength(0.02))
    .force('y', forceY().strength(0.05))
    .alphaDecay(1 - 0.001 ** (1 / TICKS))
    .stop()
  for (let tick = 0, paused = performance.now(); tick < TICKS; tick++) {
    simulation.tick()
    if (performance.now() - paused < 30) continue
    await new Promise((resume) => setTimeout(resume))
    signal.throwIfAborted()
    paused = performance.now()
  }
  return nodes
}

function styleFor(container: HTMLElement, isSmall: boolean): cytoscape.StylesheetJson {
  const colour = (name: string): string => getComputedStyle(container).getPropertyValue(`--${name}`)
  const backed = {
    'text-background-color': colour('card'),
    'text-background-opacity': 0.9,
    'text-background-padding': '2px',
  }
  const text = {
    ...backed,
    'font-family': getComputedStyle(container).fontFamily,
    'min-zoomed-font-size': isSmall ? 0 : 18,
  }
  const node = { ...text, label: 'data(name)', width: 22, height: 22, 'font-size': 12, 'text-margin-y': 5 }
  const edge = { ...text, 'font-size': 9, color: colour('quiet'), ...(isSmall && { label: 'data(label)' }) }
  return [
    {
      selector: 'node',
      style: { ...node, 'text-valign': 'bottom', color: colour('text'), 'background-color': colour('faint') },
    },
    {
      selector: 'edge',
      style: { ...edge, width: 1.5, 'line-color': colour('edge'), 'curve-style': isSmall ? 'straight' : 'haystack' },
    },
    { selector: 'node.lit', style: { 'background-color': colour('lit'), 'z-index': 2 } },
    { selector: 'edge.lit', style: { width: isSmall ? 3 : 6, 'line-color': colour('lit'), 'z-index': 1 } },
    {
      selector: 'node.self',
      style: {
        'background-color': colour('accent'),
        shape: 'round-rectangle',
        'z-index': 3,
        width: isSmall ? 28 : 56,
        height: isSmall ? 28 : 56,
      },
    },
    { selector: 'node.unprotected', style: { shape: 'triangle' } },
    {
      selector: 'node.cut',
      style: { 'outline-width': 3, 'outline-offset': 3, 'outline-color': colour('keyword'), 'text-margin-y': 10 },
    },
    {
      // It is curved, since a straight one would often run through the cut peer.
      selector: 'edge.suggested',
      style: {
        width: 2.5,
        'line-style': 'dotted',
        'line-color': colour('keyword'),
        color: colour('keyword'),
        'curve-style': 'unbundled-bezier',
        'control-point-distances': 50,
      },
    },
    { selector: 'node.down', style: { 'background-color': colour('bad'), shape: 'diamond', color: colour('bad') } },
    { selector: 'edge.down', style: { 'line-color': colour('bad'), 'line-style': 'dashed' } },
    { selector: 'node:selected', style: { 'border-width': 3, 'border-color': colour('text') } },
  ]
}

/** One edge for each pair of peers on the map that should be linked. */
function suggestedEdges({ peers, cutPeers }: NetworkMap): cytoscape.EdgeDefinition[] {
  const drawn = new Set(peers.map(({ id }) => id))
  const pairs = cutPeers.map(({ suggestion }) => suggestion.map(({ id }) => id).sort())
  return [...new Map(pairs.map((pair) => [pair.join(' '), pair]))]
    .filter(([, pair]) => pair.every((id) => drawn.has(id)))
    .map(([key, [source, target]]) => ({
      data: { id: `suggested ${key}`, source, target, label: 'suggested' },
      classes: 'suggested',
      selectable: false,
    }))
}

export async function draw(
  container: HTMLElement,
  map: NetworkMap,
  onPick: (id: string) => void,
  signal: AbortSignal,
): Promise<Drawing> {
  const places = await layOut(map, signal)
  const isSmall = map.peers.length <= FEW
  const [cut, unprotected] = [map.cutPeers, map.unprotected].map((all) => new Set(all.map(({ id }) => id)))
  // Cytoscape adds a style sheet unless it finds this id. The CSP would block it, and style.css has its one rule.
  document.querySelector('link[nonce]')?.setAttribute('id', '__________cytoscape_stylesheet')
  const graph = cytoscape({
    container,
    layout: { name: 'preset', padding: 50 },
    style: styleFor(container, isSmall),
    ...{ maxZoom: 1.6, minZoom: 0.02, boxSelectionEnabled: false, textureOnViewport: !isSmall },
    elements: {
      nodes: map.peers.map(({ id, name, up }, at) => ({
        data: { id, name: up ? name : `${name} (down)` },
        position: { x: places[at].x ?? 0, y: places[at].y ?? 0 },
        classes: [
          id === map.self ? 'self' : up ? '' : 'down',
          cut.has(id) ? 'cut' : '',
          unprotected.has(id) ? 'unprotected' : '',
        ].join(' '),
      })),
      edges: [
        ...map.links.map(({ from, to, up, mappings }) => ({
          data: {
            id: `${from} ${to}`,
            source: from,
            target: to,
            label: `${mappings} mapping${mappings === 1 ? '' : 's'}`,
          },
          classes: up ? '' : 'down',
          selectable: false,
        })),
        ...suggestedEdges(map),
      ],
    },
  })
  graph.on('tap', 'node', ({ target }: cytoscape.EventObjectNode) => onPick(target.id()))
  const scheme = matchMedia('(prefers-color-scheme: dark)')
  const restyle = (): unknown => graph.style(styleFor(container, isSmall))
  scheme.addEventListener('change', restyle)

  return {
    highlight: (routes) =>
      graph.batch(() => {
        graph.elements().removeClass('lit')
        for (const route of routes) {
          for (const [at, id] of route.entries()) {
            graph.getElementById(id).addClass('lit')
            graph.getElementById([route[at - 1] ?? map.self, id].sort().join(' ')).addClass('lit')
          }
        }
      }),
    focus(id) {
      graph.nodes(':selected').unselect()
      const node = graph.getElementById(id ?? '').select()
      if (!isSmall && node.nonempty()) graph.zoom(Math.max(1, graph.zoom())).center(node)
    },
    zoom(factor) {
      const renderedPosition = { x: graph.width() / 2, y: graph.height() / 2 }
      if (factor === 'fit') graph.fit(undefined, 50)
      else graph.zoom({ level: graph.zoom() * factor, renderedPosition })
    },
    destroy() {
      scheme.removeEventListener('change', restyle)
      graph.destroy()
    },
  }
}
