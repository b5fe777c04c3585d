import { expect, onTestFinished, test } from 'vitest'
import { Deadline } from '../../common/src/index.js'
import { wire } from '../../proto/src/index.js'
import { Channel } from '../src/channel.js'
import { IDLE_TICKS, PING_TICKS } from '../src/limits.js'

/** At which ticks a channel to a peer that says nothing sends a ping, and is closed. */
function eventsOf({ isInProcess, isWaiting }) {
  const events = []
  let tick = 0
  const send = (bytes) => wire.frame.decode(bytes).method === 'ping' && events.push(`ping ${tick}`)
  const stream = { isInProcess, send, listen: () => undefined, abort: () => undefined }
  const channel = new Channel(stream, { id: 'b', name: 'b' }, undefined, () => events.push(`close ${tick}`))
  onTestFinished(() => channel.close('the test is over'))
  if (isWaiting)
    channel.call({ method: 'ask', body: new Uint8Array() }, { deadline: new Deadline(60_000) }).catch(() => undefined)
  for (tick = 1; tick <= 2 * (IDLE_TICKS + PING_TICKS); tick++) channel.tick()
  return events
}

test.each([false, true])('a reply must be due for a whole tick before a ping (in one process: %s)', (isInProcess) => {
  expect(eventsOf({ isInProcess, isWaiting: true })).toEqual(['ping 2', `close ${1 + PING_TICKS}`])
})

test('an idle link is pinged only if it could break unnoticed', () => {
  expect(eventsOf({ isInProcess: false })).toEqual([`ping ${IDLE_TICKS}`, `close ${IDLE_TICKS + PING_TICKS}`])
  expect(eventsOf({ isInProcess: true })).toEqual([])
})
