import { expect, test } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { frameMessages, Malformed, MessageSplitter } from '../../proto/src/index.js'

test('messages come out as they went in, however the bytes are cut into chunks', () => {
  const { below } = random(SEED)
  for (let round = 0; round < 200; round++) {
    const messages = times(below(20), (at) => Buffer.alloc(below(2 ** below(16)), at + 1))
    const [bytes, splitter, split] = [frameMessages(messages), new MessageSplitter(), []]
    for (let at = 0; at < bytes.length;) {
      splitter.append(bytes.subarray(at, (at += below(2 ** below(15)))))
      if (at < bytes.length && below(2) === 0) continue
      for (let message; (message = splitter.next(2 ** 16));) split.push(message)
    }
    expect(split.map((message, at) => messages[at].equals(message))).toEqual(messages.map(() => true))
  }
})

test('a length is a varint, and one that is too great or has no end is refused before its message comes', () => {
  expect([...frameMessages([new Uint8Array(300)]).subarray(0, 2)]).toEqual([0xac, 0x02])
  const next = (bytes) => {
    const splitter = new MessageSplitter()
    splitter.append(Uint8Array.from(bytes))
    return splitter.next(299)
  }
  expect(next([0xab, 0x02])).toBeUndefined()
  expect(() => next([0xac, 0x02])).toThrow('300 bytes is over the limit of 299')
  expect(() => next(times(6, () => 0x80))).toThrow(Malformed)
})
