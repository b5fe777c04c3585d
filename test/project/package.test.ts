import { readFileSync } from 'node:fs'
import semver from 'semver'
import { expect, test } from 'vitest'
import { ROOT } from '../support/processes.js'

const read = (name) => JSON.parse(readFileSync(ROOT + name, 'utf8'))

test('every version of Node that the package asks for suits each package that is installed with it', () => {
  const wanted = read('package.json').engines.node
  const installed = Object.entries(read('package-lock.json').packages).filter(
    ([, { dev, engines }]) => !dev && engines?.node,
  )
  expect(installed.length).toBeGreaterThan(10)
  expect(
    installed
      .filter(([, { engines }]) => !semver.subset(wanted, engines.node))
      .map(([name, { engines }]) => `${name} ${engines.node}`),
  ).toEqual([])
})
