/** The formats in which an answer can be written, by name, with their media types. The first is the default. */
export const RESULT_FORMATS = {
  json: 'application/sparql-results+json',
  csv: 'text/csv',
  tsv: 'text/tab-separated-values',
  table: 'text/plain',
} as const
export type ResultFormat = keyof typeof RESULT_FORMATS
