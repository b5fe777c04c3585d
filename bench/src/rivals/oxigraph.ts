/** Oxigraph's two builds. Both are behind a pipe, and so are spared the HTTP that we pay for. */
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Bench } from '../measure/measure.js'
import type { Engine } from './engine.js'
import { PipedEngine } from './piped-engine.js'

/** The compiler does not copy Python into dist, so this is found among the sources. */
const NATIVE = fileURLToPath(new URL('../../../../bench/src/rivals/oxigraph-worker.py', import.meta.url))
const WASM = fileURLToPath(new URL('oxigraph-wasm-worker.js', import.meta.url))

export function nativeOxigraph(python: string, { dir, signal }: Bench): Engine {
  const command = [python, NATIVE, join(dir, 'oxigraph')]
  const describe = (version: string): string => `Oxigraph ${version}, native (pyoxigraph), on disk, behind a pipe`
  return new PipedEngine({ name: 'Oxigraph', command, describe, durable: true }, signal)
}

export function wasmOxigraph({ signal }: Bench): Engine {
  const command = [process.execPath, WASM]
  const describe = (version: string): string =>
    `Oxigraph ${version}, WebAssembly, in memory, behind a pipe. Its ratios do not carry over to native Oxigraph`
  return new PipedEngine({ name: 'Oxigraph (Wasm)', command, describe, durable: false }, signal)
}
