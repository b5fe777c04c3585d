/** A daemon behind a real nginx, with the configuration of the docs and with the plainest one. */
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { describe, expect, onTestFinished, test } from 'vitest'
import { deferred } from '../../packages/common/src/index.js'
import { served } from '../support/http.js'
import { eventually, network, prefixed, scratch } from '../support/peers.js'
import { ROOT } from '../support/processes.js'
import { times } from '../support/random.js'

const NGINX = process.env.NGINX ?? ['nginx', '/usr/sbin/nginx'].find((name) => spawnSync(name, ['-v']).status === 0)
const DOCUMENTED = /```nginx\n([^`]*)```/.exec(readFileSync(`${ROOT}docs/how-to/reverse-proxy.md`, 'utf8'))[1]
const PLAIN = 'location / { proxy_pass http://127.0.0.1:7373; }'
const query = prefixed('SELECT ?x { ?x a b:C }')

async function behind(location, options, data = { a: ':1 a b:C .', b: ':2 a b:C .' }) {
  const peers = await network(data, 'a-b', 'memory')
  const { url, owner } = await served(peers.a, options)
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  const { dir, file } = scratch()
  chmodSync(dir, 0o755)
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`)
  const settings = file(
    'nginx.conf',
    `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; ${location.replace('http://127.0.0.1:7373', url)} } }`,
  )
  const nginx = spawn(NGINX, ['-p', dir, '-c', settings, '-e', `${dir}/error.log`])
  const closed = once(nginx, 'close')
  onTestFinished(() => nginx.kill('SIGKILL') && closed)
  const outer = `http://127.0.0.1:${port}`
  await eventually(async () => expect((await fetch(`${outer}/health`)).status).toBe(200))
  const post = (form, headers) => fetch(`${outer}/sparql`, { method: 'POST', body: new URLSearchParams(form), headers })
  return { ...peers, outer, owner, post }
}

const rowsOf = async (response) => (await (await response).json()).results.bindings.length

describe.skipIf(NGINX === undefined)('behind nginx', () => {
  test.each([
    ['the plain configuration and --require-token', PLAIN, { requireToken: true }],
    ['that of the docs and --require-token', DOCUMENTED, { requireToken: true }],
    ['that of the docs, though the flag is forgotten', DOCUMENTED, {}],
  ])('with %s, only the token reads', async (_, location, options) => {
    const { outer, owner, post } = await behind(location, options)
    expect((await post({ query })).status).toBe(401)
    for (const route of ['/status', '/links', '/metrics', '/store?default'])
      expect((await fetch(outer + route)).status).toBe(401)
    expect(await rowsOf(post({ query }, owner))).toBe(2)
  })

  test("with --public-read too, anyone reads the peer's own data, and the page may call from its own origin", async () => {
    const { outer, post } = await behind(DOCUMENTED, { requireToken: true, publicRead: true })
    expect(await rowsOf(post({ query }, { Origin: outer }))).toBe(1)
  })

  test('an answer that breaks off at the daemon breaks off at the client', async () => {
    const data = { a: times(40_000, (at) => `:t${at} a b:C .`).join('\n'), b: ':2 a b:C .' }
    const { b, owner, post } = await behind(DOCUMENTED, { requireToken: true }, data)
    const begun = deferred()
    b.member.messenger.serve('fetch', () => begun.promise.then(() => Promise.reject(new Error('out of order'))))
    const response = await post({ query }, owner)
    expect(response.status).toBe(200)
    begun.resolve()
    await expect(response.text()).rejects.toThrow()
  })
})
