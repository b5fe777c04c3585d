/** Which URLs a peer may reach, and the credentials that are written in them. */
import { unescape } from 'node:querystring'
import { InputError, printable } from '../../../common/src/index.js'

export interface Credentials {
  /** The value of an Authorization header. */
  header: string
  /** Every form in which a server might repeat them. */
  secrets: string[]
}

export interface Address {
  /** As the URL parser spells it, with no user name or password. */
  href: string
  origin: string
  credentials?: Credentials
}

/** A URL for a message. In text that is no URL, all before the last `@` may be a password. */
export function shown(url: string): string {
  const userInfo = URL.canParse(url) && new URL(url).host !== '' ? /^([^:]*:[/\\]*)[^/\\?#]*@/ : /^([^/]*\/\/)?.*@/s
  return printable(url.replace(userInfo, '$1'))
}

function credentialsOf({ username, password }: URL): Credentials | undefined {
  if (username === '' && password === '') return undefined
  const token = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString('base64')
  // A name with no password is an API key.
  const secret = password || username
  return { header: `Basic ${token}`, secrets: [token, secret, unescape(secret)] }
}

/** Normalised, so that neither "..", capitals nor a longer host name can get round a prefix. */
export function addressOf(url: string, base?: string): Address | undefined {
  if (!URL.canParse(url, base)) return undefined
  const parsed = new URL(url, base)
  const hidesDots = /%2f|%5c/i.test(parsed.pathname) && /\.\.|%2e/i.test(parsed.pathname)
  if (!/^https?:$/.test(parsed.protocol) || hidesDots) return undefined
  const credentials = credentialsOf(parsed)
  parsed.username = parsed.password = ''
  return { href: parsed.href, origin: parsed.origin, credentials }
}

export class AllowedUrls {
  /** The longest first, and of equal ones the last that was given. */
  readonly #prefixes: Address[]

  constructor(prefixes: readonly string[]) {
    const addresses = prefixes.map((prefix) => {
      const address = addressOf(prefix)
      if (address === undefined)
        throw new InputError(`"${shown(prefix)}" is not a URL prefix, such as https://example.org/`)
      return address
    })
    this.#prefixes = addresses.reverse().sort((a, b) => b.href.length - a.href.length)
  }

  /** The address, with a prefix's credentials if it has none of its own. Undefined if it is not allowed. */
  admit(address: Address | undefined): Address | undefined {
    const matching = this.#prefixes.filter(({ href }) => address?.href.startsWith(href))
    if (address === undefined || matching.length === 0) return undefined
    return { ...address, credentials: address.credentials ?? matching.find((each) => each.credentials)?.credentials }
  }
}
