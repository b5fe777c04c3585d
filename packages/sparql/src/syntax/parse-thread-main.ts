/** The entry point of the worker thread that parse-thread.ts starts. */
import { parentPort } from 'node:worker_threads'
import type { Job, Outcome } from './parse-thread.js'
import { Fault, parseOrFault, sizeOf } from './parse.js'

function outcomeOf({ text, options, bytes: room }: Job): Outcome {
  try {
    const request = parseOrFault(text, options)
    const bytes = sizeOf(request)
    return bytes <= room ? { bytes, request } : { bytes }
  } catch (error) {
    if (error instanceof Fault) return { fault: [error.offset, error.message] }
    throw error
  }
}

parentPort?.on('message', (job: Job) => parentPort?.postMessage(outcomeOf(job)))
