/** Well-formed XML as events, through saxes. Entities come from the document's own DOCTYPE, and from nowhere else. */
import { SaxesParser, type SaxesTagNS } from '@rubensworks/saxes'
import { InputError, messageOf } from '../../common/src/index.js'
import { MAX_NESTING, TOO_DEEP, type Reading } from './reading.js'

export interface XmlHandler {
  open(tag: SaxesTagNS, line: number): void
  /** All the text between two tags at once, whatever comments or CDATA sections it was cut by. */
  text(text: string): void
  close(tag: SaxesTagNS, line: number): void
}

/** Entities may stand for this much text, and this many times what has been read besides. */
const FREE_EXPANSION = 2 ** 20
const EXPANSION_RATIO = 50

const DECLARATIONS = /<!--.*?-->|<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/gs
const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }))

/** Each declared entity, as a function that expands it. `spend` is told how much text that makes. */
function entitiesOf(doctype: string, spend: (characters: number) => void): Map<string, () => string> {
  const values = new Map<string, string | undefined>()
  for (const match of doctype.matchAll(DECLARATIONS)) {
    const name = match.at(1)
    if (name !== undefined && !values.has(name)) values.set(name, match.at(2) ?? match.at(3))
  }
  const expand = (name: string, within: string[]): string => {
    if (name.startsWith('#')) return String.fromCodePoint(Number(name.replace('#', '0')))
    const value = PREDEFINED.has(name) ? '' : values.get(name)
    if (value === undefined)
      throw new Error(
        `the entity &${name}; is ${values.has(name) ? 'external, and those are never read' : 'not declared'}`,
      )
    if (within.includes(name)) throw new Error(`the entity &${name}; contains itself`)
    spend(value.length + 1)
    return (
      PREDEFINED.get(name) ?? value.replace(/&([^\s&;]+);/g, (_, inner: string) => expand(inner, [...within, name]))
    )
  }
  return new Map(Array.from(values.keys(), (name) => [name, () => expand(name, [])]))
}

export async function readXml(text: AsyncIterable<string>, reading: Reading, handler: XmlHandler): Promise<void> {
  const parser = new SaxesParser({ xmlns: true, position: true })
  let allowance = FREE_EXPANSION
  let pending = ''
  let depth = 0
  const flush = (): void => {
    if (pending !== '') handler.text(pending)
    pending = ''
  }
  parser.on('doctype', (doctype) => {
    const spend = (characters: number): void => {
      if ((allowance -= characters) < 0) throw new Error('the entities expand to far more text than the file holds')
    }
    for (const [name, get] of entitiesOf(doctype, spend))
      Object.defineProperty(parser.ENTITIES, name, { get, configurable: true })
  })
  parser.on('text', (part) => (pending += part))
  parser.on('cdata', (part) => (pending += part))
  parser.on('opentag', (tag) => {
    if (++depth > MAX_NESTING) throw new Error(TOO_DEEP)
    flush()
    handler.open(tag, parser.line)
  })
  parser.on('closetag', (tag) => {
    depth--
    flush()
    handler.close(tag, parser.line)
  })

  const guarded = (step: () => unknown): void => {
    try {
      step()
    } catch (error) {
      throw error instanceof InputError
        ? error
        : reading.error(parser.line, messageOf(error).replace(/^\d+:\d+: |\.$/g, ''))
    }
  }
  let begun = false
  for await (const piece of text) {
    allowance += piece.length * EXPANSION_RATIO
    // XML allows nothing before its declaration, but editors and scripts leave blank lines there.
    const blank: string = begun ? '' : (/^\s*/.exec(piece)?.[0] ?? '')
    parser.line += blank.split('\n').length - 1
    begun ||= blank !== piece
    guarded(() => parser.write(piece.slice(blank.length)))
  }
  guarded(() => parser.close())
}
