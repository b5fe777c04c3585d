/** The web page, in Chromium, against real peers. */
// @module-tag slow
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { CHROMIUM } from '../../scripts/browser.js'
import { expectAccessible, useBrowser } from '../support/page.js'
import { ask, isDown, network, prefixed, source, startPeer } from '../support/peers.js'
import { times } from '../support/random.js'

const MUSEUMS = {
  a: 'a:Painting rdfs:subClassOf a:Work . a:Site owl:disjointWith a:Work . a:title a rdf:Property . :ruin a a:Site .',
  b: `b:Canvas rdfs:subClassOf a:Painting . b:name rdfs:subPropertyOf a:title . :lilies a b:Canvas ; b:name "=Lilies" .
    :bust a b:Statue . :ruin a b:Sites .`,
  c: 'c:Oil rdfs:subClassOf b:Canvas . :storm a c:Oil .',
}
const WORKS = 'SELECT ?x { ?x a a:Work } ORDER BY ?x'

describe.skipIf(!CHROMIUM)('the web page', () => {
  const open = useBrowser()

  test('the first click gives an answer, which can be opened, downloaded, linked to and found again', async () => {
    const { a } = await network(MUSEUMS, 'a-b b-c')
    const { page, sees, button, run, column } = await open(
      a,
      {},
      { permissions: ['clipboard-read', 'clipboard-write'] },
    )
    await page.getByRole('group', { name: 'Examples' }).getByRole('button').first().click()
    await sees('=Lilies')
    const files = []
    for (const format of ['JSON', 'CSV', 'Spreadsheet']) {
      const [file] = await Promise.all([page.waitForEvent('download'), button(format).click()])
      files.push(readFileSync(await file.path(), 'utf8'))
    }
    expect(JSON.parse(files[0]).results.bindings).toHaveLength(1)
    expect(files.slice(1)).toEqual([expect.stringContaining(',=Lilies'), expect.stringContaining("'=Lilies")])
    await button(':lilies').click()
    await page.getByRole('dialog').getByText('a:Work').waitFor()
    await page.keyboard.press('Escape')

    await page.getByLabel('Entailment').selectOption('none')
    await run(WORKS)
    await sees('Nothing matches')
    await button('Copy link').click()
    const link = await page.evaluate('navigator.clipboard.readText()')
    await page.goto('about:blank')
    await page.goto(link)
    await sees('Nothing matches')
    await page.getByLabel('History').selectOption({ index: 2 })
    await page.getByLabel('SPARQL query').press('Control+Enter')
    await sees('=Lilies')
    await run('CONSTRUCT WHERE { :lilies a:title ?t }')
    await sees('1 triple')
    expect(await column(2)).toEqual(['a:title'])
  })

  test("the editor completes a neighbour's terms, and marks a fault at its line", async () => {
    const { a } = await network(MUSEUMS, 'a-b b-c')
    const { page, sees, write } = await open(a)
    await page.waitForLoadState('networkidle')
    const editor = page.getByLabel('SPARQL query')
    await write('')
    await editor.pressSequentially('ASK { ?x a b:Stat')
    await page.getByRole('option', { name: 'b:Statue' }).click()
    expect(await editor.innerText()).toContain('b:Statue')
    await write('SELECT *\n{ ?x a\nWRONG }')
    await page.locator('.cm-line:nth-child(3) .cm-lintRange-error').first().waitFor()
    await editor.press('Control+Enter')
    await sees(/line 3/i)
    await write('SELECT * { ?x a b:Staute }')
    await editor.press('Control+Enter')
    await sees(/Did you mean <.*#Statue>/)
  })

  test('100,000 rows scroll with few in the document, and a query can be cancelled', async () => {
    const peer = await startPeer('a')
    const numbers = (name, count) => `VALUES ?${name} { ${times(count, String).join(' ')} }`
    const { page, sees, run, button } = await open(peer, {
      query: `SELECT * { ${numbers('x', 250)} ${numbers('y', 400)} }`,
    })
    await sees('100,000 rows')
    await page.getByRole('region', { name: 'Rows' }).press('End')
    await button('Why row 100000?').waitFor()
    expect(await page.locator('tr').count()).toBeLessThan(100)

    await run(`ASK { ${[...'abcd'].map((name) => numbers(name, 300)).join(' ')} FILTER (?a + ?b + ?c + ?d < 0) }`)
    await expect.poll(() => peer.queries.running).toBe(1)
    await button('Cancel').click()
    await sees('Cancelled')
    await expect.poll(() => peer.queries.running).toBe(0)
  })

  test("shows a row's facts and mappings, the rewritings, and the route on the map", async () => {
    const { a } = await network({ ...MUSEUMS, d: '' }, 'a-b b-c a-d')
    const { page, button, card, sees, view } = await open(a, { query: WORKS })
    await button('Why row 2?').click()
    await sees('on the word of 3 peers')
    expect((await card('Why this row').locator('.statements li').allInnerTexts()).join().replace(/\s+/g, ' ')).toBe(
      'stated :storm a c:Oil c,through c:Oil rdfs:subClassOf b:Canvas c,b:Canvas rdfs:subClassOf a:Painting b,a:Painting rdfs:subClassOf a:Work a',
    )
    await card('How the query was rewritten').locator('li li li li').getByText('1 row from c').waitFor()
    expect(await card('How it was run').locator('tbody tr').first().innerText()).toMatch(/^scan \?\w+ a a:Work\s.*c/s)

    await view('Network')
    await sees('4 peers, 3 links')
    const lit =
      "document.querySelector('.canvas')._cyreg?.cy.$('.lit').map((each) => each.data('name') ?? each.data('label')).sort()"
    await expect.poll(() => page.evaluate(lit), { timeout: 20_000 }).toEqual(['1 mapping', '2 mappings', 'b', 'c'])
  })

  test('a peer that goes down is named in the answer, the file, the map and the status', async () => {
    const { a, b, c } = await network(MUSEUMS, 'a-b b-c')
    const { page, sees, button, view } = await open(a, { query: WORKS })
    await sees('2 rows')
    // Otherwise a bypass would reach it, and nobody would be hidden behind b.
    await c.stop()
    await b.stop()
    await isDown(a)
    await button('Run').click()
    await page.getByRole('alert').getByText('This answer is incomplete. Missing: b').waitFor()
    const [file] = await Promise.all([page.waitForEvent('download'), button('CSV').click()])
    expect(file.suggestedFilename()).toBe('answer-incomplete.csv')
    await view('Network')
    for (const text of ['1 down', 'More peers lie behind']) await sees(text)
    await view('Health')
    for (const text of ['The link to b has been down', 'The check is incomplete']) await sees(text)
  })

  test('a mapping is previewed, saved, changes an answer, and is removed; a bad one is warned of', async () => {
    const { a } = await network(MUSEUMS, 'a-b b-c')
    const { page, sees, button, view, column, requests } = await open(a, {
      view: 'mappings',
      query: WORKS,
      token: a.identity.token,
    })
    const propose = async (ours, theirs) => {
      await page.getByLabel('Your term').selectOption({ label: ours })
      await page.getByLabel('Their term').selectOption({ label: theirs })
      await button('Preview').click()
    }
    await sees('a:Site owl:equivalentClass b:Sites')
    expect([page.url(), ...requests].join()).not.toContain(a.identity.token)

    await propose('a:Work', 'b:Sites')
    for (const text of [':ruin is in both', 'Save anyway']) await sees(text)
    await button('Close').click()
    await propose('a:Work', 'b:Statue')
    await sees('It brings no contradiction')
    expect(await ask(a, WORKS)).toEqual([':lilies', ':storm'])
    await button('Save mapping').click()
    await button('Remove').waitFor()
    await view('Query')
    await button('Run').click()
    await sees('3 rows')
    expect(await column(1)).toEqual([':bust', ':lilies', ':storm'])

    await view('Vocabulary')
    await button('Remove').click()
    await button('Really remove?').click()
    await expect.poll(() => ask(a, WORKS)).toEqual([':lilies', ':storm'])
  })

  test('with the token, files are dropped and tickets made and used; without it, nothing can be changed', async () => {
    const [a, b, c] = await Promise.all(['a', 'b', 'c'].map((name) => startPeer(name)))
    const { page, sees, button } = await open(a, { view: 'mappings' })
    await sees('Choose Unlock to load files')
    await button('Unlock').click()
    for (const [token, text] of [
      ['wrong', "not this peer's token"],
      [a.identity.token, 'Drop RDF'],
    ]) {
      await page.getByLabel('Token').fill(token)
      await page.keyboard.press('Enter')
      await sees(text)
    }
    const drop = async (text, name = 'works.ttl') => {
      const script = `const data = new DataTransfer(); data.items.add(new File([${JSON.stringify(prefixed(text))}], '${name}')); data`
      await page.locator('.drop').dispatchEvent('drop', { dataTransfer: await page.evaluateHandle(`{ ${script} }`) })
    }
    await drop(':x a\n!')
    await sees(/works.ttl.*line 2/)
    await drop(':x a a:Work .')
    await sees('Added 1 fact')
    await drop(':y a a:Work .')
    await button('Replace what it brought').click()
    await sees('and removed 1 triple')
    expect(await ask(a, WORKS)).toEqual([':y'])

    await a.load([{ ...source('a:Work owl:disjointWith a:Maker .'), path: '/home/me/schema.ttl' }])
    await drop('a:Work owl:disjointWith a:Maker ; rdfs:subClassOf a:Maker .', 'schema.ttl')
    await sees('This conflicts')
    expect(a.status().axioms).toBe(1)
    await button('Load anyway').click()
    await button('Replace what it brought').click()
    await expect.poll(() => a.status().axioms).toBe(2)
    expect(a.status().files.map(({ path }) => path)).toEqual(['works.ttl', '/home/me/schema.ttl'])

    await button('Make a ticket').click()
    await b.join(await page.getByLabel('Your ticket').inputValue(), [])
    await page.getByLabel('Their ticket').fill((await c.invite()).ticket)
    await button('Join').click()
    await sees('Linked to c')
    expect(a.status().links.up).toBe(2)
  })

  test("the box for same-as starts at the peer's default, and overrides it", async () => {
    const a = await startPeer('a', { sameAs: true })
    await a.load([source(':x a a:Work ; owl:sameAs :y . :y a a:Work .')])
    const { page, sees, button } = await open(a, { query: prefixed(WORKS) })
    await sees('1 row')
    await expect.poll(() => page.getByLabel('Follow owl:sameAs').isChecked()).toBe(true)
    await page.getByLabel('Follow owl:sameAs').uncheck()
    await button('Run').click()
    await sees('2 rows')
  })

  test('a CONSTRUCT is saved as a shared view, and a date restricts an answer', async () => {
    const { a, b } = await network({ a: ':x a:old :y {| sr:until 1999 |} .', b: '' }, 'a-b')
    const { page, sees, button, view } = await open(a, {
      query: 'CONSTRUCT { ?y b:new ?x } { ?x a:old ?y }',
      token: a.identity.token,
    })
    await button('Save as a view').click()
    await page.getByLabel('Name, as an IRI').fill('urn:view:new')
    await page.getByLabel('Share it').check()
    await button('Save').click()
    await sees('it shares 1 triple')
    expect(await ask(b, 'SELECT * { ?y b:new ?x }')).toEqual([':y :x'])
    await button('Close').click()
    await page.getByText('Time, confidence and trust').click()
    await page.getByLabel('On the day').fill('2000')
    await button('Run').click()
    await sees('0 triples')
    await view('Vocabulary')
    await sees('shares 1 triple, incremental')
  })

  test('chooses peers, and shows the sources of each row', async () => {
    const { a } = await network(MUSEUMS, 'a-b b-c')
    const { page, sees, button } = await open(a, { query: WORKS })
    await sees('2 rows')
    await page.locator('summary', { hasText: 'Peers' }).click()
    await page.getByLabel('Only the facts of').fill('a, c')
    await page.getByLabel('Show the sources of each row').check()
    await button('Run').click()
    await sees('1 row')
    await page.getByRole('columnheader', { name: 'sources' }).waitFor()
  })

  test("another peer's text stays text", async () => {
    const markup = '<img src=x onerror=alert(1)><script>alert(2)</script>'
    const { a } = await network(
      {
        a: 'a:Work a rdfs:Class .',
        b: `b:Work rdfs:subClassOf a:Work . b:Works a rdfs:Class ; rdfs:label "${markup}" . <javascript:alert(3)> a b:Work ; rdfs:label "${markup}" .`,
      },
      'a-b',
    )
    const { page, sees, button, view } = await open(a, {
      query: 'SELECT * { ?x a a:Work ; rdfs:label ?label }',
      token: a.identity.token,
    })
    const isInert = async () => expect(await page.locator('main img, main script, a[href^=javascript]').count()).toBe(0)
    await sees(markup)
    await button('javascript:alert(3)').click()
    await page.getByRole('dialog').getByText(markup).waitFor()
    await isInert()
    await button('Close').click()
    await button('Why row 1?').click()
    await sees('on the word of')
    await isInert()
    await view('Vocabulary')
    expect(await page.getByLabel('Their term').innerText()).toContain(markup)
    await isInert()
  })

  test('under --public-read it answers from this peer alone, and says so', async () => {
    const { b } = await network(MUSEUMS, 'a-b b-c')
    const { sees } = await open(b, { query: prefixed('SELECT * { ?x a b:Canvas }') }, { publicRead: true })
    for (const text of ['Answers come from this peer alone', '1 row']) await sees(text)
  })

  test.each([
    ['light', 1200],
    ['dark', 360],
  ])('axe finds nothing serious in any view, and none is too wide (%s, %i pixels)', async (colorScheme, width) => {
    const { a } = await network({ ...MUSEUMS, c: `${MUSEUMS.c} :ruin a c:Oil .` }, 'a-b b-c')
    const { page, view, sees } = await open(
      a,
      { query: WORKS, token: a.identity.token },
      { colorScheme, viewport: { width, height: 800 } },
    )
    const VIEWS = {
      Query: '3 rows',
      Why: 'Asked again',
      Network: 'gave 1 row',
      Vocabulary: 'Review',
      Health: '1 contradiction',
    }
    for (const [name, text] of Object.entries(VIEWS)) {
      await view(name)
      await sees(text)
      await expectAccessible(page, name)
    }
  })
})
