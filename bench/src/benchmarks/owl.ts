/** What OWL 2 QL costs: rewriting across peers, and a network's queries against the same under RDFS. */
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { writeTerm } from '../../../packages/common/src/index.js'
import { peerOf, startCluster, type Cluster } from '../../../packages/peer/src/index.js'
import type { Explanation, Peer } from '../../../packages/peer/src/library.js'
import { Chase } from '../../../simulations/src/chase.js'
import { deal } from '../../../simulations/src/dealing.js'
import type { Triple } from '../../../simulations/src/reference.js'
import { SeededRandom } from '../../../simulations/src/seeded-random.js'
import { corpusOf, lines } from '../data/corpus.js'
import { factsFor, ontologiesIn, type Ontology } from '../data/ontologies.js'
import { askPeer } from '../measure/ask-peer.js'
import { digestOf, figure, sum, timed, type Bench, type Comparison, type Solution } from '../measure/measure.js'

const PEERS = 5

const variablesOf = (patterns: Triple[]): string[] => [...new Set(patterns.flat().filter((node) => node[0] === '?'))]

const grounded = (node: string): string => node.replace(/^(?:\?|_:)/, 'urn:thing:')

function textOf(patterns: Triple[]): string {
  const written = patterns.map((pattern) => pattern.map((node) => (node[0] === '?' ? node : writeTerm(node))).join(' '))
  return `SELECT ${variablesOf(patterns).join(' ')} { ${written.join(' . ')} }`
}

/** A chain of peers, each with a hand of the triples. */
async function chainOf(hands: readonly Triple[][], { dir, signal }: Bench): Promise<Cluster> {
  const peers = hands.map((_, at) => ({
    ...{ name: `p${at}`, namespaces: [], files: [join(dir, `p${at}.nt`)] },
    links: at > 0 ? [`p${at - 1}`] : [],
  }))
  for (const [at, { files }] of peers.entries()) await writeFile(files[0], lines(hands[at]))
  return startCluster({ peers }, { signal })
}

interface Asked {
  milliseconds: number
  rows: Solution[]
  explanation: Explanation
}

/** Of new peers, so that nothing is cached. */
async function askCold(triples: Triple[], size: number, text: string, bench: Bench): Promise<Asked> {
  const cluster = await chainOf(deal(triples, size), bench)
  try {
    const peer = peerOf(cluster.named('p0'))
    const [milliseconds, rows] = await timed(() => askPeer(peer, text, {}))
    return { milliseconds, rows, explanation: await peer.explain(text) }
  } finally {
    await cluster.stop()
  }
}

type Rewritten = { name: string } & Record<'rows' | 'atoms' | 'witnesses' | 'rewriting' | 'spread' | 'alone', number>

async function rewrite(ontology: Ontology, bench: Bench): Promise<Rewritten[]> {
  const { axioms, queries } = ontology
  const triples = [...axioms, ...factsFor(ontology, new SeededRandom(bench.seed))]
  const chase = new Chase(triples, Math.max(...queries.map(({ length }) => length)))
  const results: Rewritten[] = []
  for (const [at, patterns] of queries.entries()) {
    const [name, text, variables] = [`${ontology.name} ${at + 1}`, textOf(patterns), variablesOf(patterns)]
    const expected = chase
      .select(variables, patterns)
      .map((row) => row.flatMap((value, column) => [variables[column].slice(1), value]))
    const [alone, spread] = [await askCold(triples, 1, text, bench), await askCold(triples, PEERS, text, bench)]
    if ([alone, spread].some(({ rows }) => digestOf(rows) !== digestOf(expected)))
      throw new Error(`the chase gives another answer to ${name}`)
    // With no fact at all, a pattern that has no instance would end the rewriting early.
    const instance = patterns.map(([s, p, o]): Triple => [grounded(s), p, grounded(o)])
    const bare = await askCold([...axioms, ...instance], PEERS, text, bench)
    const { patterns: parts } = spread.explanation
    results.push({
      name,
      rows: expected.length,
      atoms: sum(parts.map(({ rewritings }) => rewritings.length)),
      witnesses: parts.filter(({ throughUnnamed }) => throughUnnamed !== undefined).length,
      ...{ rewriting: bare.milliseconds, spread: spread.milliseconds, alone: alone.milliseconds },
    })
  }
  return results
}

export async function benchRewriting(bench: Bench): Promise<Comparison[]> {
  const ontologies = await ontologiesIn(bench.ontologies)
  const results: Rewritten[] = []
  // Once more at the start, to compile the code.
  await rewrite(ontologies[0], bench)
  for (const [at, ontology] of ontologies.entries()) {
    bench.progress(ontology.name, at, ontologies.length)
    results.push(...(await rewrite(ontology, bench)))
  }
  const slowest = Math.max(...results.map(({ rewriting }) => rewriting))
  const ratio = sum(results.map(({ spread }) => spread)) / sum(results.map(({ alone }) => alone))
  return [
    {
      work: `${results.length} queries, cold, with their ontology and data dealt out over ${PEERS} peers, checked against a chase`,
      rival: 'One peer with all of it',
      result: `the slowest is rewritten in ${figure(slowest)} ms; answering takes ${figure(ratio)} times as long`,
      detail: [
        ['Query', 'Atoms', 'Tree witnesses', 'Rewriting, ms', 'Rows', 'Answering, ms', 'On one peer, ms'],
        ...results.map(({ name, atoms, witnesses, rewriting, rows, spread, alone }) => [
          name,
          ...[atoms, witnesses, rewriting, rows, spread, alone].map(figure),
        ]),
      ],
    },
  ]
}

export async function benchOwl(bench: Bench): Promise<Comparison[]> {
  const { manifest, queries, title } = await corpusOf(bench)
  const cluster = await startCluster(manifest, { signal: bench.signal, onProgress: bench.progress })
  const totals = { rdfs: [0, 0], owl: [0, 0] }
  let gained = 0
  try {
    for (const round of [0, 1]) {
      for (const [done, { name, text, at = manifest.peers[0].name }] of queries.entries()) {
        bench.progress(round === 0 ? 'Cold' : 'Warm', done, queries.length)
        const ask = async (peer: Peer, entailment: keyof typeof totals): Promise<Set<string>> => {
          const [milliseconds, rows] = await timed(() => askPeer(peer, text, { entailment }))
          totals[entailment][round] += milliseconds
          return new Set(rows.map((row) => row.join(' ')))
        }
        // Whichever goes first reads the blocks from the store, so they take turns.
        const peer = peerOf(cluster.named(at))
        const early = done % 2 === 0 ? await ask(peer, 'owl') : undefined
        const [plain, rich] = [await ask(peer, 'rdfs'), early ?? (await ask(peer, 'owl'))]
        if ([...plain].some((row) => !rich.has(row))) throw new Error(`owl lacks rows that rdfs gives to ${name}`)
        if (round === 0 && rich.size > plain.size) gained++
      }
    }
  } finally {
    await cluster.stop()
  }
  const [cold, warm] = [0, 1].map((round) => totals.owl[round] / totals.rdfs[round])
  return [
    {
      work: `${queries.length} queries under owl, over ${manifest.peers.length} peers: ${title}`,
      rival: 'The same under rdfs',
      result: `${figure(cold)} times as long cold, and ${figure(warm)} warm; ${gained} gain rows, and none loses any`,
      detail: [
        ['Entailment', 'Cold, ms', 'Warm, ms'],
        ...Object.entries(totals).map(([entailment, rounds]) => [entailment, ...rounds.map(figure)]),
      ],
    },
  ]
}
