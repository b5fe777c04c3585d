/** How many triples a predicate has, and about how many distinct subjects and objects. Nothing of this is stored. */
import { entry } from '../../../common/src/index.js'
import type { Block } from './table.js'
import type { View } from './view.js'

export interface PredicateShape {
  rows: number
  subjects: number
  objects: number
}

/** How many of a predicate's triples are sampled. */
const SAMPLES = 24
/** Up to this many objects are counted one by one. */
const FEW_OBJECTS = 256
/** A sample is used again until the predicate has grown or shrunk by this share. */
const DRIFT = 0.25

/** By a state's list of blocks: exact for that state. */
const CURRENT = new WeakMap<readonly Block[], Map<number, PredicateShape>>()
/** By the block in which a predicate starts, which most writes leave alone. */
const SAMPLED = new WeakMap<Block, Map<number, PredicateShape>>()

const noShapes = (): Map<number, PredicateShape> => new Map()

export function shapeOf(view: View, graph: number, predicate: number): PredicateShape {
  const { pos } = view.tables
  // Two pairs that share a key only share an estimate. The default graph's never do.
  const key = graph === 0 ? predicate : -(graph * 2 ** 22 + (predicate % 2 ** 22))
  const current = entry(CURRENT, pos.blocks, noShapes)
  const known = graph === 0 ? current.get(key) : undefined
  if (known !== undefined) return known
  const rows = view.cursor('pos').seek([graph, predicate]).count()
  if (rows === 0) return { rows, subjects: 0, objects: 0 }

  const start = pos.blockFor(Uint32Array.of(graph, predicate), 0, 2, false)
  const samples = entry(SAMPLED, pos.blocks[start], noShapes)
  let sampled = samples.get(key)
  if (sampled === undefined || Math.abs(sampled.rows - rows) > DRIFT * sampled.rows)
    samples.set(key, (sampled = sample(view, graph, predicate, rows, start)))
  const shape = { rows, subjects: Math.min(rows, sampled.subjects), objects: Math.min(rows, sampled.objects) }
  if (graph === 0) current.set(key, shape)
  return shape
}

/** A term that has n triples is met in n of them. So the distinct terms are the sum, over all triples, of 1/n. */
function sample(view: View, graph: number, predicate: number, rows: number, start: number): PredicateShape {
  const { blocks } = view.tables.pos
  const [bySubject, byObject] = [view.cursor('spo'), view.cursor('pos')]
  byObject.seek([graph, predicate]).advance()
  const count = Math.min(SAMPLES, rows)
  let [block, passed, subjects, objects] = [start, -byObject.from / 4, 0, 0]
  for (let at = 0; at < count; at++) {
    const rank = Math.floor(((at + 0.5) * rows) / count)
    while (rank >= passed + blocks[block].size) passed += blocks[block++].size
    const [cells, cell] = [view.read(blocks[block]), 4 * (rank - passed)]
    objects += 1 / byObject.seek([graph, predicate, cells[cell + 2]]).count()
    subjects += 1 / bySubject.seek([graph, cells[cell + 3], predicate]).count()
  }
  const estimate = (objects * rows) / count
  // A sample misses the rare objects of a predicate that has a few common ones, as rdf:type has.
  let counted = 0
  if (estimate < FEW_OBJECTS && rows > FEW_OBJECTS)
    for (const values = byObject.values([graph, predicate]); counted < FEW_OBJECTS && values.next().done !== true;)
      counted++
  return { rows, subjects: (subjects * rows) / count, objects: counted || estimate }
}
