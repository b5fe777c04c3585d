/** The entry point of the worker thread that sort-thread.ts starts. */
import { parentPort } from 'node:worker_threads'
import type { SortJob } from './sort-thread.js'
import { sortRows } from './sorting.js'

/** Kept from one job to the next, since this thread seldom collects garbage. */
let spare = new Uint32Array(0)

parentPort?.on('message', ({ rows, width, unsorted }: SortJob) => {
  if (spare.length < rows.length) spare = new Uint32Array(rows.length)
  const sorted = sortRows(rows, width, unsorted, spare.subarray(0, rows.length))
  if (sorted.buffer !== rows.buffer) rows.set(sorted)
  parentPort?.postMessage(rows.subarray(0, sorted.length), [rows.buffer])
})
