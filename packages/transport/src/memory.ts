/** A transport for peers in one process. It carries the same bytes as TCP, without the sockets or the encryption. */
import type { Node, NodeMaker, Pipe } from './node.js'

const listening = new Map<string, { id: string; accept(far: End): void }>()

/** One end of a pipe. Bytes arrive at a later turn of the event loop, as they would from a socket. */
class End implements Pipe {
  far: End | undefined
  onClose = (): void => undefined
  #arrived: Uint8Array[] = []
  #wake: (() => void) | undefined

  constructor(
    readonly remoteId: string,
    readonly weDialled: boolean,
  ) {}

  readonly incoming = (async function* (end: End): AsyncGenerator<Uint8Array> {
    while (end.far !== undefined || end.#arrived.length > 0) {
      const chunk = end.#arrived.shift()
      if (chunk === undefined) await new Promise<void>((resolve) => (end.#wake = resolve))
      else yield chunk
    }
  })(this)

  send(bytes: Uint8Array): void {
    const { far } = this
    if (far === undefined) throw new Error('the connection was closed')
    setImmediate(() => {
      far.#arrived.push(bytes)
      far.#wake?.()
    })
  }

  abort(): void {
    const { far } = this
    if (far === undefined) return
    this.far = undefined
    this.#wake?.()
    this.onClose()
    setImmediate(() => far.abort())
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
