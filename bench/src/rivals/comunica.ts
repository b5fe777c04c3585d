/** Comunica, federating one SPARQL endpoint for each file that it is given. A URL stands for an endpoint that runs already. */
import { fileURLToPath } from 'node:url'
import type { Bench } from '../measure/measure.js'
import { PipedEngine } from './piped-engine.js'

const WORKER = fileURLToPath(new URL('comunica-worker.js', import.meta.url))

export class Comunica extends PipedEngine {
  constructor(
    readonly bench: Bench,
    endpoints = 'all in one process',
  ) {
    const describe = (version: string): string =>
      `Comunica ${version}, behind a pipe, over an endpoint for each peer (Oxigraph, WebAssembly), ${endpoints}`
    super({ name: 'Comunica', command: [process.execPath, WORKER], describe, durable: false }, bench.signal)
  }

  async requests(): Promise<number> {
    return Number((await this.call(await this.started(), { do: 'requests' }, 10 * this.bench.cap)).toString())
  }
}
