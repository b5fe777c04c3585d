/** Renders RDF terms, from the form in which the peer writes them in TSV and N-Triples. */
import type { VNode } from 'preact'

export type Prefixes = Readonly<Record<string, string>>

const TYPE = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type'
const ESCAPED: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' }

export const iriOf = (term: string): string | undefined => /^<([^<>]*)>$/.exec(term)?.[1]

export function shorten(iri: string, prefixes: Prefixes): string {
  if (iri === TYPE) return 'a'
  const fitting = Object.entries(prefixes).filter(
    ([, start]) => iri.startsWith(start) && !/[/#]/.test(iri.slice(start.length)),
  )
  const best = fitting.sort(([a, x], [b, y]) => y.length - x.length || b.length - a.length).at(0)
  return best ? `${best[0]}:${iri.slice(best[1].length)}` : iri
}

/** An IRI is a button and never a link, so no scheme of another peer's choosing is ever followed. */
export function Term({
  term,
  prefixes,
  onPick,
}: {
  term: string
  prefixes: Prefixes
  onPick: (iri: string) => void
}): VNode {
  const iri = iriOf(term)
  if (iri !== undefined)
    return (
      <button class="plain iri" title={iri} onClick={() => onPick(iri)}>
        {shorten(iri, prefixes)}
      </button>
    )
  if (!term.startsWith('"')) return <code title={term}>{term.replace(/^_:\w+(\w{6})$/, '_:…$1')}</code>
  const end = term.lastIndexOf('"')
  const text = term.slice(1, end).replace(/\\([^u])/g, (_, mark: string) => ESCAPED[mark] ?? mark)
  const datatype = iriOf(term.slice(end + 3))
  return (
    <>
      <bdi title={text}>{text}</bdi>{' '}
      <small class="quiet">{datatype ? shorten(datatype, prefixes) : term.slice(end + 1)}</small>
    </>
  )
}
