/** The web page of a real peer, in Chromium. */
import axe from 'axe-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { listen } from '../../packages/http/src/index.js'
import { CHROMIUM, launch } from '../../scripts/browser.js'

if (!CHROMIUM)
  process.stderr.write('\nThe browser tests are SKIPPED: no Chromium is on the PATH, or named by CHROMIUM.\n')

/** Starts a browser for the suite that calls it, and returns a way to open a peer's page. */
export function useBrowser() {
  let browser
  beforeAll(async () => void (browser = await launch()))
  afterAll(() => browser?.close())

  /** Any error in the page, breach of its policy, or request to another origin fails the test. */
  return async function open(peer, fragment = {}, { publicRead, ...options } = {}) {
    const server = await listen({ address: '0', publicRead })
    const url = server.mount(peer, true)
    const page = await browser.newPage(options)
    const [faults, requests] = [[], []]
    page.on('pageerror', (error) => faults.push(error.message)).on('dialog', (dialog) => faults.push(dialog.message()))
    page.on('console', (line) => /Content Security Policy|Trusted/.test(line.text()) && faults.push(line.text()))
    page.on('request', (request) => requests.push(request.url()))
    onTestFinished(async () => {
      await page.close()
      await server.close()
      expect([...faults, ...requests.filter((each) => !each.includes(server.origin))]).toEqual([])
    })
    await page.goto(`${url}#${new URLSearchParams(fragment)}`)
    const button = (name) => page.getByRole('button', { name, exact: true }).first()
    async function write(query) {
      for (const key of ['Control+a', 'Backspace']) await page.getByLabel('SPARQL query').press(key)
      await page.keyboard.insertText(query)
    }
    return {
      page,
      write,
      requests,
      button,
      sees: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
      view: (name) => page.getByRole('link', { name }).click(),
      card: (name) => page.getByRole('region', { name, exact: true }),
      column: (at) => page.locator(`.result td:nth-child(${at + 1})`).allInnerTexts(),
      async run(query) {
        await write(query)
        await button('Run').click()
      },
    }
  }
}

/** Checks that axe finds nothing serious in what the page shows now, and that it fits the window's width. */
export async function expectAccessible(page, label) {
  await page.evaluate(axe.source)
  const { violations } = await page.evaluate('axe.run()')
  const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact))
  expect(
    serious.map(({ id, nodes }) => [id, nodes[0].html]),
    label,
  ).toEqual([])
  expect(await page.evaluate('document.documentElement.scrollWidth'), label).toBeLessThanOrEqual(
    page.viewportSize().width,
  )
}
