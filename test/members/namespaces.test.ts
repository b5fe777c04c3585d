/** Daemons in network namespaces of their own: one behind a NAT router, and a partition in which packets just vanish. */
// @module-tag slow
import { execFileSync, spawnSync } from 'node:child_process'
import { expect, onTestFinished, test, vi } from 'vitest'
import { ns, prefixed, scratch } from '../support/peers.js'
import { BIN, shell } from '../support/processes.js'

const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` }
const canMakeNamespaces =
  process.env.NAMESPACES !== undefined ||
  (process.getuid?.() === 0 && spawnSync('unshare', ['--net', 'nft', 'list', 'tables'], { env }).status === 0)

/** `hub` and `x` are on one public network with `router`. Behind that, `a` has a private address. */
function hosts() {
  const nameOf = (host) => `somerdfs-${process.pid}-${host}`
  const ip = (host, line) => execFileSync('ip', ['-n', nameOf(host), ...line.split(' ')], { env })
  const inside = (host) => ['ip', 'netns', 'exec', nameOf(host)]
  const run = (host, ...command) => execFileSync('ip', [...inside(host).slice(1), ...command], { env })
  for (const host of ['internet', 'hub', 'x', 'router', 'a']) {
    execFileSync('ip', ['netns', 'add', nameOf(host)], { env })
    onTestFinished(() => execFileSync('ip', ['netns', 'del', nameOf(host)], { env }) && undefined)
    ip(host, 'link set lo up')
  }
  const wire = (host, address, other, end) => {
    ip(host, `link add wan type veth peer name ${end} netns ${nameOf(other)}`)
    for (const [at, line] of [
      [host, `addr add ${address}/24 dev wan`],
      [host, 'link set wan up'],
      [other, `link set ${end} up`],
    ])
      ip(at, line)
  }
  ip('internet', 'link add switch type bridge')
  ip('internet', 'link set switch up')
  for (const [at, host] of ['hub', 'x', 'router'].entries()) {
    wire(host, `192.0.2.${at + 1}`, 'internet', `to-${host}`)
    ip('internet', `link set to-${host} master switch`)
  }
  wire('a', '10.0.0.2', 'router', 'lan')
  ip('router', 'addr add 10.0.0.1/24 dev lan')
  ip('a', 'route add default via 10.0.0.1')
  run('router', 'sh', '-c', 'echo 1 >/proc/sys/net/ipv4/ip_forward')
  run(
    'router',
    'nft',
    'add table nat; add chain nat out { type nat hook postrouting priority 100; }; add rule nat out oifname wan masquerade',
  )
  const program = (host) => [
    execFileSync('which', ['ip'], { env }).toString().trim(),
    ...inside(host).slice(1),
    process.execPath,
    BIN,
  ]
  return { program, plug: (host, isIn) => ip('internet', `link set to-${host} ${isIn ? 'master switch' : 'nomaster'}`) }
}

test.skipIf(!canMakeNamespaces)(
  'a peer behind NAT takes part in full, and stays in reach through a partition',
  { timeout: 240_000 },
  async () => {
    const [{ dir, file }, { program, plug }] = [scratch(), hosts()]
    const DATA = {
      hub: 'b:mug a a:Jug .',
      x: 'c:x c:p c:y .',
      a: 'a:Jug rdfs:subClassOf a:Vessel . a:jug a a:Jug . a:prices { a:jug a:price 900 }',
    }
    const [at, daemons] = [{}, {}]
    for (const [name, vocabulary] of [
      ['hub', 'b'],
      ['x', 'c'],
      ['a', 'a'],
    ]) {
      const { ok, daemon } = (at[name] = shell(dir, program(name)))
      await ok('init', name, '--namespace', ns(vocabulary))
      await ok('load', name, file(`${name}.trig`, prefixed(DATA[name])))
      daemons[name] = await daemon('serve', name, '--listen', '/ip4/0.0.0.0/tcp/4001')
      if (name !== 'hub') await ok('join', name, (await at.hub.ok('invite', 'hub')).trim())
    }
    const ask = async (name, query, ...flags) => {
      const { status, stdout, stderr } = await at[name].run([
        'query',
        name,
        prefixed(query),
        '--timeout',
        '6',
        ...flags,
      ])
      return {
        status,
        rows: stdout
          .trim()
          .split('\n')
          .slice(1)
          .map((row) => row.replace(/.*#|>/g, ''))
          .sort(),
        stderr,
      }
    }
    const soon = (check) => vi.waitFor(check, { timeout: 90_000, interval: 250 })
    const [VESSELS, PRICES] = ['SELECT ?x { ?x a a:Vessel }', 'SELECT ?p { ?x a:price ?p }']
    const whole = { status: 0, rows: ['jug', 'mug'], stderr: '' }

    await at.a.ok('share', 'a', 'a:prices', '--with', 'x')
    await at.a.ok('mirror', 'allow', 'a', 'hub')
    await at.hub.ok('mirror', 'add', 'hub', 'a')
    expect([await ask('x', VESSELS), (await ask('x', PRICES)).rows, (await ask('hub', PRICES)).rows]).toEqual([
      whole,
      ['900'],
      [],
    ])
    expect(await at.x.ok('status', 'x')).toMatch(/The loss of hub would cut off 1 peer. Link (a with x|x with a)\./)

    // Nothing tells the others that the router is gone. Its peer is only silent.
    plug('router', false)
    await soon(async () =>
      expect(await ask('x', VESSELS)).toEqual({
        ...whole,
        stderr: expect.stringContaining('a is down, and its mirror at hub stood in'),
      }),
    )
    expect(await ask('x', VESSELS, '--fresh')).toMatchObject({ status: 3, stderr: expect.stringContaining('peer a ') })
    plug('router', true)
    await soon(async () => expect(await ask('x', VESSELS, '--fresh')).toEqual(whole))

    // Only the peer behind NAT can open the bypass.
    daemons.hub.child.kill('SIGKILL')
    await soon(async () => expect(await ask('x', PRICES)).toEqual({ status: 0, rows: ['900'], stderr: '' }))
    expect(await ask('x', VESSELS)).toMatchObject({
      status: 3,
      rows: ['jug'],
      stderr: expect.stringContaining('peer hub '),
    })
    expect(await at.x.ok('status', 'x')).toMatch(/Bypasses +to a/)
  },
)
