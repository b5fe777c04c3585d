// @module-tag slow
import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'
import { SeededRandom } from '../../simulations/src/seeded-random.js'
import { settingsOf } from '../../simulations/src/settings.js'
import { generate } from '../../simulations/src/simulate.js'
import { linksOf, TOPOLOGIES } from '../../simulations/src/topology.js'
import { scratch } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'
import { SEED } from '../support/random.js'

const simulate = async (options, cwd = ROOT) =>
  JSON.parse(await shell(cwd).ok('simulate', '--json', '--seed', String(SEED), ...options.split(' ')))

test.each(TOPOLOGIES)('a %s network is connected, and the same for the same seed', (topology) => {
  const draw = () => linksOf({ peers: 200, topology, degree: 6, rewired: 0.1 }, new SeededRandom(SEED))
  const edges = draw()
  const reached = new Set([0])
  for (const peer of reached) for (const edge of edges) if (edge.includes(peer)) edge.forEach((end) => reached.add(end))
  expect([reached.size, edges]).toEqual([200, draw()])
  expect(edges.length / 200).toBeCloseTo(['ring', 'star'].includes(topology) ? 1 : 3, 0)
})

test.each([
  '--peers 12 --processes 2 --degree 4',
  '--peers 60 --transport memory --public 0.05 --topology scale-free --degree 4',
  '--peers 20 --transport memory --topology star --latency 1 --jitter 2',
  '--peers 20 --transport memory --workload propositional --ternary 0.2',
])('simulate %s finds every answer exact', async (options) => {
  const summary = await simulate(`${options} --queries 9`)
  expect(summary).toMatchObject({ peers: Number(options.split(' ')[1]), queries: 9, wrong: 0, incomplete: 0 })
  expect(summary.cold.rows.p99).toBeGreaterThan(0)
  expect(summary.cold.reached.p99).toBeGreaterThan(0)
})

test('while peers leave and return, an answer is exact or says that it is not', async () => {
  const summary = await simulate('--peers 50 --transport memory --degree 4 --churn 0.15 --public 0.03 --queries 30')
  expect(summary.wrong).toBe(0)
  expect(summary.incomplete).toBeGreaterThan(0)
})

test('the checks catch an invented answer, and a missing one that is not owned up to', () => {
  const firstWith = (workload, has) => {
    for (;;) {
      const task = workload.next()
      if (has(task)) return task
    }
  }
  const graphs = firstWith(generate(settingsOf({ peers: 5 })).workload, (task) => task.fault([], true))
  expect(graphs.fault([], true)).toMatch(/lacks the row/)
  expect(graphs.fault([], false)).toBeUndefined()
  expect(graphs.fault(['urn:nothing'], false)).toMatch(/does not follow/)
  const clauses = firstWith(generate(settingsOf({ peers: 5, workload: 'propositional' })).workload, (task) =>
    task.fault([], true),
  )
  expect(clauses.fault([], true)).toMatch(/claims to be complete/)
  expect(clauses.fault(['urn:nothing'], false)).toMatch(/does not follow/)
})

test('--report writes a page that fetches nothing, and --write a network that up runs', async () => {
  const { dir } = scratch()
  await simulate('--peers 4 --transport memory --queries 3 --report r.html --write net', dir)
  const page = readFileSync(`${dir}/r.html`, 'utf8')
  expect(page).toContain('3 SPARQL queries: 0 wrong')
  expect(page).not.toMatch(/(?:src|href)=["']|@import/)
  expect((await shell(dir).daemon('up', 'net/network.json')).peers).toHaveLength(4)
  expect(await shell(dir).run(['simulate', '--write', 'net'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('net is not empty'),
  })
})

test('bad settings, and too few open files, are refused at the start with the remedy', async () => {
  expect(() => settingsOf({ peers: '1.5' })).toThrow('--peers must be a whole number from 1 to 100000, not "1.5"')
  expect(() => settingsOf({ ternary: '0.5' })).toThrow('--ternary has no meaning for the sparql workload')
  const limited = promisify(execFile)('sh', [
    '-c',
    `ulimit -n 512 && exec "${process.execPath}" "${BIN}" simulate --peers 100`,
  ])
  await expect(limited).rejects.toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/the limit is 512: raise it with "ulimit -n \d+"/),
  })
})

test('a simulation tells of its progress in every phase', async () => {
  const titles = new Set()
  const progress = (title) => titles.add(title)
  const { generate, simulate: run } = await import('../../dist/simulations/src/index.js')
  const world = generate(settingsOf({ peers: 5, queries: 1, transport: 'memory' }), progress)
  await run(world, { signal: new AbortController().signal, progress })
  const steps = ['finding the reference answer', 'asking', 'checking the answer', 'asking again']
  expect([...titles]).toEqual(
    expect.arrayContaining([
      'Generating peers',
      'Starting peers',
      'Loading files',
      ...steps.map((step) => `Queries (${step})`),
    ]),
  )
})
