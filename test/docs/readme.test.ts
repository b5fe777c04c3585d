// @module-tag slow
import { execFile } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import { expect, onTestFinished, test } from 'vitest'
import { scratch } from '../support/peers.js'
import { BIN, ROOT, shell } from '../support/processes.js'

/** The first block of code under a heading. */
function snippet(heading) {
  const [, after] = readFileSync(`${ROOT}README.md`, 'utf8').split(`\n## ${heading}\n`)
  return /```\w+\n(.*?)```/s.exec(after)[1]
}

/** A folder like a clone in which `npm link` has been run. */
function clone() {
  const { dir, file } = scratch()
  for (const folder of ['bin', 'node_modules']) mkdirSync(join(dir, folder))
  symlinkSync(BIN, join(dir, 'bin', 'somerdfs'))
  symlinkSync(ROOT, join(dir, 'node_modules', 'somerdfs'))
  symlinkSync(`${ROOT}examples`, join(dir, 'examples'))
  const env = { ...process.env, PATH: join(dir, 'bin') + delimiter + process.env.PATH }
  return { dir, file, run: (...command) => promisify(execFile)(command[0], command.slice(1), { cwd: dir, env }) }
}

test("the README's two daemons join and answer, as written", async () => {
  const { dir, run } = clone()
  onTestFinished(() => Promise.all(['museum', 'lab'].map((name) => run('somerdfs', 'stop', `peers/${name}`))))
  const { stdout, stderr } = await run('sh', '-ec', snippet('Join two daemons'))
  expect(stderr).toBe('')
  expect(stdout).toContain('Linked to museum, with 2 mappings')
  expect(stdout).toContain('\n"Ball Gown with Ivy Trim"\n')
  expect(stdout).toContain('since lab:detected rdfs:subPropertyOf museum:madeOf  (lab)')
  expect(await shell(dir).ok('status', 'peers/lab')).toMatch(/Daemon +not running/)
})

test("the README's program runs and exits, as written", async () => {
  const { file, run } = clone()
  const { stdout } = await run(process.execPath, file('program.mjs', snippet('Use it as a library')))
  expect(stdout.trim().split('\n').sort()).toEqual(
    ['emerald-green', 'mercuric-nitrate', 'orpiment', 'vermilion'].map(
      (name) => `http://heritage.example/material/${name}`,
    ),
  )
})
