/**
 * One mirror at its keeper. To bring it up to date, the keeper asks the origin for its head, and fetches the blobs that it
 * lacks. The head is replaced only once all of them are here. So the copy is always whole, and a break loses no work.
 */
import {
  Deadline,
  InputError,
  messageOf,
  newController,
  OperationError,
  printable,
  withSignals,
} from '../../../common/src/index.js'
import type { PeerName } from '../../../deca/src/index.js'
import {
  blobDigest,
  blobsOf,
  decompress,
  fetchBlobs,
  missingPeer,
  openHead,
  type Blob,
  type Head,
  type Messenger,
  type SignedHead,
} from '../../../federation/src/index.js'
import { Malformed, wire } from '../../../proto/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { Failure, type CallOptions } from '../../../transport/src/index.js'
import { MIRROR_REQUEST_MS } from '../limits.js'
import type { KeptMirror } from '../types/members.js'
import type { BlobStore } from './blob-store.js'

/** What is kept of a whole copy, beside its blobs. The head and its signature are in base64. */
interface Whole extends Head {
  head: string
  signature: string
  blocked: string[]
  triples: number
  bytes: number
}

export interface StoredMirror extends PeerName {
  whole?: Whole
}

/** The origin has not given leave, or has withdrawn it. */
export class NoLeave extends InputError {}

export interface KeeperParts {
  messenger: Messenger
  records: Records
  blobs: BlobStore
  stopping: AbortSignal
}

export class KeptCopy {
  #whole: Whole | undefined
  /** The size of each blob that is here and has been checked. Undefined until the first update after a start. */
  #sizes: Map<string, number> | undefined
  #running: Promise<void> | undefined
  #next: Promise<void> | undefined
  #progress: KeptMirror['progress']
  #problem: string | undefined
  readonly #removal = newController()
  /** When it is to be confirmed again, so that its age stays small while its origin is up. */
  due = new Deadline(0)

  constructor(
    readonly origin: PeerName,
    whole: Whole | undefined,
    readonly parts: KeeperParts,
  ) {
    this.#whole = whole
  }

  get head(): SignedHead | undefined {
    const whole = this.#whole
    return whole && { head: Buffer.from(whole.head, 'base64'), signature: Buffer.from(whole.signature, 'base64') }
  }

  /** The ids of the peers that its origin has blocked. */
  get blocked(): readonly string[] {
    return this.#whole?.blocked ?? []
  }

  report(isOriginUp: boolean): KeptMirror {
    const { time, triples = 0, bytes = 0 } = this.#whole ?? {}
    const isCurrent = time !== undefined && this.#sizes && this.#progress === undefined && this.#problem === undefined
    return {
      ...{ ...this.origin, triples, bytes, state: !isOriginUp ? 'waiting' : isCurrent ? 'current' : 'copying' },
      asOf: time === undefined ? undefined : new Date(time).toISOString(),
      progress: this.#progress && { ...this.#progress },
      problem: isOriginUp ? this.#problem : undefined,
    }
  }

  /** Throws a Failure for one that is not here, or is damaged. That one is fetched again at the next update. */
  async read(digest: string): Promise<Blob> {
    const deflated = /^[0-9a-f]{64}$/.test(digest) ? await this.parts.blobs.get(this.origin.id, digest) : undefined
    try {
      const bytes = deflated && decompress(deflated)
      if (deflated && bytes && blobDigest(bytes) === digest) return { digest, bytes, deflated }
    } catch (error) {
      if (!(error instanceof Malformed)) throw error
    }
    this.#sizes?.delete(digest)
    throw new Failure('error', undefined, 'a part of the copy is missing or damaged')
  }

  /** Resolves once the copy is as the origin was at this call, or later. Calls that come during one update share the next. */
  update(): Promise<void> {
    const start = (): Promise<void> => {
      this.#next = undefined
      return (this.#running = this.#update().finally(() => (this.#running = undefined)))
    }
    return this.#next ?? (this.#running === undefined ? start() : (this.#next = this.#running.then(start, start)))
  }

  async remove(): Promise<void> {
    this.#whole = undefined
    this.#removal.abort(new OperationError('the mirror has been removed'))
    await Promise.allSettled([this.#running, this.#next])
    await this.parts.blobs.remove(this.origin.id)
    await this.parts.records.write([[`mirror/${this.origin.id}`, undefined]])
  }

  async #update(): Promise<void> {
    try {
      await withSignals([this.#removal.signal, this.parts.stopping], (signal) => this.#copy(signal))
      this.#problem = undefined
    } catch (error) {
      if (error instanceof NoLeave) throw error
      const cause = error instanceof Failure ? `it ${missingPeer(this.origin, error).reason}` : messageOf(error)
      this.#problem = printable(cause)
      throw new OperationError(`the mirror of ${this.origin.name} is not up to date: ${this.#problem}`, {
        cause: error,
      })
    } finally {
      this.#progress = undefined
    }
  }

  async #copy(signal: AbortSignal): Promise<void> {
    const [{ messenger, records, blobs }, { id, name }] = [this.parts, this.origin]
    const callOptions = (): CallOptions => ({ deadline: new Deadline(MIRROR_REQUEST_MS), signal })
    const { head: signed } = wire.mirrorOffer.decode(await messenger.request([id], 'mirror', {}, callOptions()))
    if (signed === null)
      throw new NoLeave(
        `${name} has not allowed this peer to mirror it: its operator must run "somerdfs mirror allow" first`,
      )
    const head = openHead(signed, id, messenger.selfId)
    if (head === undefined) throw new Malformed('its head is not signed by it')
    const save = (whole: Whole | undefined): Promise<void> => records.write([[`mirror/${id}`, { id, name, whole }]])
    if (this.#whole === undefined) await save(undefined)

    const sizes = (this.#sizes ??= await this.#checkBlobs(signal))
    const fetch = async (digests: readonly string[]): Promise<void> => {
      const lacking = digests.filter((digest) => !sizes.has(digest))
      if (lacking.length > 0) this.#progress = { done: 0, total: lacking.length }
      for await (const { digest, deflated } of fetchBlobs(messenger, [id], id, lacking, callOptions)) {
        signal.throwIfAborted()
        await blobs.put(id, digest, deflated)
        sizes.set(digest, deflated.length)
        if (this.#progress) this.#progress.done++
      }
    }
    await fetch([head.manifest])
    const manifest = wire.mirrorManifest.decode((await this.read(head.manifest)).bytes)
    const needed = new Set([head.manifest, ...blobsOf(manifest)])
    await fetch([...needed])
    const whole = {
      ...{ ...head, blocked: manifest.blocked },
      ...{
        head: Buffer.from(signed.head).toString('base64'),
        signature: Buffer.from(signed.signature).toString('base64'),
      },
      triples: manifest.terms.reduce((total, { count }) => total + count, 0),
      bytes: [...needed].reduce((total, digest) => total + (sizes.get(digest) ?? 0), 0),
    }
    await save(whole)
    signal.throwIfAborted()
    this.#whole = whole
    for (const digest of sizes.keys()) if (!needed.has(digest) && sizes.delete(digest)) await blobs.remove(id, digest)
  }

  async #checkBlobs(signal: AbortSignal): Promise<Map<string, number>> {
    const [{ blobs }, { id }, sizes] = [this.parts, this.origin, new Map<string, number>()]
    for (const digest of await blobs.digests(id)) {
      signal.throwIfAborted()
      const blob = await this.read(digest).catch(() => undefined)
      if (blob === undefined) await blobs.remove(id, digest)
      else sizes.set(digest, blob.deflated.length)
    }
    return sizes
  }
}
