/** Who may do what over HTTP. */
import { createHash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { HttpError, type AccessLevel } from './exchange.js'

export interface Policy {
  /** Whether a caller may count as local: the server is bound to loopback, and does not require the token. */
  admitsLocal: boolean
  publicRead: boolean
  /** The origins of other web pages that may call it. */
  cors: readonly string[]
}

export const isLoopback = (host: string): boolean =>
  /^(?:localhost|127(?:\.\d{1,3}){3}|\[::1\]|::1|::ffff:127(?:\.\d{1,3}){3})$/i.test(host)

/** Headers that proxies add. A proxy need add none, which is what --require-token is for. */
const FORWARDING = /^(?:forwarded|x-forwarded(?:-.*)?|x-real-ip|via|cf-connecting-ip|true-client-ip|x-client-ip)$/

const digest = (text: string): Buffer => createHash('sha256').update(text).digest()

export function accessLevelOf({ headers }: IncomingMessage, token: string, policy: Policy): AccessLevel {
  const shown = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1]
  if (shown !== undefined && timingSafeEqual(digest(shown), digest(token))) return 'owner'
  // On loopback, an operator asks for this in order to put a proxy in front, whose callers are not local.
  if (policy.publicRead) return 'public'
  // Any other Host is a proxy, or a web page that has pointed its own name at this machine.
  const isDirect =
    isLoopback((headers.host ?? 'localhost').replace(/:\d+$/, '')) &&
    !Object.keys(headers).some((name) => FORWARDING.test(name))
  return policy.admitsLocal && isDirect ? 'local' : 'stranger'
}

/** Refuses a call from a web page elsewhere, unless its origin is allowed, in which case it tells the browser so. */
export function checkOrigin({ headers, method }: IncomingMessage, response: ServerResponse, { cors }: Policy): void {
  const { origin, host = '' } = headers
  response.setHeader('Vary', 'Accept, Origin')
  if (origin === undefined || origin.replace(/^https?:\/\//, '') === host) return
  if (!cors.includes(origin) && !cors.includes('*')) {
    throw new HttpError(403, 'web pages of that origin may not call this peer: allow it with --cors')
  }
  response.setHeader('Access-Control-Allow-Origin', origin)
  response.setHeader(
    'Access-Control-Expose-Headers',
    'Somerdfs-Missing, Somerdfs-Incomplete, Somerdfs-Warning, Somerdfs-Mirrored, Somerdfs-Scope, Location',
  )
  if (method !== 'OPTIONS') return
  response.setHeader('Access-Control-Allow-Methods', 'GET, HEAD, POST, PUT, DELETE')
  response.setHeader(
    'Access-Control-Allow-Headers',
    headers['access-control-request-headers'] ?? 'Authorization, Content-Type',
  )
  response.setHeader('Access-Control-Max-Age', '600')
}
