/** Tells a file's format from its start. Extensions are often wrong, so one decides only where the content cannot. */
import { InputError, OWL } from '../../common/src/index.js'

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

/** The whole line of a table that names SSSOM's columns. */
export const COLUMN_NAMES =
  /^(?![ "]*#)(?=.*\bsubject_id\b)(?=.*\bpredicate_id\b)(?=.*\bobject_id\b)[\w\t ,;|"'.:()-]+(?=[\r\n])/im

const TERM = String.raw`(?:<[^<>\s]*>|_:\S+|"(?:[^"\\]|\\.)*"(?:@[\w-]+|\^\^<[^<>\s]*>)?|<<\(.*\)>>)`
const STATEMENT = new RegExp(String.raw`^${TERM}\s*${TERM}\s*${TERM}\s*(${TERM})?\s*\.\s*(?:#.*)?$`)

function refuse(name: string, what: string): InputError {
  return new InputError(
    `${name}, line 1: this is ${what}, which is not RDF. Convert it to Turtle or RDF/XML: ` +
      'in Protégé with File > Save as, or with "robot convert --input FILE --output FILE.ttl"',
  )
}

function detectXml(name: string, head: string): Format {
  const elements = head.replace(/<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^[>]*(?:\[.*?\]\s*)?>/gs, '')
  const [root, local] = /<(?:[\w.-]+:)?([\w.-]+)[^>]*/.exec(elements) ?? ['', '']
  if (local.toLowerCase() === 'html')
    throw new InputError(`${name}, line 1: this is a web page, not RDF. Was it saved from a link to the file?`)
  const isOwlXml = /\sontologyIRI\s*=/.test(root) || /<(?:\w+:)?(?:Prefix|Declaration|SubClassOf)[\s>]/.test(elements)
  if (local === 'Ontology' && head.includes(OWL) && (isOwlXml || !/:about\s*=/.test(root)))
    throw refuse(name, 'OWL/XML')
  const isAlignment = head.includes('heterogeneity/alignment') && /<(?:[\w.-]+:)?Alignment[\s>]/.test(elements)
  return isAlignment ? 'alignment' : 'rdfxml'
}

export function detect(name: string, head: string): Format {
  const extension = /\.(\w+?)(?:\.gz)?$/i.exec(name)?.[1].toLowerCase()
  if (/^(?:[ \t]*(?:c[^\r\n]*)?[\r\n])*[ \t]*p\s+cnf\s/.test(head) || extension === 'cnf') return 'dimacs'
  if (extension === 'clauses') return 'clauses'
  // An IRI has no space in it, and an XML root element has one before its namespaces.
  if (/^\s*<(?:\?xml|!--|!DOCTYPE|html>|[\w.:-]+\s+[\w.:-]+\s*=)/i.test(head)) return detectXml(name, head)
  if (/^\s*(?:\{\s*(?:"|\}\s*$)|\[\s*(?:\{|\]\s*$))/.test(head)) return 'jsonld'

  const lines = head
    .split(/\r\n?|\n/)
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'))
  const first = lines.at(0) ?? ''
  if (/^(?:Prefix|Ontology)\s*\(/.test(first)) throw refuse(name, "OWL's functional syntax")
  if (/^(?:Prefix|Ontology):(?:\s|$)/.test(first)) throw refuse(name, "OWL's Manchester syntax")
  if (first.startsWith('format-version:')) throw refuse(name, 'the OBO format')
  if (
    COLUMN_NAMES.test(`${lines.slice(0, 200).join('\n')}\n`) ||
    (/^[tc]sv$/.test(extension ?? '') && !/^[<@_]|^(?:PREFIX|BASE)\s/i.test(first))
  )
    return 'sssom'

  // No RDF syntax starts a line with a negated name.
  if (lines.some((line) => /^-(?:<\S*>|[\w.-]*:)/.test(line)) && !/["']|[;,]\s*$/m.test(lines.join('\n')))
    return 'clauses'

  const statements = lines
    .map((line) => (line.length > 2_000 ? null : STATEMENT.exec(line)))
    .filter((match) => match !== null)
  const quads = statements.filter((match) => match.at(1) !== undefined).length
  const byLine =
    (extension === 'nt' || extension === 'nq' || statements.length > 0.8 * (lines.length - 1)) &&
    !lines.some((line) => /^(?:@|PREFIX\s|BASE\s)|[;,{[]$/i.test(line))
  if (!byLine) return extension === 'nq' && quads > 0 ? 'nquads' : 'trig'
  // In a file that claims to hold triples, a few lines with four terms are mistakes and not named graphs.
  const claimsTriples = extension === 'nt' || extension === 'ttl'
  // Any other may have its first named graph beyond the part that we have seen, as an export does.
  if (claimsTriples ? quads > 1 && quads > statements.length / 2 : extension !== 'trig' || quads > 0) return 'nquads'
  return extension === 'nt' ? 'ntriples' : 'trig'
}
