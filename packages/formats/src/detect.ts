/** Tells a file's format from its start. Extensions are often wrong, so one decides only where the content cannot. */
import { InputError, OWL, RDF } from '../../common/src/index.js'
import { withoutCompression } from './input/compression.js'
import { delimiterOf } from './mappings/sssom-columns.js'

export const FORMATS = [
  'turtle',
  'trig',
  'ntriples',
  'nquads',
  'rdfxml',
  'jsonld',
  'alignment',
  'sssom',
  'clauses',
  'dimacs',
] as const
export type Format = (typeof FORMATS)[number]

/** How much of a file is looked at. */
export const HEAD_CHARACTERS = 2 ** 18

/** A line of N-Quads with its strings and IRIs emptied, so that their length and their characters do not matter. */
const outlineOf = (line: string): string =>
  line
    .replace(/"[^"\\]*(?:\\.?[^"\\]*)*(?:"|$)|<[^<> ]*>|#.*/gs, (token) => ({ '"': '""', '<': '<>' })[token[0]] ?? '')
    .trimEnd()

const NODE = String.raw`<>|_:[^\s:]+(?![^\s:.<"])`
const TERM = String.raw`${NODE}|""(?:@[\w-]+|\^\^<>)?|<<\(.*\)>>`
const STATEMENT = new RegExp(String.raw`^(?:${TERM})\s*(?:${NODE})\s*(?:${TERM})\s*(?:(${NODE})\s*)?\.$`)

const TURTLE =
  /^(?:@?(?:prefix\s+[^\s:]*:|base)\s*<|@?version\s*["']|(?:GRAPH\s*)?(?:<[^<> ]*>|_:\S+\s)\s*(?:<|\{|a\s))/i

// An IRI has no space in it, and an XML root element has one before its namespaces.
const XML = /^\s*<(?:\?xml|!--|!DOCTYPE|html>|[\w.:-]+[ \t\r\n]+[\w.:-]+\s*=)/i
const JSON_START = /^\s*(?:\{\s*(?:"|\}\s*$)|\[\s*(?:\{|\]\s*$))/
const DIMACS = /^(?:[ \t]*(?:c[^\r\n]*)?[\r\n])*[ \t]*p\s+cnf\s/

export const extensionOf = (name: string): string | undefined =>
  /\.(\w+)$/.exec(withoutCompression(name))?.[1].toLowerCase()

/** Those that are neither empty nor comments. */
const linesOf = (head: string): string[] =>
  head
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'))

const namesColumns = (lines: string[]): boolean => lines.slice(0, 200).some((line) => delimiterOf(line) !== undefined)

/** What is not closed runs to the end, or the search for each end would start again at each opening. */
const elementsOf = (head: string): string =>
  head.replace(/<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)|<!DOCTYPE[^[>]*(?:\[.*?(?:\]\s*>|$)|>|$)/gs, '')

const isAlignment = (head: string): boolean =>
  head.includes('heterogeneity/alignment') && /<(?:[\w.-]+:)?Alignment[\s>]/.test(elementsOf(head))

function refuse(name: string, what: string): InputError {
  return new InputError(
    `${name}, line 1: this is ${what}, which is not RDF. Convert it to Turtle or RDF/XML: ` +
      'in Protégé with File > Save as, or with "robot convert --input FILE --output FILE.ttl"',
  )
}

function detectXml(name: string, head: string): Format {
  const elements = elementsOf(head)
  const [root, local] = /<(?:[\w.-]+:)?([\w.-]+)[^>]*/.exec(elements) ?? ['', '']
  if (local.toLowerCase() === 'html')
    throw new InputError(`${name}, line 1: this is a web page, not RDF. Was it saved from a link to the file?`)
  const isOwlXml = /\sontologyIRI\s*=/.test(root) || /<(?:\w+:)?(?:Prefix|Declaration|SubClassOf)[\s>]/.test(elements)
  if (local === 'Ontology' && head.includes(OWL) && (isOwlXml || !/:about\s*=/.test(root)))
    throw refuse(name, 'OWL/XML')
  return isAlignment(head) ? 'alignment' : 'rdfxml'
}

/** Whether the content alone shows a format that is read here. `detect` takes whatever else it is given for Turtle. */
export function isEvidentlyRdf(head: string): boolean {
  if (XML.test(head)) {
    const [root, local] = /<(?:[\w.-]+:)?([\w.-]+)[^>]*/.exec(elementsOf(head)) ?? ['', '']
    return isAlignment(head) || (head.includes(RDF) && (local === 'RDF' || /:about\s*=/.test(root)))
  }
  if (JSON_START.test(head)) return /"@(?:context|graph|id)"\s*:/.test(head)
  const lines = linesOf(head)
  return DIMACS.test(head) || namesColumns(lines) || TURTLE.test(lines.slice(0, 2).join(' '))
}

export function detect(name: string, head: string): Format {
  const extension = extensionOf(name)
  if (DIMACS.test(head) || extension === 'cnf') return 'dimacs'
  if (extension === 'clauses') return 'clauses'
  if (XML.test(head)) return detectXml(name, head)
  if (JSON_START.test(head)) return 'jsonld'

  const lines = linesOf(head)
  const first = lines.at(0) ?? ''
  if (/^(?:Prefix|Ontology)\s*\(/.test(first)) throw refuse(name, "OWL's functional syntax")
  if (/^(?:Prefix|Ontology):(?:\s|$)/.test(first)) throw refuse(name, "OWL's Manchester syntax")
  if (first.startsWith('format-version:')) throw refuse(name, 'the OBO format')
  if (/^ya?ml$/.test(extension ?? '') && lines.some((line) => /^(?:curie_map|mapping_set_id)\s*:/.test(line))) {
    throw new InputError(
      `${name}: this is the metadata of an SSSOM table. Load the table, such as a.sssom.tsv for a.sssom.yml, and it is read from beside that`,
    )
  }
  if (
    (!TURTLE.test(first) && namesColumns(lines)) ||
    (/^[tc]sv$/.test(extension ?? '') && !/^[<@_]|^(?:PREFIX|BASE)\s/i.test(first))
  )
    return 'sssom'

  // No RDF syntax starts a line with a negated name.
  if (lines.some((line) => /^-(?:<\S*>|[\w.-]*:)/.test(line)) && !/["']|[;,]\s*$/m.test(lines.join('\n')))
    return 'clauses'

  // The last line may have been cut anywhere.
  const whole = lines.slice(0, head.length < HEAD_CHARACTERS ? undefined : -1).map(outlineOf)
  const statements = whole
    .map((line) => (line.length > 2_000 ? null : STATEMENT.exec(line)))
    .filter((match) => match !== null)
  const quads = statements.filter((match) => match.at(1) !== undefined).length
  const byLine =
    (extension === 'nt' || extension === 'nq' || statements.length > 0.8 * (whole.length - 1)) &&
    (whole.length > 0 || /^(?:<>|_:\S+) <> (?:""|<[^>]*)$/.test(outlineOf(first))) &&
    !whole.some((line) => /^(?:@|PREFIX\s|BASE\s)|[;,{[]$/i.test(line))
  if (!byLine) return extension === 'nq' && quads > 0 ? 'nquads' : 'trig'
  // In a file that claims to hold triples, a few lines with four terms are mistakes and not named graphs.
  const claimsTriples = extension === 'nt' || extension === 'ttl'
  // Any other may have its first named graph beyond the part that we have seen, as an export does.
  if (claimsTriples ? quads > 1 && quads > statements.length / 2 : extension !== 'trig' || quads > 0) return 'nquads'
  return extension === 'nt' ? 'ntriples' : 'trig'
}
