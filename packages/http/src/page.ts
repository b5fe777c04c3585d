/** Serves the web page's built files. */
import { randomBytes } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { extname } from 'node:path'
import { HttpError, type Exchange } from './exchange.js'

const TYPES = new Map(
  Object.entries({ '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml', '.txt': 'text/plain' }),
)

const read = (name: string): Promise<string> =>
  readFile(new URL(`../../web/generated/${name}`, import.meta.url), 'utf8')

/** The editor writes its own style sheet, which is what the nonce is for. No script may be inline. */
const policyWith = (nonce: string): string =>
  [
    "default-src 'none'",
    ...['script-src', 'connect-src'].map((directive) => `${directive} 'self'`),
    "img-src 'self' data:",
    `style-src 'self' 'nonce-${nonce}'`,
    ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
    "require-trusted-types-for 'script'",
  ].join('; ')

export async function page(exchange: Exchange, path: string): Promise<void> {
  const { response, url } = exchange
  // The page's URLs are relative, so that it works under any prefix, and a peer's own URL has no final slash.
  if (path === '') {
    response.writeHead(308, { Location: `./${url.pathname.replace(/^.*\//, '')}/` }).end()
    return
  }
  const nonce = randomBytes(16).toString('base64')
  response.setHeader('Content-Security-Policy', policyWith(nonce)).setHeader('Referrer-Policy', 'no-referrer')
  exchange.sendText((await read('index.html')).replace('NONCE', nonce), 200, 'text/html')
}

export async function asset(exchange: Exchange, path: string): Promise<void> {
  const name = /^\/assets\/([\w-]+\.\w+)$/.exec(path)?.[1] ?? ''
  const type = TYPES.get(extname(name))
  const text = type && (await read(name).catch(() => undefined))
  if (text === undefined) throw new HttpError(404, 'the page has no such file')
  exchange.sendText(text, 200, type)
}
