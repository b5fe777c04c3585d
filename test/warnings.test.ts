/** What an answer says besides its rows. */
import { expect, test } from 'vitest'
import { describeExplanation, peerOf } from '../packages/peer/src/index.js'
import { served } from './support/http.js'
import { parsed, startPeer } from './support/peers.js'

test('a warning reaches the library, the header and the explanation, once', async () => {
  const a = await startPeer('a')
  const warning = { kind: 'odd', text: 'café, 100%\r\nX: y' }
  const inquire = a.member.inquire.bind(a.member)
  a.member.inquire = (...given) => {
    const inquiry = inquire(...given)
    inquiry.warnings.push(warning, { ...warning })
    return inquiry
  }
  const heard = []
  expect(await peerOf(a).queryBoolean('ASK {}', { onWarning: (each) => heard.push(each) })).toBe(true)
  expect(heard).toEqual([warning])

  const response = await (await served(a)).post('/sparql', { query: 'ASK {}' })
  expect(response.status).toBe(200)
  expect(response.headers.get('Somerdfs-Warning')).toBe('odd: caf%C3%A9%2C 100%25%0D%0AX: y')

  const explanation = await a.explain(parsed(a, 'ASK {}'), {})
  expect(explanation.warnings).toEqual([warning])
  expect(describeExplanation(explanation)).toContain('Warning: café')
})
