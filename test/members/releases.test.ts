/** Beside real peers of the first release, which seals nothing. RELEASE names a folder in which that has been built. */
// @module-tag slow
import { describe, expect, test } from 'vitest'
import { eventually, ns, prefixed, scratch } from '../support/peers.js'
import { shell } from '../support/processes.js'

const { RELEASE } = process.env

const DATA = {
  a: 'b:Cup rdfs:subClassOf a:Cup . a:cup a a:Cup .',
  b: 'b:cup a b:Cup .',
  c: 'c:Cup rdfs:subClassOf b:Cup . c:cup a c:Cup . c:prices { c:cup c:price 900 }',
}
const CUPS = prefixed('SELECT ?x { ?x a a:Cup }')

/** The chain a - b - c, in which one is of the earlier release. */
async function chain(old) {
  const [{ dir, file }, at, daemons] = [scratch(), {}, {}]
  let last
  for (const name of Object.keys(DATA)) {
    const { ok, daemon } = (at[name] =
      name === old ? shell(dir, [process.execPath, `${RELEASE}/dist/packages/cli/src/main.js`]) : shell(dir))
    await ok('init', name, '--namespace', ns(name))
    await ok('load', name, file(`${name}.trig`, prefixed(DATA[name])))
    daemons[name] = await daemon('serve', name)
    if (last !== undefined) await ok('join', name, (await at[last].ok('invite', last)).trim())
    last = name
  }
  const restart = async (name, ...flags) => {
    daemons[name].child.kill()
    await daemons[name].exited
    daemons[name] = await at[name].daemon('serve', name, ...flags)
  }
  const ask = async (name, query = CUPS) => {
    const { status, stdout, stderr } = await at[name].run(['query', name, query])
    return { status, rows: stdout.trim().split('\n').length - 1, stderr }
  }
  const status = async (name) => JSON.parse(await at[name].ok('status', name, '--json'))
  return { at, restart, ask, status }
}

describe.skipIf(RELEASE === undefined)('with a peer of the first release', () => {
  test('on the way, those around it still seal, and sealed-only refuses its link', async () => {
    const { at, restart, ask, status } = await chain('b')
    for (const name of ['a', 'b', 'c']) expect(await ask(name)).toEqual({ status: 0, rows: 3, stderr: '' })
    expect((await status('a')).unprotected).toMatchObject([{ name: 'b' }])
    await at.c.ok('share', 'c', 'c:prices', '--with', 'a')
    const PRICES = prefixed('SELECT * { ?x c:price ?p }')
    expect([(await ask('a', PRICES)).rows, (await ask('b', PRICES)).rows]).toEqual([1, 0])
    expect((await at.c.run(['share', 'c', 'c:prices', '--with', 'b'])).stderr).toContain('must be upgraded first')
    await restart('a', '--sealed-only')
    expect(await ask('a')).toMatchObject({ status: 3, stderr: expect.stringContaining('peer b ') })
    expect(await at.a.ok('status', 'a')).toContain('a is sealed-only, and b runs a release that seals nothing')
  })

  test('behind a relay, it is named as not protected, and sealed-only neither believes nor serves it', async () => {
    const { at, restart, ask } = await chain('c')
    for (const name of ['a', 'c']) expect(await ask(name)).toEqual({ status: 0, rows: 3, stderr: '' })
    expect(await at.a.ok('status', 'a')).toMatch(/Not protected +c /)
    await restart('a', '--sealed-only')
    expect(await ask('a')).toMatchObject({
      status: 3,
      rows: 2,
      stderr: expect.stringContaining('c could not be heard under seal'),
    })
    await eventually(async () =>
      expect(await ask('c')).toMatchObject({ status: 3, stderr: expect.stringContaining('peer a ') }),
    )
    expect(await at.a.ok('status', 'a')).toMatch(/Not protected +c /)
  })
})
