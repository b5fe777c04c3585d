import { OperationError, serialOf, termId, type TermId, type TermKey } from '../../../common/src/index.js'

/** Keeps ids below 2³¹, where V8 holds integers unboxed. */
const MAX_TERMS = 2 ** 29

/** Throws if a table of this size can take no further term. */
export function expectRoomForTerm(size: number): void {
  if (size >= MAX_TERMS) throw new OperationError(`a peer can hold ${MAX_TERMS} distinct terms at most`)
}

/** Term keys to ids and back. */
export interface TermTable {
  /** One more than the highest serial. */
  readonly size: number
  lookup(key: TermKey): TermId | undefined
  key(id: number): TermKey
  /** True only for a literal with neither a datatype nor a language, if that is known without reading its key. */
  isSimpleLiteral?(id: number): boolean
}

/** A term table with further terms on top, such as those that a query computes. They are never stored. */
export class Extension implements TermTable {
  readonly added: TermKey[] = []
  readonly #ids = new Map<TermKey, TermId>()

  constructor(
    readonly base: TermTable,
    readonly onAdd?: (key: TermKey) => void,
  ) {}

  get size(): number {
    return this.base.size + this.added.length
  }

  lookup(key: TermKey): TermId | undefined {
    return this.#ids.get(key) ?? this.base.lookup(key)
  }

  /** The term's id, which is made up if it has none. */
  id(key: TermKey): TermId {
    let id = this.lookup(key)
    if (id === undefined) {
      expectRoomForTerm(this.size)
      this.onAdd?.(key)
      this.#ids.set(key, (id = termId(this.size, key)))
      this.added.push(key)
    }
    return id
  }

  key(id: number): TermKey {
    const index = serialOf(id) - this.base.size
    return index < 0 ? this.base.key(id) : this.added[index]
  }
}
