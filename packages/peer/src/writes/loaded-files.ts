/** Loads, replaces and unloads files, and records which file each triple came from. */
import { InputError, NO_TERM, type PrefixTable } from '../../../common/src/index.js'
import type { Store, Transaction } from '../../../store/src/index.js'
import type { FileReport } from '../types/loading.js'
import type { LoadedFile } from '../types/status.js'
import type { AdditionCounter } from './additions.js'
import { countDistinct } from './segments.js'
import { sourced, type Staged } from './staging.js'

/** What to do about a file that has been edited since it was loaded. */
export type Edits = 'refuse' | 'replace' | 'append'

/** One file as loaded into one choice of graph. */
interface FileRecord extends LoadedFile {
  graph: string
  digest: string
  prefixes: PrefixTable
  /** Whether all of it went into the default graph. Format 1 did not record this. */
  isShared?: boolean
}

const prefixesOf = (records: readonly FileRecord[]): PrefixTable =>
  records.reduce((all, { prefixes }) => ({ ...prefixes, ...all }), {})

export class Files {
  #records: Map<string, FileRecord>
  #prefixes: PrefixTable | undefined

  private constructor(
    readonly store: Store,
    records: Map<string, FileRecord>,
  ) {
    this.#records = records
  }

  static async open(store: Store): Promise<Files> {
    const records = [...(await store.records.list<FileRecord>('file/'))].sort(([a], [b]) => Number(a) - Number(b))
    return new Files(store, new Map(records))
  }

  list(): LoadedFile[] {
    return Array.from(this.#records.values(), ({ path, triples, loadedAt }) => ({ path, triples, loadedAt }))
  }

  /** The prefixes that the files declare. Where they disagree, the first loaded wins. */
  get prefixes(): PrefixTable {
    return (this.#prefixes ??= prefixesOf([...this.#records.values()]))
  }

  /**
   * The prefixes of the files that have no private triples. A record of format 1 does not say so, and then any private
   * graph is assumed to come from the file.
   */
  get sharedPrefixes(): PrefixTable {
    const hasPrivate = this.store.read((view) => view.graphs().some((graph) => graph !== NO_TERM))
    const isShared = ({ graph, isShared: known }: FileRecord): boolean =>
      known ?? (graph === 'default' || (graph === '' && !hasPrivate))
    return prefixesOf([...this.#records.values()].filter(isShared))
  }

  /** Throws if `load` would refuse these files. */
  check(files: readonly Staged[], edits: Edits): void {
    for (const file of files) verdict(this.#records, file, edits)
  }

  /** Loads all the files or none. `additions` counts the quads that are new. */
  load(
    files: readonly Staged[],
    edits: Edits,
    additions: AdditionCounter,
    signal: AbortSignal | undefined,
  ): Promise<{ files: FileReport[]; removed: number }> {
    return this.#write(signal, async (transaction, records) => {
      const reports: FileReport[] = []
      const numbered: [Staged, number][] = []
      let removed = 0
      for (const file of files) {
        const { name, path, graph, digest, triples, skipped, faults, leftOut, illTyped, firstIllTyped, members } = file
        const [seen, earlier] = verdict(records, file, edits)
        const held = seen === 'unchanged' ? await transaction.heldFrom(Number(earlier)) : 0
        // If updates have removed all of the file's triples, as CLEAR does, the file is loaded again.
        const outcome = seen === 'unchanged' && held === 0 && triples > 0 ? 'loaded' : seen
        // Fewer may be held than were listed just because the file repeats some.
        const deleted =
          outcome === 'unchanged' && held < triples
            ? Math.max(0, (await countDistinct(file.segments, transaction.scratch, transaction.pace)) - held)
            : 0
        reports.push({
          name,
          outcome,
          triples,
          skipped,
          faults,
          leftOut,
          illTyped,
          ...(illTyped > 0 && { firstIllTyped }),
          ...(members && { members }),
          deleted,
        })
        if (outcome === 'unchanged') continue
        if (outcome === 'replaced') removed += await withdraw(transaction, records, [path])

        const number = earlier || String(Math.max(0, ...Array.from(records.keys(), Number)) + 1)
        const isShared = records.get(number)?.isShared !== false && file.isShared
        numbered.push([file, Number(number)])
        const prefixes = { ...records.get(number)?.prefixes, ...file.prefixes }
        const record = {
          path,
          graph,
          digest,
          prefixes,
          isShared,
          triples,
          loadedAt: new Date().toISOString(),
        }
        records.set(number, record)
        transaction.records.set(`file/${number}`, record)
      }
      for (const ofMappings of [true, false]) {
        const some = numbered.filter(([file]) => file.ofMappings === ofMappings)
        await transaction.addAll(sourced(some, transaction), (quads) =>
          additions.count(quads, transaction.terms, ofMappings),
        )
      }
      return { files: reports, removed }
    })
  }

  /** Removes what only these files brought, and returns how many triples that was. */
  unload(paths: readonly string[], signal: AbortSignal | undefined): Promise<number> {
    return this.#write(signal, (transaction, records) => {
      const unknown = paths.find((path) => ![...records.values()].some((record) => record.path === path))
      if (unknown !== undefined)
        throw new InputError(`${unknown} is not loaded; "somerdfs status" lists the files that are`)
      return withdraw(transaction, records, paths)
    })
  }

  #write<T>(
    signal: AbortSignal | undefined,
    job: (transaction: Transaction, records: Map<string, FileRecord>) => Promise<T>,
  ): Promise<T> {
    return this.store.write((transaction) => {
      const records = new Map(this.#records)
      transaction.onCommit = () => ([this.#records, this.#prefixes] = [records, undefined])
      return job(transaction, records)
    }, signal)
  }
}

/** What loading the file would come to, and the number under which it was loaded before. */
function verdict(records: Map<string, FileRecord>, file: Staged, edits: Edits): [FileReport['outcome'], string] {
  const versions = [...records].filter(([, { path }]) => path === file.path)
  if (versions.length > 0 && edits === 'replace') return ['replaced', '']
  const [number, earlier] = versions.find(([, { graph }]) => graph === file.graph) ?? ['']
  if (earlier === undefined) return ['loaded', '']
  if (earlier.digest === file.digest) return ['unchanged', number]
  if (edits === 'append') return ['appended', number]
  throw new InputError(
    `${file.name} has been edited since it was loaded${file.ofMappings ? ', or its metadata has, or --as-identity differs' : ''}: use --replace to swap what it brought, or --append to add to that`,
  )
}

function withdraw(
  transaction: Transaction,
  records: Map<string, FileRecord>,
  paths: readonly string[],
): Promise<number> {
  const numbers = [...records].filter(([, { path }]) => paths.includes(path)).map(([number]) => number)
  for (const number of numbers) {
    records.delete(number)
    transaction.records.set(`file/${number}`, undefined)
  }
  return transaction.withdraw(new Set(numbers.map(Number)))
}
