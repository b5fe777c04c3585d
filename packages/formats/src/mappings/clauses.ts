/** Propositional clauses: `.clauses` files, DIMACS CNF, and a clause typed by hand. */
import {
  CLAUSE,
  CLAUSES,
  InputError,
  isAbsoluteIri,
  literalKey,
  MAX_TERM_CHARACTERS,
  messageOf,
  printable,
  TERM_TOO_LONG,
  type PrefixTable,
} from '../../../common/src/index.js'
import { tooLong, type Reading } from '../reading/reading.js'

/** A clause is sorted in one go. This is far more than reasoning could use. */
const MAX_LITERALS = 100_000
const TOO_MANY = `a clause is longer than the limit of ${MAX_LITERALS.toLocaleString('en')} literals`
/** A DIMACS file may be one long line, and is read with a pause after so many words. */
const WORDS_AT_ONCE = 2 ** 14

/** An IRI in angle brackets or with a prefix. One that could not be a prefixed name needs no brackets. */
export function readName(text: string, prefixes: PrefixTable): string {
  const [, prefix, local] = /^([^:<>]*):(?!\/\/)(.*)$/s.exec(text) ?? []
  const known = Object.hasOwn(prefixes, prefix) ? prefixes[prefix] : undefined
  const iri = known === undefined ? text.replace(/^<(.*)>$/s, '$1') : known + local.replace(/\\(.)/g, '$1')
  if (known === undefined && /^[^:<>]*:(?!\/\/)/.test(text) && prefix !== 'urn') {
    const cause = prefix === '_' ? 'a blank node cannot be a variable' : `the prefix "${prefix}:" is not declared`
    throw new InputError(`${printable(cause)}, in "${printable(text)}"`)
  }
  if (isAbsoluteIri(iri)) return iri
  throw new InputError(
    `"${printable(text)}" is not a variable: write <iri> or prefix:name, with - right before it to negate it`,
  )
}

/** A name, and after it the role that it may have in a schema's encoding. */
export function readVariable(text: string, prefixes: PrefixTable): string {
  const role = /\^[drp]$/.exec(text)?.[0] ?? ''
  return readName(text.slice(0, text.length - role.length), prefixes) + role
}

/** The distinct literals of a clause, each an IRI with `-` before it if it is negated. */
export function readClause(line: string, prefixes: PrefixTable): string[] {
  const words = line
    .replace(/(?<!\S)#[^\r\n]*/g, '')
    .trim()
    .split(/\s+/, MAX_LITERALS + 1)
    .filter(Boolean)
  if (words.length > MAX_LITERALS) throw new InputError(TOO_MANY)
  // Word processors turn a hyphen into a dash or a minus sign.
  const literals = words.map((word) =>
    /^[-−–¬]./.test(word) ? `-${readVariable(word.slice(1), prefixes)}` : readVariable(word, prefixes),
  )
  return [...new Set(literals)]
}

async function* linesOf(text: AsyncIterable<string>, reading: Reading): AsyncGenerator<[number, string][]> {
  let held = ''
  let number = 0
  for await (const piece of text) {
    const lines = piece.split(/\r\n?|\n/)
    lines[0] = held + lines[0]
    if (lines[0].length > MAX_TERM_CHARACTERS) throw reading.error(number + 1, tooLong('the line'))
    held = lines.pop() ?? ''
    yield lines.map((line) => [++number, line.trim()])
  }
  yield [[number + 1, held.trim()]]
}

/** Sorted, so that one clause is one triple however it was written. */
function emit(reading: Reading, line: number, literals: string[]): void {
  // A long prefix is repeated in each literal, so the length is known before they are joined.
  if (literals.reduce((total, { length }) => total + length, 0) > MAX_TERM_CHARACTERS)
    throw reading.error(line, TERM_TOO_LONG)
  reading.emit(line, [CLAUSES, CLAUSE, literalKey(literals.sort().join(' ')), CLAUSES])
}

const DECLARATION = /^(?:@prefix|PREFIX)\s+([^\s:]*):\s*<([^<>]*)>\s*\.?\s*(?:#.*)?$/is

export async function readClauses(text: AsyncIterable<string>, reading: Reading): Promise<void> {
  const prefixes = Object.create(null) as Record<string, string>
  for await (const lines of linesOf(text, reading)) {
    for (const [number, line] of lines) {
      let literals: string[] = []
      try {
        if (/^(?:@|PREFIX\s)/i.test(line)) {
          const [, prefix, namespace = ''] = DECLARATION.exec(line) ?? []
          if (!isAbsoluteIri(namespace))
            throw new InputError('expected a declaration such as @prefix p: <http://p.example/ns#> .')
          reading.sink.prefix(prefix, (prefixes[prefix] = namespace))
        } else literals = readClause(line, prefixes)
      } catch (error) {
        if (!(error instanceof InputError)) throw error
        reading.fault(number, messageOf(error))
      }
      if (literals.length > 0) emit(reading, number, literals)
    }
  }
}

/** Variable n becomes the IRI of `namespace` followed by n. */
export async function readDimacs(
  text: AsyncIterable<string>,
  reading: Reading,
  namespace: string | undefined,
): Promise<void> {
  if (namespace === undefined) {
    throw reading.error(
      1,
      "DIMACS variables go in the peer's namespace, and this peer has none: give it one with init --namespace",
    )
  }
  let header: { line: number; variables: number; clauses: number } | undefined
  let literals = new Set<string>()
  let [count, words, last, isBad, ended] = [0, 0, 0, false, false]
  const refuse = (line: number, cause: string): void => {
    if (!isBad) reading.fault(line, cause)
    isBad = true
  }
  const close = (line: number): void => {
    if (literals.size === 0) refuse(line, 'this clause is empty, which would make the whole network unsatisfiable')
    if (!isBad) emit(reading, line, [...literals])
    ;[literals, isBad] = [new Set(), false]
    count++
  }

  for await (const lines of linesOf(text, reading)) {
    for (const [number, line] of lines) {
      // The files of SATLIB end with a line "%" and a line "0".
      ended ||= line === '%'
      if (ended || line === '' || line.startsWith('c')) continue
      last = number
      if (header === undefined) {
        const [, variables, clauses] = /^p\s+cnf\s+(\d+)\s+(\d+)$/.exec(line) ?? ['', '', '']
        if (variables === '') throw reading.error(number, 'expected the header "p cnf VARIABLES CLAUSES"')
        header = { line: number, variables: Number(variables), clauses: Number(clauses) }
        continue
      }
      for (const [word] of line.matchAll(/\S+/g)) {
        if (++words % WORDS_AT_ONCE === 0) await reading.pause()
        if (literals.size > MAX_LITERALS) throw reading.error(number, TOO_MANY)
        const variable = /^[+-]?\d+$/.test(word) ? Math.abs(Number(word)) : NaN
        if (variable === 0) close(number)
        else if (variable <= header.variables) literals.add(`${word.startsWith('-') ? '-' : ''}${namespace}${variable}`)
        else
          refuse(
            number,
            `"${word.slice(0, 100)}" is not a literal of the ${header.variables} variables that the header declares`,
          )
      }
    }
  }
  if (header === undefined) throw reading.error(1, 'expected the header "p cnf VARIABLES CLAUSES"')
  if (literals.size > 0 || isBad) close(last)
  if (count !== header.clauses) {
    reading.fault(
      header.line,
      `the header declares ${header.clauses} clauses, and the file has ${count}${count < header.clauses ? ': is it cut short?' : ''}`,
    )
  }
}
