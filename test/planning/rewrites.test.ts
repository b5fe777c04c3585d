import { expect, test } from 'vitest'
import { Allowance } from '../../packages/common/src/index.js'
import { Datasets, isolated, REGIMES, Shortfall } from '../../packages/somerdfs/src/index.js'
import { NO_HINTS } from '../../packages/sparql/src/execution/batch.js'
import { scoped } from '../../packages/sparql/src/index.js'
import { normalise, REWRITES } from '../../packages/sparql/src/normalise/index.js'
import { rowsOf } from '../../packages/sparql/src/operators/rows.js'
import { planFor } from '../../packages/sparql/src/plan/planner.js'
import { reformulate } from '../../packages/sparql/src/reformulate/index.js'
import { network, prefixed, source, startPeer } from '../support/peers.js'
import { SEED, times } from '../support/random.js'
import { referenceOver } from './reference.js'
import { world } from './world.js'

const seeds = (count) => times(Number(process.env.CASES ?? count), (at) => SEED * 1000 + at)
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort()
/** The reference takes quadratic time, so a query with a huge answer is passed over. */
const MOST_ROWS = 1_500

function graphsOf(view) {
  const graphs = new Map([['', []]])
  for (const [s, p, o, g] of [...view.quads()].flat()) graphs.set(g, [...(graphs.get(g) ?? []), [s, p, o]])
  return graphs
}

/** The plan of a query under some rewrites, and its rows. `change` may alter what the planner is told, or the plan. */
async function planned(peer, view, query, rewrites, change = {}) {
  const [signal, allowance] = [AbortSignal.timeout(60_000), new Allowance(Infinity, null)]
  const options = { logic: REGIMES.none.logic, remote: false, shortfall: new Shortfall(), signal, allowance }
  const dataset = await new Datasets(view, isolated(peer.member.directory.schema), options).under(undefined)
  const [, scope] = await scoped(query, dataset, signal, allowance)
  const operation = normalise(query.where, rewrites)
  const reformulated = await reformulate(operation, scope, () => false)
  change.facts?.(reformulated.facts)
  const plan = planFor(reformulated, { variables: query.variables })
  const rows = []
  for await (const batch of scope.run(change.plan?.(plan) ?? plan, scope, NO_HINTS)) {
    rows.push(...[...rowsOf(batch, query.variables, scope)].flat())
    if (rows.length > MOST_ROWS) break
  }
  return { operation, plan, rows }
}

test('each rewrite, alone and with the others, keeps the rows that the specification defines', async () => {
  const [changed, operators] = [new Map(REWRITES.map(({ name }) => [name, 0])), new Set()]
  for (const seed of seeds(3)) {
    const { data, query: randomQuery } = world(seed)
    const peer = await startPeer('a', { transport: 'memory' })
    await peer.load([source(data, 'data.trig')])
    const view = peer.store.snapshot()
    const reference = referenceOver(graphsOf(view))
    for (const text of times(250, randomQuery)) {
      const query = peer.parse(prefixed(text))
      const whole = await planned(peer, view, query, REWRITES)
      if (whole.rows.length > MOST_ROWS || whole.plan.rows > 100 * MOST_ROWS) continue
      const expected = sorted(reference(query))
      const check = async (what, ...how) =>
        expect(sorted((await planned(peer, view, query, ...how)).rows), `${what}, seed ${seed}: ${text}`).toEqual(
          expected,
        )

      await check('no rewrite', [])
      await check('all rewrites', REWRITES)
      const written = (operation) => JSON.stringify(operation)
      for (const [at, rewrite] of REWRITES.entries()) {
        if (written(normalise(query.where, [rewrite])) !== written(query.where)) await check(rewrite.name, [rewrite])
        const [before, after] = [at, at + 1].map((count) => written(normalise(query.where, REWRITES.slice(0, count))))
        if (before !== after) changed.set(rewrite.name, changed.get(rewrite.name) + 1)
      }
      await check('a plan that went through JSON', REWRITES, { plan: (plan) => JSON.parse(JSON.stringify(plan)) })
      expect(JSON.parse(JSON.stringify(whole.plan))).toEqual(whole.plan)
      // Wrong estimates lead to other orders and methods, which must be as right.
      let draw = seed
      const mislead = (facts) => facts.forEach((each) => (each.rows = 10 ** ((draw = (draw * 7 + 3) % 101) % 7)))
      await check('wrong estimates', REWRITES, { facts: mislead })
      JSON.stringify(whole.plan, (key, value) => {
        if (key === 'threshold' || key === 'equal') operators.add(key)
        else if (key === 'type' || key === 'method' || key === 'kind') operators.add(value)
        return value
      })
    }
    view.release()
  }
  expect([...changed].filter(([, count]) => count < 5)).toEqual([])
  const wanted = [
    'threshold',
    'equal',
    'lookup',
    'bind',
    'hash',
    'semi',
    'anti',
    'minus',
    'extremes',
    'shared',
    'path',
    'seed',
  ]
  expect(wanted.filter((name) => !operators.has(name))).toEqual([])
})

test('the same holds where the triples are spread over peers', async () => {
  for (const seed of seeds(1)) {
    const { data, query: randomQuery } = world(seed)
    const lines = data.slice(0, data.indexOf('GRAPH')).split(/(?<= \.)\s+/)
    const share = (number) => lines.filter((_, at) => at % 3 !== number).join('\n')
    const peers = await network({ a: share(0), b: share(1), c: lines.join('\n') }, 'a-b', 'memory')
    const reference = referenceOver(peers.c.store.read(graphsOf))
    for (const text of times(250, randomQuery).filter((each) => !each.includes('GRAPH'))) {
      const run = peers.a.query(peers.a.parse(prefixed(text)), { entailment: 'none', quiet: true })
      const rows = []
      for await (const batch of run.batches) if (rows.push(...batch) > MOST_ROWS) break
      if (rows.length <= MOST_ROWS) expect(sorted(rows), `seed ${seed}: ${text}`).toEqual(sorted(reference(run.query)))
    }
  }
})
