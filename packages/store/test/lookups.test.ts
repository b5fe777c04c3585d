import { expect, onTestFinished, test } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { idSet } from '../../common/src/index.js'
import { Lookup, shapeOf, Store } from '../src/index.js'

/** Triples over many blocks, some of whose subjects and objects have more matches than a block holds. */
async function skewedStore() {
  const { below, chance } = random(SEED)
  const store = await Store.open()
  onTestFinished(() => store.close())
  const thing = () => `urn:t${chance(0.3) ? below(2) : below(6_000)}`
  const triples = times(30_000, () => [thing(), `urn:p${below(3)}`, thing()])
  await store.write(async (transaction) => {
    const quads = triples.flatMap((triple) => [0, ...triple.map((key) => transaction.terms.id(key))])
    await transaction.add(Uint32Array.from(quads), 1)
  })
  const view = store.snapshot()
  onTestFinished(() => view.release())
  const predicate = view.terms.lookup('urn:p1')
  const pairs = [...view.scan(0, { predicates: Uint32Array.of(predicate) })].flatMap(([s, , o]) =>
    Array.from(s, (id, at) => [id, o[at]]),
  )
  return {
    view,
    predicate,
    pairs,
    column: (size) => Uint32Array.from(times(size, () => view.terms.lookup(thing()) ?? 4_000_000)),
  }
}

test('a lookup finds what a scan does, by either end or by both', async () => {
  const { view, predicate, pairs, column } = await skewedStore()
  for (const size of [1, 60]) {
    const [subjects, objects, among] = [column(size), column(size), idSet(column(500))]
    const found = (wanted) => {
      const [lookup, all] = [new Lookup(view, 0, predicate, wanted), []]
      for (let next; (next = lookup.next());) next[0].forEach((row, at) => all.push([row, next[1][at]]))
      return all
    }
    const expected = (others, most = Infinity) =>
      times(size, (row) =>
        others(row)
          .sort((a, b) => a - b)
          .slice(0, most)
          .map((id) => [row, id]),
      ).flat()
    const objectsOf = (row) => pairs.filter(([s]) => s === subjects[row]).map(([, o]) => o)
    expect(found({ subjects })).toEqual(expected(objectsOf))
    expect(found({ objects })).toEqual(expected((row) => pairs.filter(([, o]) => o === objects[row]).map(([s]) => s)))
    expect(found({ subjects, objects })).toEqual(expected((row) => objectsOf(row).filter((o) => o === objects[row])))
    expect(found({ subjects, firstAmong: among })).toEqual(
      expected((row) => objectsOf(row).filter((o) => among.includes(o)), 1),
    )
  }
})

test("a predicate's triples are counted exactly, and its distinct terms within a factor of two", async () => {
  const { view, predicate, pairs } = await skewedStore()
  const { rows, subjects, objects } = shapeOf(view, 0, predicate)
  expect(rows).toBe(pairs.length)
  for (const [end, estimate] of [subjects, objects].entries())
    expect(Math.abs(Math.log2(estimate / new Set(pairs.map((pair) => pair[end])).size))).toBeLessThan(1)
})
