// Brings a checkout up to date, so that `npm start` and `npm test` work in a fresh clone. Uses Node alone.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

function changedAt(path) {
  if (!existsSync(path)) return 0
  const stats = statSync(path)
  if (!stats.isDirectory()) return stats.mtimeMs
  const inputs = readdirSync(path).filter((name) => !['generated', 'node_modules', 'test'].includes(name))
  return Math.max(0, ...inputs.map((name) => changedAt(join(path, name))))
}

function step(announcement, command) {
  console.error(announcement)
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', process.stderr, process.stderr] })
  if (status !== 0) process.exit(status ?? 1)
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  step('Installing and building…', 'npm ci --include=dev --loglevel=error --no-audit --no-fund')
}
if (
  changedAt('dist/.built') <
  Math.max(...['packages', 'conformance', 'simulations', 'bench', 'tsconfig.json'].map(changedAt))
) {
  step('Building…', 'npm run --silent build')
}
