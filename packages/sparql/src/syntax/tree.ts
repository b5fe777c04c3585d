/**
 * One pass over Traqula's syntax tree, before it becomes algebra, while positions are still known. It makes every
 * IRI absolute (Traqula's own resolution keeps "../"), and keeps the text of each SERVICE to be sent as written.
 */
import { resolve } from 'relative-to-absolute-iri'
import { isAbsoluteIri, MAX_TERM_CHARACTERS, TERM_TOO_LONG, type PrefixTable } from '../../../common/src/index.js'

/** A fault that is not one of grammar. `near` is its offset in the text, or a word by which to find it. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly near: string | number,
  ) {
    super(message)
  }
}

export const unknownPrefix = (prefix: string): string =>
  `unknown prefix "${prefix}:"; declare it with PREFIX ${prefix}: <…>`

interface Located {
  loc: { start: number; end: number }
}

interface Term extends Located {
  subType: string
  value: string
  prefix?: string
}

/** The few fields read here, of the many kinds of node. */
interface TreeNode extends Located {
  type?: string
  subType?: string
  key: string
  value: Term
  name: Term
}

export interface ServiceText {
  endpoint: string
  prologue: string
  text: string
}

/** A SERVICE is renamed to this and its index, which is how it is found again in the algebra. */
export const SERVICE_MARK = 'urn:somerdfs:service:'

/** A long prefix that is used often would make a short text huge. One of an ordinary length is not counted. */
const FREE_EXPANSION = 256
const MAX_EXPANSION = 2 ** 22

export class Resolver {
  readonly services: ServiceText[] = []
  readonly #prefixes: Map<string, string>
  #used = new Set<string>()
  #expanded = 0

  constructor(
    readonly text: string,
    prefixes: PrefixTable,
    public base: string | undefined,
  ) {
    this.#prefixes = new Map(Object.entries(prefixes))
  }

  /** Changes the tree in place. Declarations must be visited before what they govern. */
  visit(tree: unknown): void {
    if (typeof tree !== 'object' || tree === null) return
    const node = tree as TreeNode
    if (node.type === 'term' && node.subType === 'namedNode') this.#resolve(tree as Term)
    else if (node.type === 'term' && ((tree as Partial<Term>).value ?? '').length > MAX_TERM_CHARACTERS)
      throw new Refusal(TERM_TOO_LONG, node.loc.start)
    else if (node.type === 'pattern' && node.subType === 'service') this.#service(node)
    else for (const [key, child] of Object.entries(tree)) if (key !== 'loc') this.visit(child)

    if (node.type === 'contextDef' && node.subType === 'base') this.base = node.value.value
    if (node.type === 'contextDef' && node.subType === 'prefix') this.#prefixes.set(node.key, node.value.value)
  }

  #resolve(term: Term): void {
    const { prefix, value, loc } = term
    if (prefix !== undefined) {
      const namespace = this.#prefixes.get(prefix)
      if (namespace === undefined) throw new Refusal(unknownPrefix(prefix), loc.start)
      this.#used.add(prefix)
      term.value = namespace + value.replace(/\\(.)/g, '$1')
      delete term.prefix
    } else if (!/^[a-z][a-z0-9+.-]*:/i.test(value)) {
      if (this.base === undefined) throw new Refusal(`<${value}> is a relative IRI, and there is no BASE`, loc.start)
      term.value = resolve(value, this.base)
    }
    // The length is checked first, since V8 allocates a concatenated string only when its characters are read.
    if (term.value.length > MAX_TERM_CHARACTERS) throw new Refusal(TERM_TOO_LONG, loc.start)
    if ((this.#expanded += Math.max(0, term.value.length - value.length - FREE_EXPANSION)) > MAX_EXPANSION)
      throw new Refusal(`its prefixes and its base add over ${MAX_EXPANSION} characters to the text`, loc.start)
    if (!isAbsoluteIri(term.value)) throw new Refusal(`<${term.value.slice(0, 200)}> is not a valid IRI`, loc.start)
  }

  #service(node: TreeNode): void {
    const outer = this.#used
    this.#used = new Set()
    for (const child of Object.values(node)) this.visit(child)
    const declarations = Array.from(this.#used, (prefix) => `PREFIX ${prefix}: <${this.#prefixes.get(prefix) ?? ''}>\n`)
    const text = this.text.slice(node.name.loc.end, node.loc.end)
    // Our base may be a path on this machine, so it is disclosed only to a pattern that may need it.
    const needsBase = this.base !== undefined && /<(?![a-z][a-z0-9+.-]*:)[^<>\s]*>/i.test(text)
    const endpoint = node.name.subType === 'variable' ? `?${node.name.value}` : node.name.value
    this.services.push({
      endpoint,
      prologue: (needsBase ? `BASE <${this.base ?? ''}>\n` : '') + declarations.join(''),
      text,
    })
    node.name = { ...node.name, subType: 'namedNode', value: `${SERVICE_MARK}${this.services.length - 1}` }
    this.#used = new Set([...outer, ...this.#used])
  }
}
