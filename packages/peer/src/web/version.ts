import { existsSync, readFileSync } from 'node:fs'

/** The product's version. Its package.json is four folders above the source, and five above the build. */
export function version(): string {
  const file = [4, 5].map((depth) => new URL('../'.repeat(depth) + 'package.json', import.meta.url)).find(existsSync)
  return file === undefined ? 'unknown' : (JSON.parse(readFileSync(file, 'utf8')) as { version: string }).version
}
