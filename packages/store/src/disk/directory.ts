/**
 * A store's directory: its lock, a numbered directory for each generation, and the file COMMITS. That file names the
 * current generation and counts its acknowledged commits, outside LevelDB, where a lost log cannot take the count along.
 */
import { writeSync } from 'node:fs'
import {
  mkdir,
  open,
  readdir,
  readFile,
  realpath,
  rename,
  rm,
  stat,
  writeFile,
  type FileHandle,
} from 'node:fs/promises'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { codeOf } from '../../../common/src/index.js'
import { SCRATCH_PREFIX } from '../tables/scratch.js'
import { DamageError } from './damage.js'
import { fill, openDatabase, type Entry } from './database.js'
import { Generation } from './generation.js'
import { copyDatabase, isLevelDbFile, logFlaws } from './leveldb-files.js'
import { lock } from './lock.js'

const [COMMITS, LOCK, SCRATCH] = ['COMMITS', 'locked', 'scratch']

export interface Head {
  generation: number
  commits: number
}

/** Always as long, and far shorter than a sector, so that it is overwritten whole or not at all. */
function lineOf({ generation, commits }: Head): string {
  const text = [generation, commits].map((number) => String(number).padStart(16, '0')).join(' ')
  return `${text} ${crc32(text).toString(16).padStart(8, '0')}\n`
}

/** Makes the names in a directory durable. Windows cannot flush a directory. */
export async function flushDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return
  const directory = await open(path)
  try {
    await directory.sync()
  } catch (error) {
    // Nor can some network file systems.
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error
  } finally {
    await directory.close()
  }
}

export class StoreDirectory {
  #generation = 0
  #commits: FileHandle | undefined

  private constructor(
    readonly path: string,
    private readonly unlock: () => Promise<void>,
  ) {}

  static async lock(given: string): Promise<StoreDirectory> {
    // LevelDB opens files by name for as long as it runs, and the working directory may change.
    const path = await realpath(given)
    return new StoreDirectory(path, await lock(join(path, LOCK)))
  }

  /** Runs `work` on a store that is not open. */
  static async locked<T>(path: string, work: (directory: StoreDirectory) => Promise<T>): Promise<T> {
    const directory = await StoreDirectory.lock(path)
    try {
      return await work(directory)
    } finally {
      await directory.close()
    }
  }

  /** The number of the generation that is open. */
  get generation(): number {
    return this.#generation
  }

  pathOf(generation: number): string {
    return join(this.path, String(generation))
  }

  async head(): Promise<Head> {
    const line = await readFile(join(this.path, COMMITS), 'latin1').catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT' ? new DamageError(`the file ${COMMITS} is missing`) : error
    })
    const [generation, commits] = line.split(' ').map(Number)
    if (line !== lineOf({ generation, commits })) throw new DamageError(`the file ${COMMITS} fails its checksum`)
    return { generation, commits }
  }

  /** Opens the current generation. One whose log is damaged is refused as it is, with all that could be salvaged. */
  async open(): Promise<Generation> {
    const { generation: number, commits } = await this.head()
    const path = this.pathOf(number)
    if (!(await stat(join(path, 'CURRENT')).catch(() => false)))
      throw new DamageError(`the file ${number}/CURRENT is missing`)
    const flaws = await logFlaws(path)
    // A write that was cut short leaves a flaw too. It is no damage if every acknowledged commit comes before it.
    if (flaws.length > 0) {
      await this.withCopy(number, flaws, async (copy) => {
        try {
          await (await Generation.open(await openDatabase(copy), commits)).catalog.database.close()
        } catch (error) {
          if (!(error instanceof DamageError)) throw error
          const [{ file, offset }] = flaws
          throw new DamageError(`the file ${number}/${file} cannot be read from byte ${offset} on, so ${error.fault}`)
        }
      })
    }
    const generation = await Generation.open(await openDatabase(path), commits)
    this.#generation = number
    return generation
  }

  async withCopy<T>(
    generation: number,
    flaws: Parameters<typeof copyDatabase>[2],
    work: (copy: string) => Promise<T>,
  ): Promise<T> {
    const copy = join(this.path, SCRATCH)
    try {
      await copyDatabase(this.pathOf(generation), copy, flaws)
      return await work(copy)
    } finally {
      await rm(copy, { recursive: true, force: true })
    }
  }

  /** Writes the next generation, opens it, and makes it the current one. Until that last step, nothing has changed. */
  async advance(entries: AsyncIterable<Entry>): Promise<Generation> {
    const number = this.#generation + 1
    const path = this.pathOf(number)
    let generation: Generation | undefined
    try {
      await this.remove(number)
      await mkdir(path, { mode: 0o700 })
      const database = await openDatabase(path, true)
      await fill(database, entries).finally(() => database.close())
      // Opened afresh, so that LevelDB turns its log into a compressed table.
      generation = await Generation.open(await openDatabase(path), 0)
      await flushDirectory(path)
      const draft = join(this.path, `${COMMITS}.new`)
      await writeFile(draft, lineOf({ generation: number, commits: 0 }), { mode: 0o600, flush: true })
      await flushDirectory(this.path)
      await this.#closeCommits()
      await rename(draft, join(this.path, COMMITS))
    } catch (error) {
      await generation?.catalog.database.close()
      await this.remove(number)
      throw error
    }
    this.#generation = number
    return generation
  }

  /** Call this when a commit has been flushed. The count may lag after a power cut, but is never ahead. */
  async acknowledge(commits: number): Promise<void> {
    const file = (this.#commits ??= await open(join(this.path, COMMITS), 'r+'))
    // On macOS LevelDB's fsync leaves data in the drive's own cache. Node's is F_FULLFSYNC, which empties all of that.
    if (process.platform === 'darwin') await file.sync()
    writeSync(file.fd, lineOf({ generation: this.#generation, commits }), 0)
  }

  /** Makes the last `advance` durable. Call it before anything is done that relies on that. */
  flush(): Promise<void> {
    return flushDirectory(this.path)
  }

  remove(generation: number): Promise<void> {
    return rm(this.pathOf(generation), { recursive: true, force: true })
  }

  /** Removes what a write, a compaction or a migration that was cut short has left, the files of format 1 included. */
  async removeLeftovers(): Promise<void> {
    const isLeftover = (name: string): boolean =>
      /^\d+$/.test(name)
        ? Number(name) !== this.#generation
        : name === SCRATCH || name.startsWith(SCRATCH_PREFIX) || isLevelDbFile(name)
    const leftovers = (await readdir(this.path)).filter(isLeftover)
    if (leftovers.length > 0) await this.flush()
    for (const name of leftovers) await rm(join(this.path, name), { recursive: true, force: true })
  }

  /** The size of the files in a directory. */
  async bytesIn(path = this.pathOf(this.#generation)): Promise<number> {
    const sizeOf = async (file: string): Promise<number> => (await stat(join(path, file)).catch(() => null))?.size ?? 0
    return (await Promise.all((await readdir(path)).map(sizeOf))).reduce((total, size) => total + size, 0)
  }

  async close(): Promise<void> {
    try {
      await this.#closeCommits()
    } finally {
      await this.unlock()
    }
  }

  async #closeCommits(): Promise<void> {
    const file = this.#commits
    this.#commits = undefined
    try {
      await file?.sync()
    } finally {
      await file?.close()
    }
  }
}
