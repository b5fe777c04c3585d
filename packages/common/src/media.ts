/** The formats in which rows can be written, by name, with their media types. The first is the default. */
export const RESULT_FORMATS = {
  json: 'application/sparql-results+json',
  xml: 'application/sparql-results+xml',
  csv: 'text/csv',
  tsv: 'text/tab-separated-values',
  table: 'text/plain',
  spreadsheet: 'application/vnd.somerdfs.spreadsheet+csv',
} as const
export type ResultFormat = keyof typeof RESULT_FORMATS

/** The same for graphs. */
export const GRAPH_FORMATS = {
  turtle: 'text/turtle',
  ntriples: 'application/n-triples',
  nquads: 'application/n-quads',
  jsonld: 'application/ld+json',
  rdfxml: 'application/rdf+xml',
} as const
export type GraphFormat = keyof typeof GRAPH_FORMATS

export const isGraphFormat = (format: string): format is GraphFormat => Object.hasOwn(GRAPH_FORMATS, format)
