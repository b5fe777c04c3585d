/** What the two workers that use Oxigraph's WebAssembly build share. */
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { gunzipSync } from 'node:zlib'
import { Store } from 'oxigraph'
import { N_TRIPLES } from './engine.js'

export async function storeOf(files: readonly string[]): Promise<Store> {
  const store = new Store()
  for (const file of files) {
    const bytes = await readFile(file)
    const format = /\.ttl(\.gz)?$/.test(file) ? 'text/turtle' : N_TRIPLES
    store.load(file.endsWith('.gz') ? gunzipSync(bytes) : bytes, { format, no_transaction: true })
  }
  return store
}

/** Of an installed npm package. */
export const versionOf = (name: string): string =>
  (createRequire(import.meta.url)(`${name}/package.json`) as { version: string }).version
