/** Real daemons under seeded faults. For a long run: FAULTS=1000 KILLS=200 npx vitest run chaos */
// @module-tag slow
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test, vi } from 'vitest'
import { ns, PREFIXES, scratch } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { Daemon } from '../support/rig.js'

const [FAULTS, KILLS] = [Number(process.env.FAULTS ?? 20), Number(process.env.KILLS ?? 5)]
const FAULTS_BETWEEN_HEALINGS = 25
const [TYPE, SUBCLASS] = [`${PREFIXES.rdf}type`, `${PREFIXES.rdfs}subClassOf`]
const NAMES = ['a', 'b', 'c', 'd', 'e']
const LINKS = ['ab', 'bc', 'cd', 'da', 'bd', 'ce']
/** Each origin and its keeper. Every peer but `d` has a mirror, and `e` shares a graph with `a`. */
const MIRRORS = ['ab', 'bd', 'cd', 'ec']
const GRANTED = `urn:granted ${TYPE} ${ns('e')}C0`
const CLASSES = [...NAMES, 'pub'].flatMap((name) => times(2, (at) => `${ns(name)}C${at}`))

/** A triple is its three IRIs parted by spaces. */
function instances(triples, kind) {
  const parts = triples.map((triple) => triple.split(' '))
  const below = new Set([kind])
  for (const upper of below) for (const [s, p, o] of parts) if (p === SUBCLASS && o === upper) below.add(s)
  return [...new Set(parts.filter(([, p, o]) => p === TYPE && below.has(o)).map(([s]) => s))].sort()
}

const data = (triples) => `DATA { ${triples.map((triple) => `<${triple.replaceAll(' ', '> <')}> .`).join(' ')} }`
const stated = async (daemon) =>
  (await daemon.select('SELECT * { ?s ?p ?o }', { local: true, entailment: 'none' })).rows

test(
  `through ${FAULTS} faults no row is invented, no gap is silent, no write is lost, and healing makes all exact`,
  { timeout: 120_000 + FAULTS * 10_000 },
  async () => {
    const dice = random(SEED)
    const { dir } = scratch()
    const daemons = await Promise.all(NAMES.map((name) => Daemon.create(dir, name)))
    await Promise.all(daemons.map((daemon) => daemon.start()))
    for (const link of LINKS) await daemons[NAMES.indexOf(link[0])].join(daemons[NAMES.indexOf(link[1])])

    const named = (name) => daemons[NAMES.indexOf(name)]
    for (const [origin, keeper] of MIRRORS) {
      await named(origin).call('/allow-mirror', new URLSearchParams({ peer: keeper }))
      await named(keeper).call('/add-mirror', new URLSearchParams({ peer: origin }))
    }
    await named('e').update(`INSERT DATA { GRAPH <urn:graph> { <${GRANTED.replaceAll(' ', '> <')}> } }`)
    await named('e').call('/share', new URLSearchParams({ graph: 'urn:graph', with: 'a' }))
    const grantedTo = ({ name }) => (name === 'a' ? [GRANTED] : [])

    /** For each daemon: what it has acknowledged, and what it holds if a write that it did not acknowledge went in. */
    const held = new Map(daemons.map((daemon) => [daemon, { sure: [], maybe: undefined }]))
    /** Since the last healing: the triples that any peer has held, and what each has held throughout. */
    let [everHeld, stable] = [new Set(), new Map(daemons.map((daemon) => [daemon, []]))]
    const tally = { queries: 0, incomplete: 0, mirrored: 0, writes: 0, interrupted: 0, healings: 0 }
    const among = (state) => daemons.filter((daemon) => daemon.state === state)

    async function write(daemon, interrupt) {
      const record = held.get(daemon)
      const kind = () => (dice.chance(0.5) ? `${ns(daemon.name)}C${dice.below(2)}` : dice.pick(CLASSES))
      const fresh = times(1 + dice.below(3), () =>
        dice.chance(0.3)
          ? `${kind()} ${SUBCLASS} ${dice.pick(CLASSES)}`
          : `urn:t:${dice.below(dice.chance(0.1) ? 4 : 1e6)} ${TYPE} ${kind()}`,
      )
      const gone = record.sure.filter((triple) => dice.chance(triple.includes(SUBCLASS) ? 0.25 : 0.1))
      record.maybe = [...new Set([...record.sure.filter((triple) => !gone.includes(triple)), ...fresh])].sort()
      for (const triple of fresh) everHeld.add(triple)
      stable.set(
        daemon,
        stable.get(daemon).filter((triple) => !gone.includes(triple)),
      )
      const writing = daemon.update(`DELETE ${data(gone)} ; INSERT ${data(fresh)}`).then(
        () => Object.assign(record, { sure: record.maybe, maybe: undefined }) && tally.writes++,
        (error) => (daemon.state === 'dead' && !error.status ? tally.interrupted++ : Promise.reject(error)),
      )
      await Promise.all([writing, interrupt?.()])
    }

    async function revive(daemon) {
      await daemon.start()
      const [record, found] = [held.get(daemon), await stated(daemon)]
      expect([record.sure, record.maybe], `what ${daemon.name} holds after a restart`).toContainEqual(found)
      Object.assign(record, { sure: found, maybe: undefined })
    }

    async function query(daemon) {
      const kind = dice.pick(CLASSES)
      // An aggregate goes to the holders as a subplan, and the plain pattern as a scan.
      const isListed = dice.chance(0.5)
      const selected = isListed ? '(GROUP_CONCAT(STR(?x)) AS ?all)' : '?x'
      const options = { timeout: 1, fresh: dice.chance(0.2) }
      const { rows: given, missing, mirrored } = await daemon.select(`SELECT ${selected} { ?x a <${kind}> }`, options)
      const rows = given.flatMap((row) => row.split(' ')).filter(Boolean)
      expect(new Set(rows).size, 'a thing is given twice').toBe(rows.length)
      // A fact that has been deleted may come only from a mirror.
      const past = [...everHeld].filter((triple) => mirrored !== undefined || triple.includes(SUBCLASS))
      const present = [...held.values()].flatMap(({ sure, maybe = [] }) => [...sure, ...maybe])
      const possible = [...past, ...present, ...grantedTo(daemon)]
      expect(options.fresh && mirrored !== undefined, 'a mirror stood in under fresh').toBe(false)
      if (mirrored !== undefined) tally.mirrored++
      const where = `${kind} at ${daemon.name}, seed ${SEED}, query ${tally.queries++}`
      expect(instances(possible, kind), where).toEqual(expect.arrayContaining(rows))
      if (missing === null)
        expect(rows, where).toEqual(
          expect.arrayContaining(instances([...stable.values(), grantedTo(daemon)].flat(), kind)),
        )
      else tally.incomplete++
    }

    async function heal() {
      for (const daemon of daemons) daemon.proxy.isOpen = true
      for (const daemon of among('frozen')) daemon.freeze(false)
      await Promise.all(among('dead').map(revive))
      const isLinked = async (daemon) => {
        const { problems, mirrors } = (await daemon.call('/status')).json
        expect([problems, mirrors.kept.filter(({ state }) => state !== 'current')]).toEqual([[], []])
      }
      await vi.waitFor(() => Promise.all(daemons.map(isLinked)), { timeout: 60_000, interval: 100 })
      const all = [...held.values()].flatMap(({ sure }) => sure)
      const isExact = async (daemon) => {
        for (const kind of CLASSES)
          expect(await daemon.select(`SELECT ?x { ?x a <${kind}> }`), `${kind} at ${daemon.name}`).toEqual({
            rows: instances([...all, ...grantedTo(daemon)], kind),
            missing: null,
          })
      }
      await vi.waitFor(() => Promise.all(daemons.map(isExact)), { timeout: 20_000, interval: 250 })
      for (const [origin, keeper] of MIRRORS)
        await named(keeper).call('/add-mirror', new URLSearchParams({ peer: origin }))
      everHeld = new Set(all)
      stable = new Map(daemons.map((daemon) => [daemon, held.get(daemon).sure]))
      tally.healings++
    }

    // Both ends of a link that move before they meet again need a new ticket, so one peer moves between healings.
    let hasMoved = false
    const faults = [
      (daemon) => daemon.kill(),
      (daemon) => write(daemon, () => sleep(dice.below(12)).then(() => daemon.kill())),
      async (daemon) => {
        await daemon.kill('SIGTERM')
        if (!hasMoved) await daemon.move()
        hasMoved = true
      },
      (daemon) => daemon.freeze(true),
      ...times(3, () => (daemon) => [daemon, dice.pick(daemons)].forEach(({ proxy }) => proxy.cut())),
      ...times(
        2,
        () =>
          ({ proxy }) =>
            Promise.resolve(proxy.cut()).then(() => (proxy.isOpen = true)),
      ),
    ]
    for (const daemon of [...daemons, ...daemons, ...daemons]) await write(daemon)
    await heal()
    for (let done = 1; done <= FAULTS; done++) {
      // The fault comes while one peer is asking.
      const [asker, ...others] = among('up').toSorted(() => dice.below(3) - 1)
      await Promise.all([query(asker), sleep(dice.below(6)).then(() => dice.pick(faults)(dice.pick(others)))])
      if (dice.chance(0.5)) dice.pick(daemons).proxy.isOpen = true
      if (dice.chance(0.7)) for (const daemon of among('frozen')) daemon.freeze(false)
      if (dice.chance(0.5)) await write(dice.pick(among('up')))
      await query(dice.pick(among('up')))
      if (among('up').length <= 2 || dice.chance(0.3)) {
        for (const daemon of among('frozen')) daemon.freeze(false)
        await Promise.all(among('dead').map(revive))
      }
      if (done % FAULTS_BETWEEN_HEALINGS === 0 || done === FAULTS) await heal().then(() => (hasMoved = false))
    }
    await Promise.all(daemons.map((daemon) => daemon.kill('SIGTERM')))
    expect(daemons.map(({ log }) => log).join('')).toBe('')
    expect(Math.min(tally.incomplete, tally.mirrored)).toBeGreaterThan(0)
    expect(tally.incomplete).toBeLessThan(tally.queries)
    if (process.env.FAULTS !== undefined) console.log(tally)
  },
)

test(
  `through ${KILLS} kills during writes, each write is whole or absent, and none that was acknowledged is lost`,
  { timeout: 120_000 + KILLS * 10_000 },
  async () => {
    const dice = random(SEED)
    const daemon = await Daemon.create(scratch().dir, 'a')
    /** How many triples each batch has. */
    const [acknowledged, doubtful] = [new Map(), new Map()]
    const tally = { acknowledged: 0, interrupted: 0, wentIn: 0 }
    let batches = 0
    async function writeUntilKilled(isLoading) {
      while (daemon.state === 'up') {
        const [batch, size] = [
          `urn:batch:${batches++}`,
          isLoading ? dice.pick([500, 5_000, 30_000]) : 1 + dice.below(20),
        ]
        const triples = times(size, (at) => `<${batch}:${'long'.repeat(at % 20)}${at}> a:in <${batch}> .`).join('\n')
        doubtful.set(batch, size)
        try {
          await (isLoading ? daemon.load(`${batch}.ttl`, triples) : daemon.update(`INSERT DATA { ${triples} }`))
          acknowledged.set(batch, size)
          doubtful.delete(batch)
          tally.acknowledged++
        } catch (error) {
          if (daemon.state === 'up' || error.status) throw error
        }
      }
    }

    for (let kills = 0; ; kills++) {
      await daemon.start()
      const { rows } = await daemon.select('SELECT ?batch (COUNT(*) AS ?n) { ?x a:in ?batch } GROUP BY ?batch')
      for (const [batch, size] of doubtful) {
        tally.interrupted++
        if (rows.some((row) => row.startsWith(`${batch} `)))
          tally.wentIn += Number(Boolean(acknowledged.set(batch, size)))
      }
      doubtful.clear()
      expect(rows, `after kill ${kills}, seed ${SEED}`).toEqual(
        Array.from(acknowledged, (pair) => pair.join(' ')).sort(),
      )
      if (kills === KILLS) break
      await Promise.all([
        writeUntilKilled(true),
        writeUntilKilled(false),
        sleep(100 + dice.below(700)).then(() => daemon.kill()),
      ])
    }
    expect(tally.interrupted).toBeGreaterThanOrEqual(KILLS)
    if (process.env.KILLS !== undefined) console.log(tally)
  },
)
