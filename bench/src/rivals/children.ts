/** Work that is done in a fresh process, so that its peak memory is its own and nothing of it lingers. */
import { fork } from 'node:child_process'
import { once } from 'node:events'
import type { JOBS } from './child-main.js'

type Jobs = typeof JOBS
const LONGEST_MS = 3_600_000

export async function inChild<Name extends keyof Jobs>(
  job: Name,
  given: Parameters<Jobs[Name]>,
  outer: AbortSignal,
): Promise<Awaited<ReturnType<Jobs[Name]>>> {
  const signal = AbortSignal.any([outer, AbortSignal.timeout(LONGEST_MS)])
  const child = fork(new URL('child-main.js', import.meta.url), { execArgv: [], serialization: 'advanced' })
  try {
    child.send({ job, given })
    const ended = once(child, 'exit').then(() => Promise.reject(new Error(`the process for "${job}" ended early`)))
    const [result] = (await Promise.race([once(child, 'message', { signal }), ended])) as [
      Awaited<ReturnType<Jobs[Name]>>,
    ]
    return result
  } finally {
    child.kill('SIGKILL')
  }
}
