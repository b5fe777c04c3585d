/**
 * Escaping a term of millions of characters takes seconds, and can make it six times as long. So a writer is given a
 * short placeholder for it, and the term's text is put into the writer's output a piece at a time.
 */
import { randomUUID } from 'node:crypto'
import { Kind, kindOfKey, tripleParts, type TermKey } from '../../../common/src/index.js'
import { BATCH_CHARACTERS, charactersIn, type Row } from '../operators/rows.js'
import { piecesOf } from '../values/strings.js'

/** In a row that is too long, each text over this length is replaced. */
const LONG_TEXT = 4096
/** An IRI's end is left in place, since RDF/XML makes an element's name of it. */
const KEPT_END = 256

export class LongTerms {
  readonly #texts = new Map<string, string>()
  #prefix: string | undefined
  #count = 0

  /** Whether it holds texts whose placeholders have not been written yet. */
  get isPending(): boolean {
    return this.#texts.size > 0
  }

  shorten(row: Row): Row {
    return charactersIn(row) > BATCH_CHARACTERS ? row.map((key) => this.#shorten(key)) : row
  }

  #shorten(key: TermKey): TermKey {
    if (key.length <= LONG_TEXT) return key
    switch (kindOfKey(key)) {
      case Kind.triple:
        return JSON.stringify(tripleParts(key).map((part) => this.#shorten(part)))
      case Kind.literal: {
        const end = key.lastIndexOf('"')
        const suffix = key[end + 1] === '^' ? `^^${this.#shorten(key.slice(end + 3))}` : key.slice(end + 1)
        return `"${this.#placeholder(key.slice(1, end))}"${suffix}`
      }
      case Kind.iri: {
        const end = key.length - KEPT_END - Number((key.codePointAt(key.length - KEPT_END - 1) ?? 0) > 0xffff)
        return this.#placeholder(key.slice(0, end)) + key.slice(end)
      }
      case Kind.blank:
        return key
    }
  }

  /** Makes a placeholder for a text. No format escapes the placeholder, and its comma makes CSV quote the cell. */
  #placeholder(text: string): string {
    const placeholder = `${(this.#prefix ??= `urn:${randomUUID()}:`)}${this.#count++},`
    this.#texts.set(placeholder, text)
    return placeholder
  }

  /** A writer's output in pieces, with the texts in place of their placeholders. */
  *restore(output: string, escape: (text: string) => string): Generator<string> {
    if (this.#prefix === undefined || this.#texts.size === 0) {
      yield output
      return
    }
    const parts = output.split(new RegExp(`(${this.#prefix}\\d+,)`))
    for (const part of parts) {
      const text = this.#texts.get(part)
      if (text === undefined) yield part
      else for (const piece of piecesOf(text)) yield escape(piece)
    }
    for (const part of parts) this.#texts.delete(part)
  }
}
