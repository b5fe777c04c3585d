// Imports run one way. This says which way, and imports.js holds the code to it.

/** The packages that each may import, beside `common`. */
export const PACKAGES = {
  common: [],
  proto: [],
  deca: [],
  annotations: [],
  formats: [],
  store: [],
  sparql: [],
  transport: ['proto'],
  somerdfs: ['annotations', 'deca', 'sparql', 'store'],
  federation: ['annotations', 'proto', 'deca', 'store', 'somerdfs', 'transport'],
  ontology: ['annotations', 'proto', 'deca', 'formats', 'store', 'sparql', 'somerdfs', 'transport', 'federation'],
  peer: [
    'annotations',
    'proto',
    'deca',
    'formats',
    'store',
    'sparql',
    'somerdfs',
    'transport',
    'federation',
    'ontology',
  ],
  http: ['peer'],
  web: ['peer'],
  simulations: ['deca', 'sparql', 'transport', 'somerdfs', 'federation', 'ontology', 'peer'],
  cli: ['peer', 'http', 'simulations'],
}

/** The files by which one package imports another. */
export const ENTRY_POINTS = ['index', 'minimal', 'types']

/**
 * The folders of a package's `src`, the lowest first. Each may import only those before it. A file that lies directly
 * in `src` comes after them all, unless it is listed.
 */
export const FOLDERS = {
  deca: ['clauses', 'propagation', 'cases'],
  formats: ['input', 'reading', 'rdf', 'mappings', 'detect', 'archives'],
  store: ['tables', 'disk', 'upkeep'],
  sparql: [
    'algebra',
    'execution',
    'values',
    'regex',
    'expressions',
    'syntax',
    'normalise',
    'reformulate',
    'place',
    'plan',
    'operators',
    'views',
    'answers',
    'results',
  ],
  transport: ['limits', 'patches'],
  somerdfs: [
    'encoding',
    'logics',
    'schema',
    'summaries',
    'rewriting',
    'rdfs',
    'ql',
    'graph',
    'distribution',
    'lookup',
    'cases',
    'annotations',
  ],
  federation: ['types', 'limits', 'directory', 'direct', 'messages', 'reformulation', 'fetching', 'jobs'],
  ontology: ['types', 'limits', 'wording', 'terms', 'witnesses', 'check', 'module', 'vocabulary'],
  peer: [
    'limits',
    'types',
    'files',
    'folder',
    'web',
    'views',
    'queries',
    'writes',
    'membership',
    'status',
    'runtime',
    'library',
  ],
  web: ['state', 'components', 'pages'],
  cli: ['terminal', 'client', 'commands'],
  bench: ['measure', 'data', 'rivals', 'contest', 'benchmarks'],
}
