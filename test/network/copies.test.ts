/** Two folders with one key: a peer, and a backup or a copy of it. */
import { cpSync } from 'node:fs'
import { expect, test } from 'vitest'
import { restore } from '../../packages/peer/src/folder/restore.js'
import { answer, eventually, folders, link, source, startPeer, update } from '../support/peers.js'

/** The chain c - b - a, and a second folder of a's that is out of date. */
async function copied(how) {
  const [home, neighbour] = await folders('a', 'b')
  const [a, b, c] = [await startPeer(home), await startPeer(neighbour), await startPeer('c')]
  await b.load([source(':x a b:Own .')])
  await link(a, b, 'a:C rdfs:subClassOf b:C . a:D rdfs:subClassOf b:D . :old a a:C .')
  await link(c, b, 'b:C rdfs:subClassOf c:C .')
  if (how === 'restored') await restore(`${home}-2`, { name: 'backup', bytes: a.backup() })
  await a.stop()
  if (how === 'copied') cpSync(home, `${home}-2`, { recursive: true })
  const real = await startPeer(home)
  await update(real, 'INSERT DATA { :new a a:C }')
  return { real, b, c, home, neighbour, other: `${home}-2` }
}

const warnings = async (peer, text) => (await answer(peer, text)).run.warnings.filter(({ kind }) => kind === 'copies')
const problems = (peer) => peer.status().problems.filter(({ kind }) => kind === 'copies')
const FAR = 'SELECT ?x { ?x a c:C }'

test.each(['restored', 'copied'])('a %s peer just works, until the original comes back after it', async (how) => {
  const { real, b, c, home, other } = await copied(how)
  await real.stop()
  for (let start = 0; start < 2; start++) {
    const copy = await startPeer(other)
    expect((await answer(c, FAR)).rows).toHaveLength(1)
    expect([problems(b), await warnings(c, FAR)]).toEqual([[], []])
    await copy.stop()
  }
  await startPeer(home)
  expect(problems(b)).toMatchObject([{ text: expect.stringContaining('Two copies of a') }])
  await eventually(async () => expect(await warnings(c, FAR)).toHaveLength(1))
  await b.member.linkAdmin.settle('a')
  expect([problems(b), await warnings(b, FAR), await warnings(c, FAR)]).toEqual([[], [], []])
  await expect(b.member.linkAdmin.settle('a')).rejects.toThrow('nothing to settle')
})

test('while a stale copy has the link, answers that use it are warned of, near and far, and after a restart', async () => {
  const { real, b, c, home, neighbour, other } = await copied('restored')
  await real.stop()
  await startPeer(other)
  await answer(c, FAR)
  const refused = await startPeer(home)
  await refused.stop()
  expect(problems(b)).toHaveLength(1)
  // A pattern for which it has only axioms, or claims to have no facts, uses it too. Twice, since reformulations are kept.
  for (const text of [FAR, FAR, 'SELECT ?x { ?x a b:D }', 'SELECT ?x { ?x a b:D }'])
    for (const asker of [b, c])
      await eventually(async () =>
        expect(await warnings(asker, text), text).toMatchObject([
          { text: expect.stringMatching(/b has seen two copies of a/) },
        ]),
      )
  expect(await warnings(c, 'SELECT ?x { ?x a b:Own }')).toEqual([])
  await b.stop()
  expect(problems(await startPeer(neighbour))).toHaveLength(1)
})
