/** The parameters of a request, from its URL and its form. */
import { entry, InputError, type Pace } from '../../common/src/index.js'

const MAX_PARAMETERS = 10_000
/** A long value is decoded this much at a time, with a turn of the event loop in between. */
const SLICE_CHARACTERS = 2 ** 19

const STRAY_PERCENT = /%(?![0-9a-fA-F]{2})/g

/** As URLSearchParams decodes, but for bytes that are not UTF-8, which that turns into U+FFFD without a word. */
function decode(encoded: string): string {
  try {
    return /[%+]/.test(encoded)
      ? decodeURIComponent(encoded.replaceAll('+', ' ').replace(STRAY_PERCENT, '%25'))
      : encoded
  } catch {
    throw new InputError('the parameters are not percent-encoded UTF-8')
  }
}

/** Cuts a long value where neither an escape nor a character's bytes are parted. */
function* slicesOf(encoded: string): Generator<string> {
  for (let start = 0; start < encoded.length;) {
    const sought = start + SLICE_CHARACTERS
    const safe = /%(?![89ab][0-9a-f])|(?<=[^%]{2})[^%]/i.exec(encoded.slice(sought, sought + 16))
    yield encoded.slice(start, (start = sought + (safe?.index ?? 0)))
  }
}

/** In seconds: the operator's default, and the most that this caller may ask for. */
export interface Timeouts {
  usual: number
  longest: number
}

export class Parameters {
  private constructor(
    private readonly values: ReadonlyMap<string, string[]>,
    private readonly timeouts: Timeouts,
  ) {}

  static async read(encoded: readonly string[], timeouts: Timeouts, pace: Pace): Promise<Parameters> {
    const pairs = encoded.flatMap((each) => each.split('&', MAX_PARAMETERS + 1))
    if (pairs.length > MAX_PARAMETERS) throw new InputError(`a request may have ${MAX_PARAMETERS} parameters at most`)
    const values = new Map<string, string[]>()
    for (const pair of pairs.filter((each) => each !== '')) {
      const at = pair.includes('=') ? pair.indexOf('=') : pair.length
      // No name of ours is nearly as long.
      if (at > 256) continue
      const [name, parts] = [decode(pair.slice(0, at)), [] as string[]]
      for (const slice of pair.length < SLICE_CHARACTERS ? [pair.slice(at + 1)] : slicesOf(pair.slice(at + 1))) {
        if (parts.length > 0) await pace.breathe()
        parts.push(decode(slice))
      }
      entry(values, name, () => []).push(parts.join(''))
    }
    return new Parameters(values, timeouts)
  }

  /** Clients add parameters of their own, which are passed over. But a restriction that is misspelt must not be. */
  all(name: string): string[] {
    if (name.includes('-')) {
      for (const given of this.values.keys()) {
        const mayBeIt = given !== name && given.length >= name.length - 3
        if (mayBeIt && given.toLowerCase().replace(/[-_]/g, '') === name.replaceAll('-', ''))
          throw new InputError(`the parameter "${given}" is written "${name}"`)
      }
    }
    return this.values.get(name) ?? []
  }

  one(name: string): string | undefined {
    const values = this.all(name)
    if (values.length > 1) throw new InputError(`the parameter "${name}" is given more than once`)
    return values.at(0)
  }

  required(name: string): string {
    const value = this.one(name)
    if (value === undefined) throw new InputError(`the parameter "${name}" is missing`)
    return value
  }

  flag(name: string): boolean {
    const value = this.one(name)?.toLowerCase() ?? 'false'
    if (!['true', 'false', '1', '0'].includes(value))
      throw new InputError(`the parameter "${name}" must be true or false`)
    return value === 'true' || value === '1'
  }

  /** A flag that is undefined if it is absent or empty, so that the peer's default applies. */
  choice(name: string): boolean | undefined {
    return this.one(name) ? this.flag(name) : undefined
  }

  /** NaN if it is not a number, for the peer to refuse. */
  number(name: string): number | undefined {
    const value = this.one(name)
    return value === undefined ? value : Number(value)
  }

  /** In seconds. Clients made for other servers send 0 or nothing for the default, and some count in milliseconds. */
  timeout(usual = this.timeouts.usual): number {
    const seconds = this.number('timeout')
    return Math.min(seconds === undefined || seconds === 0 ? usual : seconds, this.timeouts.longest)
  }
}
