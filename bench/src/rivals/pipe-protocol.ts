/**
 * How a rival that is a library is driven in a process of its own. A request is a line of JSON on its standard input.
 * A reply is a line `ok LENGTH` or `error LENGTH` on its standard output, and then so many bytes.
 */
import { createInterface } from 'node:readline'
import type { Readable } from 'node:stream'
import { messageOf } from '../../../packages/common/src/index.js'

export type Request =
  /** `version` gives the library's version, and `requests` how many a federation has sent. `optimize` gives nothing. */
  | { do: 'version' | 'optimize' | 'requests' }
  | { do: 'load'; files: readonly string[] }
  | { do: 'query'; text: string; graph: boolean }

export interface Frame {
  ok: boolean
  body: Buffer
}

/** The next reply. Only one request is ever outstanding, so nothing follows it. */
export function readFrame(output: Readable): Promise<Frame> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = []
    let [received, head]: [number, { ok: boolean; start: number; end: number } | undefined] = [0, undefined]
    output.on('data', function take(chunk: Buffer): void {
      chunks.push(chunk)
      received += chunk.length
      if (head === undefined) {
        const bytes = Buffer.concat(chunks)
        const start = bytes.indexOf('\n') + 1
        if (start === 0) return
        const [status, length] = bytes.toString('latin1', 0, start).split(' ')
        head = { ok: status === 'ok', start, end: start + Number(length) }
      }
      if (received < head.end) return
      output.off('data', take)
      resolve({ ok: head.ok, body: Buffer.concat(chunks).subarray(head.start) })
    })
  })
}

/** The worker's side. It ends the process when its input ends. */
export async function serve(handle: (request: Request) => Promise<string>): Promise<never> {
  const send = (status: string, text: string): boolean =>
    process.stdout.write(`${status} ${Buffer.byteLength(text)}\n${text}`)
  const requests = createInterface(process.stdin).once('close', () => process.exit())
  for await (const line of requests) {
    try {
      send('ok', await handle(JSON.parse(line) as Request))
    } catch (error) {
      send('error', messageOf(error))
    }
  }
  return process.exit()
}
