/** Asks /sparql, and reads the answer as rows of terms. */
import { parametersOf, type Question } from './address.js'
import { call } from './api.js'

/** A mirror that answered for a peer that is down, and the age of its copy. */
export interface StandIn {
  peer: string
  keeper: string
  seconds: number
}

export interface Answer {
  question: Question
  form: 'rows' | 'graph' | 'boolean'
  variables: string[]
  /** A line of TSV for each row. It is split only when it is shown. */
  lines: string[]
  /** Why it may lack rows, and the peers or limits responsible. */
  incomplete?: { names: string[]; message: string }
  /** All but those about mirrors. */
  warnings: string[]
  standIns: StandIn[]
  milliseconds: number
}

/** A browser cannot scroll much further. */
export const MOST_ROWS = 500_000

function incompleteness({ headers }: Response): Answer['incomplete'] {
  const [names, message] = [headers.get('Somerdfs-Missing'), headers.get('Somerdfs-Incomplete') ?? '']
  if (names === null) return undefined
  const cause = decodeURIComponent(message).replace(/^the answer is incomplete: /, '')
  return { names: names.split(', ').map(decodeURIComponent), message: cause }
}

const itemsOf = ({ headers }: Response, name: string): string[] => headers.get(name)?.split(', ') ?? []

const warningsOf = (response: Response): string[] =>
  itemsOf(response, 'Somerdfs-Warning')
    .filter((each) => !each.startsWith('mirrored: '))
    .map((each) => decodeURIComponent(each).replace(/^[\w-]+: /, ''))

/** They are read from their own header, since a long list of warnings is cut short. */
const standInsOf = (response: Response): StandIn[] =>
  itemsOf(response, 'Somerdfs-Mirrored').flatMap((each) => {
    const [peer, keeper, age] = /^(.*);keeper=(.*);age=(\d+)/.exec(each)?.slice(1).map(decodeURIComponent) ?? []
    return age ? { peer, keeper, seconds: Number(age) } : []
  })

async function linesOf(response: Response, signal: AbortSignal): Promise<[string[], Answer['incomplete']]> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader()
  const lines: string[] = []
  let rest = ''
  try {
    for (let piece = await reader?.read(); piece?.done === false; piece = await reader?.read()) {
      const parts = (rest + piece.value).split('\n')
      rest = parts.pop() ?? ''
      for (const part of parts) lines.push(part)
      if (lines.length <= MOST_ROWS + 1) continue
      await reader?.cancel()
      const message = 'the page holds no more rows than these: download the answer to have them all'
      return [lines.slice(0, MOST_ROWS), { names: [], message }]
    }
  } catch {
    signal.throwIfAborted()
    return [lines, { names: [], message: 'the peer broke off its reply' }]
  }
  return [lines, undefined]
}

export async function ask(question: Question, signal: AbortSignal): Promise<Answer> {
  const started = performance.now()
  const headers = { Accept: 'application/n-triples, text/tab-separated-values' }
  const response = await call('sparql', { values: parametersOf(question), headers, signal })
  const [all, cut] = await linesOf(response, signal)
  const common = {
    question,
    incomplete: incompleteness(response) ?? cut,
    warnings: warningsOf(response),
    standIns: standInsOf(response),
    milliseconds: performance.now() - started,
  }
  if (response.headers.get('Content-Type')?.includes('n-triples')) {
    const lines = all.map((line) => line.replace(/^(\S+) (\S+) (.*) \.$/s, '$1\t$2\t$3'))
    return { ...common, form: 'graph', variables: ['subject', 'predicate', 'object'], lines }
  }
  const [head = '', ...lines] = all
  if (head === 'true' || head === 'false')
    return { ...common, form: 'boolean', variables: [], lines: head === 'true' ? [''] : [] }
  return { ...common, form: 'rows', variables: head ? head.split('\t').map((name) => name.slice(1)) : [], lines }
}

export const DOWNLOADS: Record<Answer['form'], [label: string, type: string, extension: string][]> = {
  rows: [
    ['JSON', 'application/sparql-results+json', 'json'],
    ['CSV', 'text/csv', 'csv'],
    ['Spreadsheet', 'application/vnd.somerdfs.spreadsheet+csv', 'spreadsheet.csv'],
  ],
  graph: [
    ['Turtle', 'text/turtle', 'ttl'],
    ['JSON-LD', 'application/ld+json', 'jsonld'],
  ],
  boolean: [['JSON', 'application/sparql-results+json', 'json']],
}

/** Runs the query again, so that the peer writes the file. An incomplete answer gets "-incomplete" in its file name. */
export async function download(
  question: Question,
  type: string,
  extension: string,
  signal: AbortSignal,
): Promise<Pick<Answer, 'incomplete' | 'standIns'>> {
  const response = await call('sparql', { values: parametersOf(question), headers: { Accept: type }, signal })
  const incomplete = incompleteness(response)
  const href = URL.createObjectURL(await response.blob())
  Object.assign(document.createElement('a'), {
    href,
    download: `answer${incomplete ? '-incomplete' : ''}.${extension}`,
  }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
  return { incomplete, standIns: standInsOf(response) }
}
