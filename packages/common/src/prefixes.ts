import { InputError } from './errors.js'
import { entry } from './rows.js'
import { isAbsoluteIri, printable, writeTerm, type TermKey, type TripleKeys } from './terms.js'
import { TYPE } from './vocabulary.js'

export type PrefixTable = Readonly<Record<string, string>>

const LOCAL_NAME = /^(?:[\p{L}\p{Nd}_](?:[\p{L}\p{Nd}_.-]*[\p{L}\p{Nd}_-])?)?$/u

/** Writes terms with prefixed names, and remembers which prefixes that took. */
export class Abbreviator {
  readonly used = new Map<string, string>()
  readonly #longestFirst: [prefix: string, namespace: string][]

  constructor(prefixes: PrefixTable) {
    // Between two prefixes for one namespace, a named one says more than the empty one.
    this.#longestFirst = Object.entries(prefixes).sort(
      ([a, x], [b, y]) => y.length - x.length || Number(a === '') - Number(b === ''),
    )
  }

  readonly iri = (iri: string): string => {
    for (const [prefix, namespace] of this.#longestFirst) {
      if (iri.startsWith(namespace) && LOCAL_NAME.test(iri.slice(namespace.length))) {
        this.used.set(prefix, namespace)
        return `${prefix}:${iri.slice(namespace.length)}`
      }
    }
    return `<${iri}>`
  }

  readonly term = (key: TermKey): string => writeTerm(key, this.iri)

  /** A triple, or a pattern whose variables are written `?name`. */
  triple(nodes: TripleKeys, variable: (name: string) => string = String): string {
    const write = (node: string, at: number): string =>
      node.startsWith('?') ? variable(node) : at === 1 && node === TYPE ? 'a' : this.term(node)
    return nodes.map(write).join(' ')
  }
}

/** Makes a way to show stored blank nodes, whose labels are long, as `_:1`, `_:2` and so on within one text. */
export function blankNumbering(): (text: string) => string {
  const numbers = new Map<string, number>()
  return (text) => text.replace(/_:b\w{22}_\d+/g, (label) => `_:${entry(numbers, label, () => numbers.size + 1)}`)
}

/** An IRI that was given as an option: as it is, in angle brackets, or as a prefixed name. */
export function expandName(what: string, text: string, prefixes: PrefixTable): string {
  const [, prefix = '<', name = '']: (string | undefined)[] = /^([^<:]*):(?!\/\/)(.*)$/.exec(text) ?? []
  const iri = Object.hasOwn(prefixes, prefix) ? prefixes[prefix] + name : text.replace(/^<(.*)>$/, '$1')
  if (!isAbsoluteIri(iri)) throw new InputError(`${what} must be an IRI or a prefixed name, not "${printable(text)}"`)
  return iri
}
