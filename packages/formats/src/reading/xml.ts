/** Well-formed XML as events, through saxes. Entities come from the document's own DOCTYPE, and from nowhere else. */
import { SaxesParser, type SaxesTagNS } from '@rubensworks/saxes'
import { InputError, MAX_TERM_CHARACTERS, messageOf, TERM_TOO_LONG } from '../../../common/src/index.js'
import { countLines } from '../input/text.js'
import { MAX_NESTING, TOO_DEEP, tooLong, type Reading } from './reading.js'

export interface XmlHandler {
  open(tag: SaxesTagNS, line: number): void
  /**
   * Told of a fault that leaves the structure clear, such as a prefix that is not declared, just before the tag or the
   * text that has it. Without this, any fault ends the reading.
   */
  fault?(cause: string, line: number): void
  /** All the text between two tags at once, whatever comments or CDATA sections it was cut by. */
  text(text: string): void
  close(tag: SaxesTagNS, line: number): void
}

/** Entities may stand for this much text, and this many times what has been read besides. */
const FREE_EXPANSION = 2 ** 20
const EXPANSION_RATIO = 50

const MAX_ATTRIBUTES = 2 ** 14
const JOINED_AFTER = 2 ** 19

/** saxes' messages for what is wrong only within one tag or one text. */
const LOCAL_FAULTS =
  /^(?:unbound namespace prefix|duplicate attribute|(?:undefined|malformed character) entity$|disallowed character$)/

/** The private fields in which saxes gathers what it has not yet reported. */
interface Gathered {
  text: string
  name: string
  entity: string
  piTarget: string
}

const DECLARATIONS = /<!--.*?-->|<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/gs
const PREDEFINED = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }))

/** Each declared entity, as a function that expands it. `spend` is told how much text that makes. */
function entitiesOf(doctype: string, spend: (characters: number) => void): Map<string, () => string> {
  const values = new Map<string, string | undefined>()
  for (const match of doctype.matchAll(DECLARATIONS)) {
    const name = match.at(1)
    if (name !== undefined && !values.has(name)) values.set(name, match.at(2) ?? match.at(3))
  }
  const expanded = new Map(PREDEFINED)
  const expand = (name: string, within: string[]): string => {
    if (name.startsWith('#')) return String.fromCodePoint(Number(name.replace('#', '0')))
    let text = expanded.get(name)
    if (text === undefined) {
      const value = values.get(name)
      if (value === undefined)
        throw new Error(
          `the entity &${name}; is ${values.has(name) ? 'external, and those are never read' : 'not declared'}`,
        )
      if (within.includes(name)) throw new Error(`the entity &${name}; contains itself`)
      let length = 0
      text = value.replace(/&([^\s&;]+);/g, (_, inner: string) => {
        const part = expand(inner, [...within, name])
        if ((length += part.length) > MAX_TERM_CHARACTERS) throw new Error(TERM_TOO_LONG)
        return part
      })
      expanded.set(name, text)
    }
    spend(text.length + 1)
    return text
  }
  return new Map(Array.from(values.keys(), (name) => [name, () => expand(name, [])]))
}

export async function readXml(text: AsyncIterable<string>, reading: Reading, handler: XmlHandler): Promise<void> {
  const parser = new SaxesParser({ xmlns: true, position: true })
  const gathered = parser as unknown as Gathered
  let allowance = FREE_EXPANSION
  let pending = ''
  let [depth, attributes] = [0, 0]
  /** Where the last tag, attribute or space ended, and so where what is being read starts. */
  let line = 1
  const tooLongHere = (): InputError => reading.error(line, tooLong('a term, a text, a name or a comment'))
  const checkLength = (more = 0): void => {
    const { text: part, name, entity, piTarget } = gathered
    const longest = Math.max(pending.length + part.length + more, name.length, entity.length, piTarget.length)
    if (longest > MAX_TERM_CHARACTERS) throw tooLongHere()
  }
  const causeOf = (error: unknown): string => messageOf(error).replace(/^\d+:\d+: |\.$/g, '')
  let fault: [cause: string, line: number] | undefined
  const reportFault = (): void => {
    if (fault !== undefined) handler.fault?.(...fault)
    fault = undefined
  }
  const flush = (): void => {
    const isBad = fault !== undefined
    reportFault()
    if (pending !== '' || isBad) handler.text(pending)
    pending = ''
    line = parser.line
  }
  parser.on('error', (error) => {
    if (!reading.lenient || handler.fault === undefined || !LOCAL_FAULTS.test(causeOf(error))) throw error
    fault ??= [causeOf(error), parser.line]
  })
  parser.on('doctype', (doctype) => {
    const spend = (characters: number): void => {
      if ((allowance -= characters) < 0) throw new Error('the entities expand to far more text than the file holds')
      checkLength(characters)
    }
    for (const [name, get] of entitiesOf(doctype, spend))
      Object.defineProperty(parser.ENTITIES, name, { get, configurable: true })
  })
  const gather = (part: string): void => {
    if ((pending += part).length > MAX_TERM_CHARACTERS) throw tooLongHere()
    if (!/\S/.test(part)) line = parser.line
  }
  parser.on('text', gather)
  parser.on('cdata', gather)
  parser.on('opentagstart', () => {
    attributes = 0
    flush()
  })
  parser.on('attribute', ({ value }) => {
    if (value.length > MAX_TERM_CHARACTERS) throw tooLongHere()
    if (++attributes > MAX_ATTRIBUTES)
      throw new Error(`an element has more than the limit of ${MAX_ATTRIBUTES.toLocaleString('en')} attributes`)
    line = parser.line
  })
  parser.on('opentag', (tag) => {
    if (++depth > MAX_NESTING) throw new Error(TOO_DEEP)
    reportFault()
    handler.open(tag, (line = parser.line))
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
      throw error instanceof InputError ? error : reading.error(parser.line, causeOf(error))
    }
  }
  let [begun, unjoined] = [false, 0]
  for await (const piece of text) {
    allowance += piece.length * EXPANSION_RATIO
    // XML allows nothing before its declaration, but editors and scripts leave blank lines there.
    const blank: string = begun ? '' : (/^\s*/.exec(piece)?.[0] ?? '')
    parser.line += countLines(blank)
    begun ||= blank !== piece
    guarded(() => parser.write(piece.slice(blank.length)))
    checkLength()
    // saxes appends each reference and line end by itself, and V8 keeps 32 bytes for each until the text is first read.
    if ((unjoined += piece.length) < JOINED_AFTER) continue
    for (const text of [gathered.text, pending]) /^./.test(text)
    unjoined = 0
  }
  guarded(() => parser.close())
}
