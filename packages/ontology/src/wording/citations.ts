/** Terms and statements as reports show them: with prefixed names, short blank nodes, and no control character. */
import { confidenceOf, describeNotes, readNotes } from '../../../annotations/src/index.js'
import {
  Abbreviator,
  blankNumbering,
  printable,
  writeTerm,
  type PrefixTable,
  type TermKey,
  type TripleKeys,
} from '../../../common/src/index.js'
import { writeAxiom, type Stated } from '../../../somerdfs/src/index.js'
import type { Cited, Statement } from '../types.js'

/** A blank node of a query is shown as one, and the end of a rewriting that may be anything as `[]`. */
const shown = (node: string): string => (node === '?_' ? '[]' : node.replace(/^\?_:(?:[eg]_)?/, '_:'))

export class Citer {
  readonly abbreviator: Abbreviator
  /** Prefixes for the vocabularies of far peers, named after their hosts: `lab:` for http://lab.example/ns#. */
  readonly coined: Record<string, string>
  readonly #numbered = blankNumbering()

  /** @param terms Classes and properties, for whose namespaces a prefix may be coined. */
  constructor(known: PrefixTable, terms: readonly TermKey[] = []) {
    const plain = new Abbreviator(known)
    const coined = new Map<string, string>()
    for (const term of terms) {
      const [namespace, host] = /^https?:\/\/(?:www\.)?([a-z]\w*).*[/#]/i.exec(term) ?? ['', '']
      if (host === '' || !plain.iri(term).startsWith('<')) continue
      if (!Object.hasOwn(known, host) && !coined.has(host)) coined.set(host, namespace)
    }
    this.coined = Object.fromEntries(coined)
    this.abbreviator = new Abbreviator({ ...known, ...this.coined })
  }

  readonly text = (text: string): string => printable(this.#numbered(text))

  readonly name = (term: TermKey): string => this.text(this.abbreviator.term(term))

  /** Of a triple or a pattern. */
  readonly statement = (nodes: TripleKeys): Statement => {
    const [subject, predicate, object] = nodes.map((node) => (node.startsWith('?') ? shown(node) : writeTerm(node)))
    return { terms: [subject, predicate, object], text: this.text(this.abbreviator.triple(nodes, shown)) }
  }

  readonly cite = ({ why, author }: Stated): Cited => ({
    terms: this.statement([why[0], why[1], why[2]]).terms,
    text: this.text(writeAxiom(why, this.abbreviator)),
    statedBy: author.name,
    ...(why[3] && { annotation: describeNotes(readNotes(why[3]), this.name), confidence: confidenceOf(why[3]) }),
  })

  /** The steps of one derivation. */
  readonly citeAll = (steps: readonly Stated[]): Cited[] => {
    const cited = steps.map(this.cite)
    const least = Math.min(...cited.map(({ confidence = 1 }) => confidence))
    return cited.map((each) => (least < 1 && each.confidence === least ? { ...each, weakest: true } : each))
  }
}

/** As a line of a derivation. */
export const describeStep = ({ text, statedBy, annotation, weakest }: Cited, at: number): string =>
  `      ${at === 0 ? 'since' : '  and'} ${text}  (${statedBy}${annotation ? `; ${annotation}` : ''})${weakest ? '  ← the weakest step' : ''}`
