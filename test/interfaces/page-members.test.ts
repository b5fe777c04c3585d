/** Sharing, mirrors, expelling and the network's weak points on the web page, in Chromium, against real peers. */
// @module-tag slow
import { describe, expect, test } from 'vitest'
import { CHROMIUM } from '../../scripts/browser.js'
import { expectAccessible, useBrowser } from '../support/page.js'
import { ask, eventually, isDown, link, network, source, startPeer, update } from '../support/peers.js'

const MUSEUMS = {
  a: 'a:Work a rdfs:Class .',
  b: 'b:Canvas rdfs:subClassOf a:Work . :lilies a b:Canvas .',
  c: 'c:Oil rdfs:subClassOf b:Canvas . :storm a c:Oil .',
}
const WORKS = 'SELECT ?x { ?x a a:Work }'
const VAULT = 'http://things.example/vault'
const MARKUP = '<img src=x onerror=alert(1)>'

const idOf = (peer) => peer.identity.id
const blockedAt = (peer) => peer.status().blocked.map(({ name }) => name)
const fillVault = (peer) => update(peer, 'INSERT DATA { GRAPH :vault { :hidden a c:Oil } }')

describe.skipIf(!CHROMIUM)('members on the web page', () => {
  const open = useBrowser()

  async function manage(peer, options) {
    const tab = await open(peer, { view: 'members', token: peer.identity.token }, options)
    return {
      ...tab,
      async pick(label, other, verb) {
        await tab.page.getByLabel(label).selectOption(idOf(other))
        await tab.button(verb).press('Enter')
      },
      async confirm(name) {
        await tab.button(name).press('Enter')
        await tab.button(/^Really /).press('Enter')
      },
    }
  }

  test('a private graph is shared with a member that is no neighbour, and taken back', async () => {
    const { a, b, c } = await network(MUSEUMS, 'a-b b-c')
    await fillVault(c)
    await c.viewEditor.addView('urn:view:oils', 'CONSTRUCT WHERE { ?s ?p ?o }', {})
    const { page, sees, button, card, confirm } = await manage(c)
    await page.getByLabel('Graph to share').selectOption(VAULT)
    expect(await page.getByLabel('Graph to share').locator('option').allInnerTexts()).toEqual([
      'Graph to share…',
      VAULT,
    ])
    await button('Share').click()
    await sees('Name at least one peer')
    await page.getByRole('checkbox', { name: idOf(a) }).press('Space')
    await button('Share').press('Enter')
    await sees(`${VAULT} is now shared with a.`)
    await card('Sharing').getByText('1 triple, shared with').waitFor()
    expect(await ask(a, WORKS)).toEqual([':hidden', ':lilies', ':storm'])
    expect(await ask(b, WORKS)).toEqual([':lilies', ':storm'])
    await (await manage(a)).sees('about 1 triple')

    await confirm(`Unshare ${VAULT} with a`)
    await sees('No graph is shared')
    expect(await ask(a, WORKS)).toEqual([':lilies', ':storm'])

    await b.stop()
    await isDown(c)
    await page.getByRole('checkbox', { name: idOf(b) }).check()
    await button('Share').click()
    await sees('not yet told')
  })

  test('a mirror is allowed and added, stands in for its origin and says so, unless the query is fresh', async () => {
    const { a, b, c } = await network(MUSEUMS, 'a-b b-c')
    const [keeper, origin] = [await manage(b), await manage(c)]
    await keeper.pick('Neighbour to copy', c, 'Add mirror')
    await keeper.card('Mirrors').getByRole('alert').waitFor()
    await origin.pick('Neighbour to allow', b, 'Allow')
    await origin.sees('b may now mirror this peer')
    await keeper.button('Try again').click()
    for (const text of ['This peer now mirrors c', /2 triples in \d+ kB, last confirmed \d+ seconds? ago/, /^current$/])
      await keeper.sees(text)
    await origin.sees(/last asked \d+ seconds? ago/)

    const { page, sees, button, column, view } = await open(a, { query: WORKS })
    await sees('2 rows')
    expect(await page.getByText(/stood in|uses a mirror/).count()).toBe(0)
    await c.stop()
    await isDown(b)
    await keeper.sees('origin not connected')
    await button('Run').click()
    for (const text of ['A mirror stood in for c', /its copy at b is \d+ seconds? old/, 'uses a mirror'])
      await sees(text)
    expect((await column(1)).sort()).toEqual([':lilies', ':storm'])
    expect(await page.getByRole('alert').count()).toBe(1)
    await expectAccessible(page, 'the notice')
    await button('CSV').click()
    await sees('stood in for c in the file')
    await button(':storm').click()
    await page.getByRole('dialog').getByText('A mirror stood in for c').waitFor()
    await button('Close').click()
    await view('Why')
    await page.getByRole('region').getByText('its mirror at b stood in').filter({ visible: true }).waitFor()
    await view('Query')

    await page.locator('summary', { hasText: 'Peers' }).click()
    await page.getByLabel('Fresh facts only').check()
    await button('Run').click()
    await sees('This answer is incomplete. Missing: c')
    await page.reload()
    await sees('This answer is incomplete. Missing: c')
    expect(await page.getByLabel('Fresh facts only').isChecked()).toBe(true)

    await keeper.confirm('Remove mirroring with c')
    await keeper.sees('Deleted the copy of c')
    expect(b.status().mirrors.kept).toEqual([])
  })

  test("shows a copy's progress, and then its problem as text", async () => {
    const { b, c } = await network(MUSEUMS, 'a-b b-c')
    await c.member.mirroring.allow('b')
    const held = Promise.withResolvers()
    const request = b.member.messenger.request.bind(b.member.messenger)
    b.member.messenger.request = (route, method, ...rest) =>
      method === 'blobs' ? held.promise : request(route, method, ...rest)
    const { page, sees, pick, card } = await manage(b)
    await pick('Neighbour to copy', c, 'Add mirror')
    for (const text of ['being copied', /0 of \d+ parts?/, 'no whole copy yet']) await sees(text)
    await expectAccessible(page, 'copying')
    held.reject(new Error(MARKUP))
    await card('Mirrors').getByRole('listitem').getByText(MARKUP).waitFor()
    expect(await page.locator('main img').count()).toBe(0)
  })

  test('an expulsion is confirmed, followed by choice of admin or by hand, and undone', async () => {
    const { a, b, c, d } = await network({ ...MUSEUMS, d: '' }, 'a-b a-c a-d b-d')
    const [admin, follower, other] = [await manage(a), await manage(b), await manage(c)]
    await follower.pick('Member to follow', a, 'Add admin')
    await follower.sees('now follows the expulsions of a')

    await admin.pick('Member to expel', d, 'Expel')
    await admin.page.getByRole('dialog').getByText(idOf(d)).waitFor()
    await expectAccessible(admin.page, 'the confirmation')
    await admin.page.keyboard.press('Escape')
    await admin.page.getByRole('dialog').waitFor({ state: 'detached' })
    expect(a.status().expulsions).toEqual([])
    await admin.button('Expel').press('Enter')
    await admin.button('Expel it').press('Enter')
    for (const text of ['Expelled d.', 'Asked for by this peer']) await admin.sees(text)
    await eventually(() => expect([a, b, c].map(blockedAt)).toEqual([['d'], ['d'], []]))
    await follower.button('Refresh').click()
    await follower.sees('followed: blocked here')
    await other.button('Refresh').click()
    await other.sees('not followed')
    await other.confirm('Block d')
    await other.sees('followed: blocked here')

    await admin.confirm('Undo the expulsion of d')
    await admin.sees('d is no longer expelled')
    await eventually(() => expect([a, b, c].map(blockedAt)).toEqual([[], [], ['d']]))
    await follower.confirm('Remove the admin a')
    await follower.sees('There are no admins')
    expect(b.status().admins).toEqual([])
  })

  test('the map marks cut peers, suggested links and unprotected peers', async () => {
    const { a, d } = await network({ ...MUSEUMS, d: '' }, 'a-b b-c b-d a-d')
    // This is what the greeting of an earlier release leaves.
    a.member.directory.links.get(idOf(d)).seals = false
    const { page, sees, view } = await open(a, { view: 'network' })
    await sees(/The loss of b would cut off 1 peer. Link [ad] with c./)
    await sees('Not protected: d')
    const drawn = (selector) =>
      page.evaluate(`document.querySelector('.canvas')._cyreg?.cy.$('${selector}').map((each) => each.data('name'))`)
    await expect.poll(() => drawn('.cut'), { timeout: 20_000 }).toEqual(['b'])
    expect(await drawn('.unprotected')).toEqual(['d'])
    expect(await drawn('.suggested')).toHaveLength(1)
    await expectAccessible(page, 'the map')
    await view('Health')
    await sees(`d (${idOf(d)})`)
    expect(await page.getByText('Nothing is wrong').count()).toBe(0)
  })

  test('the status shows an open bypass, and that the peer is sealed-only', async () => {
    const [a, b, c] = await Promise.all(
      Object.keys(MUSEUMS).map((name) => startPeer(name, { sealedOnly: true, listen: ['/ip4/127.0.0.1/tcp/0'] })),
    )
    for (const peer of [a, b, c]) await peer.load([source(MUSEUMS[peer.identity.name])])
    await link(a, b)
    await link(c, b)
    expect(await ask(a, WORKS)).toEqual([':lilies', ':storm'])
    await b.stop()
    await eventually(async () => expect((await a.fullStatus()).bypasses).toHaveLength(1))
    const { sees } = await open(a, { view: 'health' })
    for (const text of ['Open to c, around a peer that is down', 'Sealed-only']) await sees(text)
  })

  test.each([
    ['light', 1200],
    ['dark', 360],
  ])(
    'full lists pass axe and fit, and without the token nothing can be changed (%s, %i pixels)',
    async (colorScheme, width) => {
      const { a, b, c } = await network({ ...MUSEUMS, d: '', e: '' }, 'a-b b-c a-d a-e')
      for (const peer of [b, c]) await fillVault(peer)
      await b.share(VAULT, ['a', 'c'])
      await c.share(VAULT, ['b'])
      await b.member.mirroring.allow('a')
      await c.member.mirroring.allow('b')
      await b.member.mirroring.add('c')
      await b.member.expulsions.addAdmin('c')
      await a.member.expulsions.expel('d')
      await b.member.expulsions.expel('e')
      const { page, sees, button } = await manage(b, { colorScheme, viewport: { width, height: 800 } })
      for (const text of ['Unshare with all', 'last confirmed', 'not followed', 'Undo', /^With$/]) await sees(text)
      await expectAccessible(page, 'unlocked')
      await button('Lock').click()
      for (const text of ['Only the holder of the token', 'last confirmed', 'not followed']) await sees(text)
      expect(await page.getByRole('main').getByRole('button').allInnerTexts()).toEqual(['Refresh'])
      await expectAccessible(page, 'locked')
    },
  )
})
