import { Mutex } from '../../common/src/index.js'
import { DURABLY, Space, under, type Database, type WriteBatch } from './database.js'
import type { Gate } from './gate.js'

/** Small JSON documents kept beside the quads: loaded files, links, tickets, cards. */
export class Records {
  /** LevelDB may reorder writes that are under way together. */
  readonly #writing = new Mutex()

  constructor(
    readonly database: Database,
    readonly gate: Gate,
  ) {}

  /** The records whose names start with `prefix`, by the rest of their names. They are ours, so are not checked. */
  async list<T>(prefix: string): Promise<Map<string, T>> {
    const start = Space.record + prefix
    const entries = await this.database.iterator(under(start)).all()
    return new Map(entries.map(([key, value]) => [key.slice(start.length), JSON.parse(value) as T]))
  }

  /** Writes records atomically and durably; `undefined` deletes one. */
  write(records: Iterable<readonly [name: string, value: unknown]>): Promise<void> {
    return this.#writing.run(() =>
      this.gate.pass(() => {
        const batch = this.database.batch()
        this.stage(batch, records)
        return batch.write(DURABLY)
      }),
    )
  }

  stage(batch: WriteBatch, records: Iterable<readonly [name: string, value: unknown]>): void {
    for (const [name, value] of records) {
      if (value === undefined) batch.del(Space.record + name)
      else batch.put(Space.record + name, JSON.stringify(value))
    }
  }

  /** Resolves once the writes begun so far are over. */
  flush(): Promise<void> {
    return this.#writing.run(() => Promise.resolve())
  }
}
