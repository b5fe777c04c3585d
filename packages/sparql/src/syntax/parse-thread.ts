/** Parses a long text in a worker thread, so that it does not block the event loop and can be cancelled. */
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { codeOf, LimitReached, Mutex, type Pace } from '../../../common/src/index.js'
import type { Request } from '../algebra/operations.js'
import { Fault, TOO_DEEP, type ParseOptions } from './parse.js'

export interface Job {
  text: string
  options: ParseOptions
  /** A request that is larger than this is not sent back. */
  bytes: number
}

/** `bytes` is the size of the request once it has been copied to this thread. */
export type Outcome = { bytes: number; request?: Request } | { fault: [offset: number, cause: string] }

const IDLE_MS = 5_000
/** Traqula spreads lists into arguments, so a long flat list needs a deep stack. */
const STACK_MB = 64

/** One at a time, so that only one syntax tree is in memory. */
const turns = new Mutex()
let idle: { worker: Worker; timer: NodeJS.Timeout } | undefined

async function run(job: Job, signal: AbortSignal | undefined): Promise<Outcome> {
  signal?.throwIfAborted()
  clearTimeout(idle?.timer)
  const options = { execArgv: [], resourceLimits: { stackSizeMb: STACK_MB } }
  const worker = idle?.worker ?? new Worker(new URL('./parse-thread-main.js', import.meta.url), options)
  idle = undefined
  try {
    worker.ref()
    worker.postMessage(job)
    // A request that is nested too deeply for this thread's stack cannot be copied to it.
    const tooDeep = (): boolean => worker.emit('message', { fault: [0, TOO_DEEP] })
    worker.once('messageerror', tooDeep)
    const [outcome] = (await once(worker, 'message', { signal })) as [Outcome]
    worker.off('messageerror', tooDeep)
    worker.unref()
    const retire = (): void => {
      idle = undefined
      void worker.terminate()
    }
    idle = { worker, timer: setTimeout(retire, IDLE_MS).unref() }
    return outcome
  } catch (error) {
    void worker.on('error', () => undefined).terminate()
    signal?.throwIfAborted()
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error
    throw new LimitReached({
      kind: 'limit',
      name: 'memory',
      reason: "the text needs more memory to parse than Node's heap has",
    })
  }
}

/** The request's size is taken from the allowance. */
export async function parseInThread(text: string, options: ParseOptions, pace: Pace): Promise<Request> {
  const { signal, allowance } = pace
  const turn = turns.run(() => run({ text, options, bytes: allowance.room }, signal))
  // A job that is cancelled while it is queued rejects at once.
  const done = new AbortController()
  const cancelled =
    signal && once(signal, 'abort', { signal: done.signal }).then(() => Promise.reject(signal.reason as Error))
  const outcome = await Promise.race(cancelled ? [turn, cancelled] : [turn]).finally(() => done.abort())
  if ('fault' in outcome) throw new Fault(...outcome.fault)
  allowance.take(outcome.bytes)
  // The request was too large to send back, but memory has been freed since. So it is parsed again.
  if (outcome.request === undefined) allowance.give(outcome.bytes)
  return outcome.request ?? parseInThread(text, options, pace)
}
