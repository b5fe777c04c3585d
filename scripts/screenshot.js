// Makes the README's screenshot from the demo: npm run screenshot
import { spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { createInterface } from 'node:readline'
import { launch } from './browser.js'

const demo = spawn(process.execPath, ['dist/packages/cli/src/main.js', 'demo', '--http', '127.0.0.1:0'])
try {
  for await (const line of createInterface(demo.stdout)) {
    const url = /web page is at (\S+)/.exec(line)?.[1]
    if (url === undefined) continue
    const browser = await launch()
    const page = await browser.newPage({ viewport: { width: 1200, height: 720 } })
    await page.goto(
      `${url}/#${new globalThis.URLSearchParams({ query: readFileSync('examples/heritage/hazards.rq', 'utf8') })}`,
    )
    await page.getByRole('button', { name: 'Why row 1?' }).click()
    for (const text of [/on the word of/, /Asked again/]) await page.getByText(text).waitFor()
    await page.screenshot({ path: 'docs/page.png' })
    await browser.close()
    break
  }
} finally {
  demo.kill()
}
