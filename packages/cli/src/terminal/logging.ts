/** The logger of the daemon and of `up`. */

import { pino, type Logger } from 'pino'
import { printable, type LogLevel } from '../../../common/src/index.js'
import { note } from './terminal.js'

/** One entry as a line for a person. */
function readable(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as Record<string, unknown>
  const details = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`)
  return printable([new Date(String(time)).toTimeString().slice(0, 8), level, msg, ...details].join(' '))
}

/** Logs to standard error: JSON lines, or plain ones on a terminal. */
export function createLogger(level: LogLevel): Logger {
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => note(process.stderr.isTTY ? readable(line) : printable(line.trimEnd())) },
  )
}
