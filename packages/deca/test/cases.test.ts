import { expect, test, vi } from 'vitest'
import { Deadline, deferred } from '../../common/src/index.js'
import { Theory } from '../src/clauses/theory.js'
import { ANY_CLAUSE, Cases, DEFAULT_BUDGET } from '../src/index.js'

const name = (id) => ({ id, name: id })
const clause = (text, id) => ({ literals: text.split(' '), author: name(id) })
const brief = { logic: '', without: [], trunk: ['a:go'], field: ANY_CLAUSE, explain: false, budget: DEFAULT_BUDGET }

/** Starts a search that goes from a to b to c, and waits until c has answered. The answer is held on its way. */
async function searchWithReplyInFlight() {
  const [answered, released] = [deferred(), deferred()]
  const peers = {}
  for (const [id, texts] of Object.entries({ a: [], b: ['-b:x c:x'], c: ['-c:x c:y'] })) {
    const theory = new Theory()
    for (const text of texts) theory.add(clause(text, id))
    const solver = {
      self: name(id),
      clauses: (literal) => theory.against(literal),
      others: (literal) => (literal[0] === id ? [] : [name(literal[0])]),
    }
    const post = async (to, request, callOptions) => {
      const reply = await peers[to.id].receive(name(id), request, callOptions)
      if (to.id !== 'c' || !reply.joined) return reply
      answered.resolve(request.search)
      await released.promise
      return reply
    }
    peers[id] = new Cases(name(id), () => solver, post)
  }
  const controller = new AbortController()
  const callOptions = { deadline: new Deadline(600_000), signal: controller.signal }
  const found = []
  const start = { clause: clause('-a:go b:x a:stop', 'a'), peer: name('a') }
  const ended = peers.a.ask(brief, [start], (literals) => found.push(literals.toSorted().join(' ')), callOptions)
  const search = await answered.promise
  const sizes = () => Object.values(peers).map(({ size }) => size)
  expect(sizes()).toEqual([1, 1, 1])
  return { peers, search, callOptions, controller, ended, found, sizes, release: released.resolve }
}

test('a peer is told of the end even if its word that it had joined was never heard', async () => {
  const { controller, ended, sizes } = await searchWithReplyInFlight()
  controller.abort()
  await ended
  await vi.waitFor(() => expect(sizes()).toEqual([0, 0, 0]), 5_000)
})

test('only the peer that brought one into a search can end its part', async () => {
  const { peers, search, callOptions, ended, found, sizes, release } = await searchWithReplyInFlight()
  await peers.a.receive(name('c'), { search }, callOptions)
  await peers.b.receive(name('c'), { search }, callOptions)
  await peers.c.receive(name('a'), { search }, callOptions)
  expect(sizes()).toEqual([1, 1, 1])
  release()
  expect((await ended).gaps).toEqual([])
  expect(found).toContain('a:stop c:y')
  await vi.waitFor(() => expect(sizes()).toEqual([0, 0, 0]), 5_000)
})
