import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { SEED, times } from '../../../test/support/random.js'
import { negate } from '../src/clauses/literal.js'
import { resolve, Theory } from '../src/clauses/theory.js'
import { Consequences } from '../src/propagation/findings.js'
import { MOST_GATHERED, Visit } from '../src/propagation/wave.js'

const PEERS = 4
const name = (id) => ({ id: String(id), name: String(id) })
const ownerOf = (literal) => literal.replace('-', '')[0]
const literals = times(PEERS * 2, (at) => `${at >> 1}v${at & 1}`).flatMap((variable) => [variable, `-${variable}`])
const literal = fc.constantFrom(...literals)
const theories = fc.array(fc.uniqueArray(literal, { minLength: 2, maxLength: 2 }), { maxLength: 14 })

/** Runs a search among peers that each keep the clauses on their variables. `deliver` carries each message. */
async function search(clauses, input, deliver) {
  const visits = times(PEERS, (id) => {
    const theory = new Theory()
    for (const pair of clauses) {
      if (pair.map(ownerOf).includes(String(id))) theory.add({ literals: pair, why: pair, author: name(id) })
    }
    const referrals = (each) => (ownerOf(each) === String(id) ? [] : [name(ownerOf(each))])
    const find = (each) => ({
      literal: each,
      ...resolve(each, theory.against(each)),
      facts: 0,
      referrals: referrals(each),
      owned: true,
    })
    return new Visit({ find, towards: () => [] })
  })
  const sent = []
  const solicit = async (id, solicitation, from) => {
    const { findings, replies } = await visits[id].solicit(solicitation, from, (next, onward) => {
      sent.push(...onward.literals.map((each) => `${id}→${next} ${each}`))
      return deliver(() => solicit(next, onward, id))
    })
    return [...findings.map((finding) => [name(id), finding]), ...replies.flat()]
  }
  const consequences = new Consequences()
  for (const [peer, finding] of await solicit(ownerOf(input), { literals: [input], detours: [] }))
    consequences.record(peer, finding)
  const found = consequences.implicates(input).map((derivation) => derivation.literal)
  return { found: found.sort(), sent, whole: found.every((each) => consequences.unheard(each).length === 0) }
}

function propagate(clauses, input) {
  const units = new Set([input])
  for (const unit of units) {
    for (const [a, b] of clauses) {
      if (a === negate(unit)) units.add(b)
      if (b === negate(unit)) units.add(a)
    }
  }
  return [...units].sort()
}

test('finds what unit propagation over all the clauses does, in any order of delivery, sending nothing twice', () =>
  fc.assert(
    fc.asyncProperty(theories, literal, fc.scheduler(), async (clauses, input, scheduler) => {
      const deliver = (send) => scheduler.schedule(Promise.resolve()).then(send)
      const { found, sent, whole } = await scheduler.waitFor(search(clauses, input, deliver))
      expect(found).toEqual(propagate(clauses, input))
      expect(new Set(sent).size).toBe(sent.length)
      expect(whole).toBe(true)
    }),
    { seed: SEED, numRuns: 300 },
  ))

test('never takes a search for whole when a lost reply has cost it an implicate', async () => {
  let short = 0
  await fc.assert(
    fc.asyncProperty(theories, literal, fc.infiniteStream(fc.boolean()), async (clauses, input, losses) => {
      const { found, whole } = await search(clauses, input, async (send) => {
        const reply = await send()
        return losses.next().value ? [] : reply
      })
      if (found.length === propagate(clauses, input).length) return
      short++
      expect(whole).toBe(false)
    }),
    { seed: SEED, numRuns: 300 },
  )
  expect(short).toBeGreaterThan(0)
})

/** A peer that refers every literal to one neighbour, whose replies the test gives. */
function relay() {
  const find = (each) => ({ literal: each, steps: [], splits: [], facts: 0, referrals: [name('next')], owned: true })
  const visit = new Visit({ find, towards: () => [] })
  const asked = []
  const solicit = (from, given, detours = []) =>
    visit.solicit({ literals: given, detours }, from, () => new Promise((reply) => asked.push({ from, reply })))
  return { asked, solicit }
}

test('an engaged peer acknowledges a solicitation at once, and reports it in the reply to the first', async () => {
  const { asked, solicit } = relay()
  const first = solicit('a', ['x'])
  expect(await solicit('b', ['y'])).toEqual({ findings: [], replies: [] })
  asked[0].reply('of x')
  expect(await Promise.race([first, nextTurn('open')])).toBe('open')
  asked[1].reply('of y')
  expect(await first).toMatchObject({ findings: [{ literal: 'x' }, { literal: 'y' }], replies: ['of x', 'of y'] })

  const later = solicit('b', ['z'])
  asked[2].reply('of z')
  expect((await later).replies).toEqual(['of z'])
  expect(asked.map(({ from }) => from)).toEqual(['a', 'a', 'b'])
})

test.each([
  ['has a detour', ['x'], [{ route: [], literals: ['z'] }]],
  ['would add to a reply that is full', times(MOST_GATHERED, String), []],
])('a solicitation that %s gets a reply of its own', async (_, earlier, detours) => {
  const { asked, solicit } = relay()
  void solicit('a', earlier)
  await vi.waitFor(() => expect(asked).toHaveLength(1), { interval: 1 })
  const second = solicit('b', ['y'], detours)
  asked[1].reply('of y')
  expect((await second).replies).toEqual(['of y'])
})
