/** Where a peer reports what happens to it. A pino logger fits. */
export type Logger = Record<'debug' | 'info' | 'warn' | 'error', (fields: object, message: string) => void>

const ignore = (): void => undefined
export const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore }

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const
export type LogLevel = (typeof LOG_LEVELS)[number]
