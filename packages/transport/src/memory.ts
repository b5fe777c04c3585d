/** A transport for peers in one process. It carries the same bytes as TCP, without the sockets or the encryption. */
import type { Node, NodeMaker, Pipe, Reader } from './node.js'

const listening = new Map<string, { id: string; accept(far: End): void }>()

/** One end of a pipe. Bytes arrive at a later turn of the event loop, as they would from a socket. */
class End implements Pipe {
  readonly isInProcess = true
  far: End | undefined
  onClose = (): void => undefined
  readonly #arrived: Uint8Array[] = []
  #reader: Reader | undefined

  constructor(
    readonly remoteId: string,
    readonly weDialled: boolean,
  ) {}

  read(reader: Reader): void {
    this.#reader = reader
    queueMicrotask(() => this.#deliver())
  }

  consumed(): void {
    // There is no window.
  }

  widen(): void {
    // There is no window.
  }

  send(bytes: Uint8Array): void {
    const { far } = this
    if (far === undefined) throw new Error('the connection was closed')
    setImmediate(() => {
      if (far.far === undefined) return
      far.#arrived.push(bytes)
      far.#deliver()
    })
  }

  abort(): void {
    const { far } = this
    if (far === undefined) return
    this.far = undefined
    queueMicrotask(() => this.#deliver())
    this.onClose()
    setImmediate(() => far.abort())
  }

  #deliver(): void {
    if (this.#reader === undefined) return
    for (const chunk of this.#arrived.splice(0)) this.#reader.data(chunk)
    if (this.far === undefined) this.#reader.end()
  }
}

export const createMemoryNode: NodeMaker = ({ id }, { listen }) => {
  const ends = new Set<End>()
  const keep = (end: End): End => {
    ends.add(end)
    end.onClose = () => ends.delete(end)
    return end
  }
  const node: Node = {
    addresses: [...listen],
    get connections() {
      return ends.size
    },
    start(accept) {
      for (const address of listen) listening.set(address, { id, accept: (end) => accept(keep(end)) })
      return Promise.resolve()
    },
    dial(remoteId, addresses) {
      const listener = addresses.map((address) => listening.get(address)).find((each) => each?.id === remoteId)
      if (listener === undefined) return Promise.reject(new Error('nothing is listening at its address'))
      const [near, far] = [new End(remoteId, true), new End(id, false)]
      ;[near.far, far.far] = [far, near]
      listener.accept(far)
      return Promise.resolve(keep(near))
    },
    tick: () => undefined,
    stop() {
      for (const address of listen) listening.delete(address)
      for (const end of ends) end.abort()
      return Promise.resolve()
    },
  }
  return Promise.resolve(node)
}
