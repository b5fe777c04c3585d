/** A client for the peer's HTTP routes, which docs/reference/http.md describes. */
import { recall } from './browser-storage.js'

export type Values = Readonly<Record<string, string | readonly string[] | boolean | undefined>>

export interface Call {
  values?: Values
  /** Sent as the body, which puts the values in the URL. */
  files?: readonly File[]
  /** By a file's name, the path of the loaded file that it is a version of. */
  paths?: ReadonlyMap<string, string>
  method?: 'GET' | 'POST'
  headers?: Record<string, string>
  signal?: AbortSignal
}

/** The peer has deadlines of its own. This one is for when it has gone silent. */
const SILENCE_MS = 3_600_000

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

export async function call(
  route: string,
  { values = {}, files, paths, method = 'POST', headers, signal }: Call,
): Promise<Response> {
  const parameters = new URLSearchParams(
    Object.entries(values).flatMap(([name, value = []]) => [value].flat().map((each) => [name, String(each)])),
  )
  const form = files && new FormData()
  for (const file of files ?? []) {
    form?.append('path', paths?.get(file.name) ?? file.name)
    form?.append('file', file)
  }
  const inUrl = method === 'GET' || form !== undefined
  const token = recall('sessionStorage', 'token')
  const response = await fetch(inUrl && parameters.size > 0 ? `${route}?${parameters.toString()}` : route, {
    method,
    body: form ?? (inUrl ? undefined : parameters),
    headers: { Accept: 'application/json', ...headers, ...(token && { Authorization: `Bearer ${token}` }) },
    signal: AbortSignal.any([AbortSignal.timeout(SILENCE_MS), ...(signal ? [signal] : [])]),
  }).catch((error: unknown) => {
    throw signal?.aborted ? error : new Error('this peer cannot be reached: see that its daemon is running')
  })
  if (response.ok) return response
  const text = (await response.text()).trim()
  throw new HttpError(
    response.status,
    response.status === 401 ? "this needs the peer's token: choose Unlock, above" : text,
  )
}

export async function post<T>(route: string, options: Call): Promise<T> {
  return (await (await call(route, options)).json()) as T
}

export const get = <T>(route: string, signal: AbortSignal, values?: Values): Promise<T> =>
  post(route, { method: 'GET', signal, values })
