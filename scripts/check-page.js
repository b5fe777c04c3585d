// Opens the web page of the peer at a URL, and waits for an answer and for the map, which is a file of its own.
import { launch } from './browser.js'

const browser = await launch()
try {
  const page = await browser.newPage()
  await page.goto(`${process.argv[2]}/#query=ASK{}`)
  await page.getByText('Yes', { exact: true }).waitFor()
  await page.getByRole('link', { name: 'Network' }).click()
  await page.locator('.canvas canvas').first().waitFor()
} finally {
  await browser.close()
}
