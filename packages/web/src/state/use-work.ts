/** Hooks that run a cancellable asynchronous job and track its state. */
import { useEffect, useRef, useState } from 'preact/hooks'

type Job<T> = (signal: AbortSignal) => Promise<T>

export type Outcome<T> =
  { state: 'idle' | 'busy' | 'cancelled' } | { state: 'failed'; message: string } | { state: 'done'; value: T }

/** One job at a time: a new one, or the end of the component, stops the one before. */
export interface Work<T> {
  outcome: Outcome<T>
  value: T | undefined
  /** The last result, which stays while the next is awaited. */
  latest: T | undefined
  start: (job: Job<T>) => void
  again: () => void
  cancel: () => void
  reset: () => void
}

export function useWork<T>(): Work<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>({ state: 'idle' })
  const current = useRef<{ job: Job<T>; controller: AbortController } | undefined>(undefined)
  const latest = useRef<T | undefined>(undefined)
  if (outcome.state !== 'busy') latest.current = outcome.state === 'done' ? outcome.value : undefined
  useEffect(() => () => current.current?.controller.abort(), [])
  const stop = (state: 'idle' | 'busy' | 'cancelled'): void => {
    current.current?.controller.abort()
    setOutcome({ state })
  }
  const start = (job: Job<T>): void => {
    stop('busy')
    const { signal } = (current.current = { job, controller: new AbortController() }).controller
    const end = (ending: Outcome<T>): unknown => signal.aborted || setOutcome(ending)
    job(signal).then(
      (value) => end({ state: 'done', value }),
      (error: unknown) => end({ state: 'failed', message: error instanceof Error ? error.message : String(error) }),
    )
  }
  return {
    outcome,
    value: outcome.state === 'done' ? outcome.value : undefined,
    latest: latest.current,
    start,
    again: () => current.current && start(current.current.job),
    cancel: () => stop('cancelled'),
    reset: () => stop('idle'),
  }
}

/** Runs a job now, and again whenever `inputs` change. */
export function useLoad<T>(job: Job<T> | undefined, inputs: readonly unknown[]): Work<T> {
  const work = useWork<T>()
  useEffect(() => (job ? work.start(job) : work.reset()), [...inputs])
  return work
}

/** The same work, but one that is being repeated counts as done with its last result, so that what shows it stays in place. */
export function withLatest<T>(work: Work<T>): Work<T> {
  const { outcome, latest: value } = work
  return outcome.state === 'busy' && value !== undefined ? { ...work, value, outcome: { state: 'done', value } } : work
}

/** Like `useLoad`, and runs the job again some time after each result. A failure stops that. */
export function usePoll<T>(job: Job<T> | undefined, inputs: readonly unknown[], milliseconds: number): Work<T> {
  const work = useLoad(job, inputs)
  useEffect(() => {
    const timer = work.outcome.state === 'done' ? setTimeout(work.again, milliseconds) : undefined
    return () => clearTimeout(timer)
  }, [work.outcome, milliseconds])
  return withLatest(work)
}
