import { setMaxListeners } from 'node:events'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { Allowance } from './allowance.js'

export interface Cancellable {
  signal?: AbortSignal
}

/** A moment by which work must end, on the monotonic clock. */
export class Deadline {
  readonly #at: number

  constructor(readonly milliseconds: number) {
    this.#at = performance.now() + milliseconds
  }

  /** Milliseconds to go, never negative. */
  get left(): number {
    return Math.max(0, this.#at - performance.now())
  }
}

/** How long one job may hold the event loop before it lets others run. */
const SLICE_MS = 10

/** Lets a long job share the event loop, be cancelled, and keep within its memory. */
export class Pace {
  #since = performance.now()

  constructor(
    readonly signal?: AbortSignal,
    readonly allowance = new Allowance(Infinity, null),
  ) {}

  /** Whether `breathe` would do anything. A hot path asks this first, since even a wait that is over costs a promise. */
  get isDue(): boolean {
    return performance.now() - this.#since > SLICE_MS || this.signal?.aborted === true
  }

  async breathe(): Promise<void> {
    if (performance.now() - this.#since > SLICE_MS) {
      await nextTurn()
      this.#since = performance.now()
    }
    this.signal?.throwIfAborted()
  }

  async finish<Result>(work: Work<Result>): Promise<Result> {
    for (;;) {
      const step = work.next()
      if (step.done === true) return step.value
      await this.breathe()
    }
  }
}

/** A computation that can pause. It yields wherever it may. */
export type Work<Result> = Generator<void, Result, void>

export function withoutPause<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next()
    if (step.done === true) return step.value
  }
}

/** Waits for `work` to settle, either way, but for no longer than `milliseconds`, or than until `signal` aborts. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown>, signal?: AbortSignal): Promise<void> {
  const { promise: over, resolve } = deferred<undefined>()
  const end = (): void => resolve(undefined)
  const timer = setTimeout(end, signal?.aborted ? 0 : milliseconds)
  signal?.addEventListener('abort', end)
  await Promise.race([work.catch(() => undefined), over])
  clearTimeout(timer)
  signal?.removeEventListener('abort', end)
}

/** Makes `controller` abort when `signal` does. Returns the way to undo that. */
export function follow(controller: AbortController, signal: AbortSignal | undefined): () => void {
  const abort = (): void => controller.abort(signal?.reason)
  if (signal?.aborted) abort()
  signal?.addEventListener('abort', abort)
  return () => signal?.removeEventListener('abort', abort)
}

/** Runs jobs one at a time, in order of arrival. */
export class Mutex {
  #last: Promise<unknown> = Promise.resolve()

  run<T>(job: () => Promise<T>): Promise<T> {
    const result = this.#last.then(job)
    this.#last = result.catch(() => undefined)
    return result
  }
}

/** How many peers one pattern or subplan is read from at a time. */
export const PEERS_AT_ONCE = 64

/** Yields the items of several sources as they come, reading at most `width` at once, each one item ahead. */
export async function* merge<T>(sources: Iterable<AsyncIterable<T>>, width: number): AsyncGenerator<T> {
  const waiting = sources[Symbol.iterator]()
  const open = new Set<AsyncIterator<T>>()
  const arrived: { source: AsyncIterator<T>; result: Promise<IteratorResult<T>> }[] = []
  let wake = (): void => undefined

  const pull = (source: AsyncIterator<T>): void => {
    const result = source.next()
    const arrive = (): void => {
      arrived.push({ source, result })
      wake()
    }
    result.then(arrive, arrive)
  }
  const fill = (): void => {
    while (open.size < width) {
      const next = waiting.next()
      if (next.done === true) return
      const source = next.value[Symbol.asyncIterator]()
      open.add(source)
      pull(source)
    }
  }

  try {
    for (;;) {
      fill()
      if (open.size === 0) return
      const first = arrived.shift()
      if (first === undefined) {
        await new Promise<void>((resolve) => (wake = resolve))
        continue
      }
      const item = await first.result
      if (item.done === true) {
        open.delete(first.source)
      } else {
        pull(first.source)
        yield item.value
      }
    }
  } finally {
    // Not awaited: a source closes only once its pending read is over, and that may be a wait on a slow peer.
    for (const source of open) void source.return?.().catch(() => undefined)
  }
}

/** Runs `job` on each item, at most `width` at once. After a failure, it starts no more and lets the rest end. */
export async function eachAtOnce<T>(
  items: readonly T[],
  width: number,
  job: (item: T) => Promise<void>,
): Promise<void> {
  const failures: unknown[] = []
  let next = 0
  const worker = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      await job(items[next++]).catch((error: unknown) => failures.push(error))
    }
  }
  await Promise.all(Array.from({ length: width }, worker))
  if (failures.length > 0) throw failures[0]
}

/** A controller whose signal many waits may share without Node warning of a leak. */
export function newController(): AbortController {
  const controller = new AbortController()
  setMaxListeners(0, controller.signal)
  return controller
}

export interface Deferred<T> {
  promise: Promise<T>
  resolve: (value: T) => void
  reject: (reason: unknown) => void
}

/** A promise with the ways to settle it. */
export function deferred<T>(): Deferred<T> {
  const settlers = {} as Omit<Deferred<T>, 'promise'>
  const promise = new Promise<T>((resolve, reject) => Object.assign(settlers, { resolve, reject }))
  return { promise, ...settlers }
}

/** Runs `work` with a signal that aborts when any of the given ones does. */
export async function withSignals<T>(
  signals: readonly (AbortSignal | undefined)[],
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = newController()
  const unfollows = signals.map((signal) => follow(controller, signal))
  try {
    controller.signal.throwIfAborted()
    return await work(controller.signal)
  } finally {
    for (const unfollow of unfollows) unfollow()
  }
}

/** Resolves once the sockets have been polled. One turn is not enough, since it may come before the next poll. */
export async function afterIo(): Promise<void> {
  await nextTurn()
  await nextTurn()
}

/** Groups small items until they have `enough` rows, so that one request serves them all. */
export async function* inBulk<T>(
  items: AsyncIterable<T>,
  sizeOf: (item: T) => number,
  enough: number,
): AsyncGenerator<T[]> {
  let held: T[] = []
  let size = 0
  for await (const item of items) {
    held.push(item)
    size += sizeOf(item)
    if (size < enough) continue
    yield held
    held = []
    size = 0
  }
  if (size > 0) yield held
}
