/** The interface and the escaping functions that the writers of results and of graphs share. */
import { InputError, printable, writeTerm, XSD, type TermKey } from '../../../common/src/index.js'
import type { Row } from '../operators/rows.js'

/** Writes a batch at a time, so that an answer streams. */
export interface Writer {
  head: string
  rows(rows: Row[], isFirst: boolean): string
  tail(): string
  /** For a writer that holds rows back: writes them now. */
  flush?: () => string
  /** How a part of a literal's text is written. */
  escape: (text: string) => string
}

const BARE_FORMS = new Map([
  [`${XSD}integer`, /^[+-]?\d+$/],
  [`${XSD}decimal`, /^[+-]?\d*\.\d+$/],
  [`${XSD}double`, /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)e[+-]?\d+$/i],
  [`${XSD}boolean`, /^(?:true|false)$/],
])

/** A number or a boolean as Turtle can write it without quotes, if that reads back as the very same term. */
export function bare(key: TermKey): string | undefined {
  const end = key.lastIndexOf('"')
  const text = key.slice(1, end)
  return key[end + 1] === '^' && BARE_FORMS.get(key.slice(end + 3))?.test(text) ? text : undefined
}

export const escapeJson = (text: string): string => JSON.stringify(text).slice(1, -1)
export const escapeTurtle = (text: string): string => writeTerm(`"${text}"`).slice(1, -1)

// eslint-disable-next-line no-control-regex -- XML 1.0 has no way at all to write these
const NOT_XML = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/

export function escapeXml(text: string): string {
  if (NOT_XML.test(text))
    throw new InputError(`XML cannot hold the text "${printable(text.slice(0, 60))}": ask for another format`)
  return text.replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`)
}
