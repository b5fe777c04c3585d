/** One HTTP request, through the proxy that the environment names. */
import type { Dispatcher, RequestInit, Response } from 'undici'
import { version } from './version.js'

/** The dispatcher for each scheme, and the proxy that it was made for. */
const dispatchers = new Map<string, { proxy: string; dispatcher: Dispatcher }>()
let userAgent: string | undefined

/** As curl reads them, the lower-case name wins, and a proxy with no scheme speaks HTTP. */
function proxyFor(scheme: string): string {
  const name = `${scheme}_proxy`
  const proxy = [name, name.toUpperCase()].map((each) => process.env[each]).find(Boolean)
  if (proxy === undefined) return ''
  const url = proxy.includes('://') ? proxy : `http://${proxy}`
  if (!URL.canParse(url)) throw new Error(`the environment variable ${name} is not a URL`)
  return url
}

/** It follows no redirect. undici itself reads `no_proxy` and `NO_PROXY`. */
export async function send(
  url: string,
  init: Omit<RequestInit, 'headers'> & { headers: Record<string, string> },
): Promise<Response> {
  const { EnvHttpProxyAgent, fetch } = await import('undici')
  const scheme = url.slice(0, url.indexOf(':'))
  const proxy = proxyFor(scheme)
  let route = dispatchers.get(scheme)
  if (route?.proxy !== proxy) {
    // Many proxies allow a tunnel only to port 443, so plain HTTP is forwarded instead.
    route = { proxy, dispatcher: new EnvHttpProxyAgent({ httpProxy: proxy, httpsProxy: proxy, proxyTunnel: false }) }
    dispatchers.set(scheme, route)
  }
  userAgent ??= `SomeRDFS/${version()}`
  const headers = { ...init.headers, 'User-Agent': userAgent }
  return fetch(url, { ...init, headers, dispatcher: route.dispatcher, redirect: 'manual' })
}
