/** Finds the native rivals, and chooses the stores that a comparison is made with. */
import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { delimiter, dirname, join, resolve } from 'node:path'
import { promisify } from 'node:util'
import { InputError } from '../../../packages/common/src/index.js'
import type { Bench, Installed } from '../measure/measure.js'
import type { Engine } from './engine.js'
import { nativeOxigraph, wasmOxigraph } from './oxigraph.js'
import { Virtuoso } from './virtuoso.js'

const IMPORT_MS = 30_000

const onPath = (name: string): string[] =>
  (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .filter(existsSync)

/** As a shell would find it. */
const programAt = (given: string): string => (/[/\\]/.test(given) ? undefined : onPath(given).at(0)) ?? resolve(given)

async function findPython(given: string | undefined, signal: AbortSignal): Promise<string | undefined> {
  for (const python of given === undefined ? onPath('python3') : [programAt(given)]) {
    try {
      // RdfFormat came in 0.4, with the rest of the interface that the worker uses.
      await promisify(execFile)(python, ['-c', 'from pyoxigraph import RdfFormat'], { signal, timeout: IMPORT_MS })
      return python
    } catch {
      signal.throwIfAborted()
    }
  }
  if (given !== undefined) throw new InputError(`${given} is not a Python that has pyoxigraph 0.4 or later`)
  return undefined
}

function findVirtuoso(given: string | undefined): Installed['virtuoso'] {
  const server = given === undefined ? onPath('virtuoso-t').at(0) : programAt(given)
  if (server === undefined) return undefined
  if (!existsSync(server)) throw new InputError(`${server}: no such program`)
  // Where unixODBC has taken the name isql, distributions give Virtuoso's another.
  const isql = ['isql-vt', 'isql-v', 'isql'].map((name) => join(dirname(server), name)).find(existsSync)
  if (isql === undefined) throw new InputError(`Virtuoso's client, isql, is not beside ${server}`)
  return { server, isql }
}

/** A program that is named must work. One that is not named is looked for on the PATH. */
export async function findRivals(
  named: { python?: string; virtuoso?: string },
  signal: AbortSignal,
): Promise<Installed> {
  return { python: await findPython(named.python, signal), virtuoso: findVirtuoso(named.virtuoso) }
}

/** What is missing and how to install it, as lines. There are none if nothing is missing. */
export function adviceOn({ python, virtuoso }: Installed): string[] {
  if (python !== undefined && virtuoso !== undefined) return []
  return [
    ...(python === undefined ? ['Native Oxigraph was not found, so its WebAssembly build stands in.'] : []),
    ...(virtuoso === undefined ? ['Virtuoso was not found, so it is left out.'] : []),
    'To install and use both:',
    '  micromamba create -p ../rivals -c conda-forge pyoxigraph virtuoso-opensource',
    '  npm run bench -- --python ../rivals/bin/python --virtuoso ../rivals/bin/virtuoso-t',
  ]
}

/** New stores, which keep their files in the benchmark's folder. None is started yet. */
export function rivalStores(bench: Bench): Engine[] {
  const { python, virtuoso } = bench.installed
  return [
    python === undefined ? wasmOxigraph(bench) : nativeOxigraph(python, bench),
    ...(virtuoso === undefined ? [] : [new Virtuoso(virtuoso, bench)]),
  ]
}
