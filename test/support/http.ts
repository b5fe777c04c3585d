import { onTestFinished } from 'vitest'
import { listen } from '../../packages/http/src/index.js'

/** Serves a peer on loopback, and returns its URL with ways to call it. */
export async function served(peer, options = {}) {
  const server = await listen({ address: '127.0.0.1:0', ...options })
  onTestFinished(() => server.close())
  const url = server.mount(peer)
  const owner = { Authorization: `Bearer ${peer.identity.token}` }
  const post = (route, form, headers = {}) =>
    fetch(url + route, { method: 'POST', body: new URLSearchParams(form), headers })
  return { url, owner, post }
}
