import { existsSync, readFileSync } from 'node:fs'

/** The product's version. Its package.json is three folders above the source, and four above the build. */
export function version(): string {
  const file = ['../../../', '../../../../']
    .map((root) => new URL(`${root}package.json`, import.meta.url))
    .find(existsSync)
  return file === undefined ? 'unknown' : (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version
}
