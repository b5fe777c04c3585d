/** The SPARQL workload: random RDFS peers, and queries shaped as atoms, stars and chains. */
import {
  DOMAIN,
  EQUIVALENT_CLASS,
  EQUIVALENT_PROPERTY,
  RANGE,
  SUB_CLASS_OF,
  SUB_PROPERTY_OF,
  TYPE,
} from '../../packages/common/src/index.js'
import { Reference, writeTriple, type Triple } from './reference.js'
import { SeededRandom, times } from './seeded-random.js'
import type { Settings } from './settings.js'
import type { Edge } from './topology.js'
import { nameOf, namespaceOf, type OnProgress, type Task, type Workload } from './workload.js'

const PUBLIC = 'http://public.example/terms#'

type Sort = 'Class' | 'property'
type Form = readonly [Sort, string, Sort]

/** Each as often as it is listed. */
const AXIOMS: Form[] = [
  ...times(9, (): Form => ['Class', SUB_CLASS_OF, 'Class']),
  ...times(6, (): Form => ['property', SUB_PROPERTY_OF, 'property']),
  ...times(2, (): Form => ['property', DOMAIN, 'Class']),
  ...times(2, (): Form => ['property', RANGE, 'Class']),
  ['Class', EQUIVALENT_CLASS, 'Class'],
  ['property', EQUIVALENT_PROPERTY, 'property'],
]

/** Most random joins are empty, which proves little, so a query is drawn up to this often until one is not. */
const DRAWS = 8

export function graphWorkload(
  settings: Settings,
  edges: readonly Edge[],
  dice: SeededRandom,
  progress?: OnProgress,
): Workload {
  const { peers, terms, facts, timeout } = settings
  const term = (peer: number, sort: Sort, from = dice): string =>
    `${from.chance(settings.public) ? PUBLIC : namespaceOf(peer)}${sort}${from.below(terms)}`
  const axiom = (lower: number, upper: number, from = dice): Triple => {
    const [subject, predicate, object] = from.pick(AXIOMS)
    return [term(lower, subject, from), predicate, term(upper, object, from)]
  }
  // Peers that are near on the ring talk about some of the same things, so that joins cross peers.
  const stride = Math.ceil(facts / 12) + 1
  const thing = (peer: number, from: SeededRandom): string =>
    `http://things.example/${(peer * stride + from.below(4 * stride)) % (peers * stride)}`

  const mappings = times(peers, (): Triple[] => [])
  for (const [a, b] of edges) {
    times(settings.mappings, () => mappings[dice.pick([a, b])].push(dice.chance(0.5) ? axiom(a, b) : axiom(b, a)))
  }
  const seeds = times(peers, () => dice.below(2 ** 31))
  /** Drawn afresh each time, so that the triples of ten thousand peers need not be held twice. */
  const graph = (peer: number): Triple[] => {
    const own = new SeededRandom(seeds[peer])
    const fact = (): Triple =>
      own.chance(0.4)
        ? [thing(peer, own), TYPE, term(peer, 'Class', own)]
        : [thing(peer, own), term(peer, 'property', own), own.chance(0.1) ? `"text${own.below(9)}"` : thing(peer, own)]
    return [...times(settings.axioms, () => axiom(peer, peer, own)), ...mappings[peer], ...times(facts, fact)]
  }
  const reference = new Reference()
  for (let peer = 0; peer < peers; peer++) {
    for (const triple of graph(peer)) reference.add(triple)
    progress?.('Generating peers', peer + 1, peers)
  }

  const shapes: [kind: string, (peer: number) => Triple[]][] = [
    ['atom', (peer) => [dice.chance(0.5) ? ['?x', TYPE, term(peer, 'Class')] : ['?x', term(peer, 'property'), '?y']]],
    [
      'star',
      (peer) => [
        ['?x', TYPE, term(peer, 'Class')],
        ['?x', term(peer, 'property'), '?y'],
        ['?x', term(peer, 'property'), '?z'],
      ],
    ],
    [
      'chain',
      (peer) => [
        ['?x', term(peer, 'property'), '?y'],
        ['?y', term(peer, 'property'), '?z'],
        ['?z', TYPE, term(peer, 'Class')],
      ],
    ],
  ]
  let asked = 0
  return {
    extension: 'nt',
    contents: (peer) =>
      graph(peer)
        .map((triple) => `${writeTriple(triple)}\n`)
        .join(''),
    next(): Task {
      const [kind, shape] = shapes[asked++ % shapes.length]
      for (let draw = 1; ; draw++) {
        const peer = dice.below(peers)
        const patterns = shape(peer)
        const expected = new Set(reference.select(patterns).map((row) => row.join(' ')))
        if (expected.size === 0 && draw < DRAWS) continue
        const question = { at: nameOf(peer), timeout, sparql: `SELECT * { ${patterns.map(writeTriple).join(' ')} }` }
        return { kind, peer, question, fault: (rows, complete) => faultIn(rows, expected, complete) }
      }
    },
  }
}

/** An incomplete answer may lack rows. No answer may invent or repeat one. */
export function faultIn(rows: readonly string[], expected: ReadonlySet<string>, complete: boolean): string | undefined {
  const given = new Set(rows)
  const invented = rows.find((row) => !expected.has(row))
  if (invented !== undefined) return `it has a row that does not follow: ${invented}`
  if (given.size < rows.length) return 'it repeats a row'
  const lacking = complete ? [...expected].find((row) => !given.has(row)) : undefined
  return lacking === undefined ? undefined : `it claims to be complete, and lacks the row ${lacking}`
}
