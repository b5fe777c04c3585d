/** The page's state in the URL. All of it is in the fragment, which no server or proxy sees. */
import { keep } from './browser-storage.js'

export const VIEWS = {
  query: 'Query',
  why: 'Why',
  network: 'Network',
  mappings: 'Vocabulary',
  members: 'Members',
  health: 'Health',
}
export type View = keyof typeof VIEWS

/** A query, as the parameters of /sparql. */
export type Question = { query: string } & Partial<Record<(typeof OPTIONS)[number], string>>
const OPTIONS = [
  'entailment',
  'same-as',
  'local',
  'min-confidence',
  'at',
  'during',
  'at-least',
  'trust',
  'annotate',
  'only',
  'except',
  'sources',
  'fresh',
] as const

/** A question as it is sent. The page keeps several peers' names in one field, with commas between them. */
export function parametersOf(question: Question | undefined): Record<string, string | string[] | boolean | undefined> {
  const [only, except] = [question?.only, question?.except].map((names) => names?.split(',').map((name) => name.trim()))
  return { ...question, only, except, partial: true }
}

const fragment = (): URLSearchParams => new URLSearchParams(location.hash.slice(1))

/** Moves a token from the URL to the tab's own storage, and leaves no entry with it in the tab's history. */
export function takeToken(): boolean {
  const given = fragment()
  const token = given.get('token')
  if (token === null) return false
  keep('sessionStorage', 'token', token)
  given.delete('token')
  history.replaceState(null, '', given.size > 0 ? `#${given.toString()}` : location.pathname)
  return true
}

export function readAddress(): { view: View; question: Question | undefined } {
  const given = fragment()
  const [view, query] = [given.get('view') ?? '', given.get('query')]
  const options = Object.fromEntries([...given].filter(([name]) => OPTIONS.some((option) => option === name)))
  return {
    view: Object.hasOwn(VIEWS, view) ? (view as View) : 'query',
    question: query ? { ...options, query } : undefined,
  }
}

export function addressOf(view: View, question: Question | undefined): string {
  const values = [['view', view], ...OPTIONS.map((name) => [name, question?.[name]]), ['query', question?.query]]
  return `#${new URLSearchParams(values.filter((pair): pair is string[] => Boolean(pair[1]))).toString()}`
}
