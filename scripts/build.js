// Generates the protobuf codecs, then type-checks and compiles every package into dist/.
import { execFileSync } from 'node:child_process'
import { chmodSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'

const { resolve } = createRequire(import.meta.url)
const run = (tool, ...args) => execFileSync(process.execPath, [resolve(tool), ...args], { stdio: 'inherit' })
const generated = 'packages/proto/generated'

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
      ...['link', 'query', 'reason'].map((name) => `packages/proto/${name}.proto`),
    ],
  )
  run('typescript/bin/tsc')
  cpSync(generated, `dist/${generated}`, { recursive: true })
  chmodSync('dist/packages/cli/src/main.js', 0o755)
  writeFileSync('dist/.built', '')
} catch (error) {
  // A tool that failed has already said why.
  if (error.status === undefined) throw error
  process.exitCode = 1
}
