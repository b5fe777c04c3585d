import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { delimiter, dirname, join, resolve } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { scratch } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'

const FENCED = /^```(\w*)\n(.*?)^```$/gms
const END_OF_STEP = '--- end of step ---'

/** Each `sh` block of the tutorial, with the `text` block that directly follows it, if one does. */
function tutorialSteps() {
  const tutorial = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8')
  const steps = tutorial.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms)
  return [...steps].map(([, commands, shown]) => ({ commands, shown }))
}

/** Without what differs between runs: ports, peer ids, times, and message counts, which depend on what is cached. */
const comparable = (output) =>
  output
    .replace(/(127\.0\.0\.1:|\/tcp\/)\d+/g, '$1PORT')
    .replace(/12D3Koo\w+/g, 'ID')
    .replace(/^( *\d+ +\d+ +\d+) +\d+\.\d(?= {2})|(Bytes) +ms/gm, '$1$2 MS')
    .replace(/\d+ messages? to reformulate, \d+ to evaluate, [\d,.]+ m?s/g, 'COSTS')

test("the tutorial's commands run in order, and print what it shows", { tags: 'slow' }, () => {
  const { dir } = scratch()
  mkdirSync(join(dir, 'bin'))
  symlinkSync(BIN, join(dir, 'bin', 'somerdfs'))
  onTestFinished(async () => {
    const running = readdirSync(dir).filter((name) => existsSync(join(dir, name, 'daemon.json')))
    await Promise.all(running.map((name) => shell(dir).run(['stop', name])))
  })

  // One shell runs them all, as later steps use the variables of earlier ones. A terminal shows both streams.
  const steps = tutorialSteps()
  const script = `exec 2>&1\n${steps.map(({ commands }) => `${commands}echo '${END_OF_STEP}'\n`).join('')}`
  const env = { ...process.env, PATH: join(dir, 'bin') + delimiter + process.env.PATH }
  const { status, stdout } = spawnSync('sh', ['-ec', script], { cwd: dir, env, encoding: 'utf8', timeout: 100_000 })
  expect(status, stdout).toBe(0)

  const printed = stdout.split(`${END_OF_STEP}\n`)
  expect(steps.filter(({ shown }) => shown !== undefined).length).toBeGreaterThan(10)
  for (const [at, { commands, shown }] of steps.entries()) {
    if (shown !== undefined) expect(comparable(printed[at]), commands).toBe(comparable(shown))
  }
})

const prose = (page) => readFileSync(page, 'utf8').replace(FENCED, '')

/** The anchors that GitHub gives a page's headings. A repeated one is numbered. */
function anchors(page) {
  const slugs = [...prose(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((other) => other === slug).length
    return earlier === 0 ? slug : `${slug}-${earlier}`
  })
}

function relativeLinks(page) {
  const withoutCode = prose(page).replace(/`[^`\n]*`/g, '')
  return [...withoutCode.matchAll(/\]\(([^)\s]+)\)/g)].map(([, link]) => link).filter((link) => !/^\w+:/.test(link))
}

function resolves(page, link) {
  const [path, anchor] = link.split('#')
  const target = path === '' ? page : resolve(dirname(page), path)
  return existsSync(target) && (anchor === undefined || anchors(target).includes(anchor))
}

test('every relative link in the README and the docs leads to a file, and to a heading if it names one', () => {
  const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'))
  const pages = [join(ROOT, 'README.md'), ...docs.map((name) => join(ROOT, 'docs', name))]
  const links = pages.flatMap((page) => relativeLinks(page).map((link) => ({ page, link })))
  expect(links.length).toBeGreaterThan(pages.length)
  expect(links.filter(({ page, link }) => !resolves(page, link))).toEqual([])
})
