/** A ticket is the inviter's id and addresses, and a secret that lets its holder link to it. */
import { createHash, randomBytes } from 'node:crypto'
import { peerIdFromString } from '@libp2p/peer-id'
import * as v from 'valibot'
import { InputError } from '../../../common/src/index.js'
import type { Records } from '../../../store/src/index.js'
import { checkAddress } from '../../../transport/src/index.js'

const PREFIX = 'somerdfs1'
const Contents = v.object({ id: v.string(), addresses: v.array(v.string()), secret: v.string(), expires: v.number() })
export type Ticket = v.InferOutput<typeof Contents>

const digest = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('hex')
const CHECK_LENGTH = 8

/** One word of letters, digits, `-` and `_`, ending in a checksum that catches a copy gone wrong. */
function writeTicket(ticket: Ticket): string {
  const body = PREFIX + Buffer.from(JSON.stringify(ticket)).toString('base64url')
  return body + digest(body).slice(0, CHECK_LENGTH)
}

/** Also takes an address ending in /p2p/ID, which is all that an open peer needs. */
export function readTicket(given: string, mayHaveExpired = false): Ticket {
  // Mail wraps long lines.
  const text = given.replace(/\s+/g, '')
  const open = /^(\/.+)\/p2p\/(\w+)$/.exec(text)
  const body = text.slice(0, -CHECK_LENGTH)
  if (open === null && !text.startsWith(PREFIX)) {
    throw new InputError(`that is not a ticket: one starts with "${PREFIX}", and comes from "somerdfs invite"`)
  }
  let ticket: Ticket
  try {
    if (open === null && digest(body).slice(0, CHECK_LENGTH) !== text.slice(-CHECK_LENGTH)) throw new Error()
    ticket = open
      ? { id: open[2], addresses: [open[1]], secret: '', expires: Infinity }
      : v.parse(Contents, JSON.parse(Buffer.from(body.slice(PREFIX.length), 'base64url').toString()))
    peerIdFromString(ticket.id)
    ticket.addresses.forEach(checkAddress)
  } catch {
    throw new InputError('the ticket is damaged or cut short: copy all of it again')
  }
  if (ticket.expires < Date.now() && !mayHaveExpired) {
    throw new InputError(`the ticket expired at ${new Date(ticket.expires).toISOString()}: ask for a new one`)
  }
  return ticket
}

const UNIT_SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 }
const LONGEST_SECONDS = 3650 * UNIT_SECONDS.d

/** In milliseconds. */
export function parseDuration(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smhdw])$/.exec(text) ?? ['', '0', 's']
  const seconds = Number(amount) * UNIT_SECONDS[unit as keyof typeof UNIT_SECONDS]
  if (seconds > 0 && seconds <= LONGEST_SECONDS) return Math.ceil(seconds * 1000)
  throw new InputError(`"${text}" is not a duration of up to ten years, such as 30m, 12h or 7d`)
}

interface Issued {
  expires: number
  uses: number
}

/** The tickets that a peer has issued. It keeps only a digest of each secret. */
export class Tickets {
  constructor(readonly records: Records) {}

  async issue(id: string, addresses: string[], lifetime: number, uses: number): Promise<string> {
    const secret = randomBytes(18)
    const expires = Date.now() + lifetime
    const stale = [...(await this.records.list<Issued>('ticket/'))].filter(([, each]) => each.expires < Date.now())
    await this.records.write([
      ...stale.map(([name]) => [`ticket/${name}`, undefined] as const),
      [`ticket/${digest(secret)}`, { expires, uses }],
    ])
    return writeTicket({ id, addresses, secret: secret.toString('base64url'), expires })
  }

  /** Makes one ticket void, or all. Returns how many were still good. */
  async revoke(ticket: Ticket | undefined): Promise<number> {
    const prefix = `ticket/${ticket ? digest(Buffer.from(ticket.secret, 'base64url')) : ''}`
    const issued = [...(await this.records.list<Issued>(prefix))]
    await this.records.write(issued.map(([rest]) => [prefix + rest, undefined]))
    return issued.filter(([, { expires }]) => expires >= Date.now()).length
  }

  /** If the secret is good, the record to write in order to use it once. */
  async redeem(secret: Uint8Array): Promise<[string, unknown] | undefined> {
    const name = `ticket/${digest(Uint8Array.from(secret))}`
    const issued = (await this.records.list<Issued>(name)).get('')
    if (issued === undefined || issued.expires < Date.now()) return undefined
    return [name, issued.uses > 1 ? { ...issued, uses: issued.uses - 1 } : undefined]
  }
}
