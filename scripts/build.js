// Generates the protobuf codecs, then type-checks and compiles every package into dist/, and bundles the web page.
import { execFileSync } from 'node:child_process'
import { chmodSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { buildPage } from './build-page.js'

const { resolve } = createRequire(import.meta.url)
const run = (tool, ...args) => execFileSync(process.execPath, [resolve(tool), ...args], { stdio: 'inherit' })
const [generated, page] = ['proto', 'web'].map((name) => `packages/${name}/generated`)

try {
  rmSync('dist', { recursive: true, force: true })
  mkdirSync(generated, { recursive: true })
  run(
    'protobufjs-cli/bin/pbjs',
    ...['--target', 'static-module', '--wrap', 'esm', '--dts', '--root', 'somerdfs', '--force-number'],
    ...['--no-create', '--no-verify', '--no-convert', '--no-delimited', '--no-typeurl', '--no-service'],
    ...[
      '--out',
      `${generated}/messages.js`,
      ...['link', 'query', 'reason', 'members'].map((name) => `packages/proto/${name}.proto`),
    ],
  )
  run('typescript/bin/tsc')
  await buildPage(page)
  for (const folder of [generated, page]) cpSync(folder, `dist/${folder}`, { recursive: true })
  chmodSync('dist/packages/cli/src/main.js', 0o755)
  writeFileSync('dist/.built', '')
} catch (error) {
  // A tool that failed has already said why.
  if (error.status === undefined && error.errors === undefined) throw error
  process.exitCode = 1
}
