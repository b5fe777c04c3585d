/** Checks what a program passes to the library, since a misspelt option that was ignored could change an answer. */
import * as v from 'valibot'
import { InputError } from '../../../common/src/index.js'

const [text, flag, texts] = [v.optional(v.string()), v.optional(v.boolean()), v.optional(v.array(v.string()))]
const signal = v.optional(v.instance(AbortSignal))
const amount = v.optional(v.union([v.number(), v.string()]))
const query = {
  minConfidence: amount,
  at: text,
  during: text,
  atLeast: amount,
  trust: text,
  only: texts,
  except: texts,
  fresh: flag,
  entailment: text,
  sameAs: flag,
  timeout: v.optional(v.number()),
  baseIRI: text,
  allowUrls: texts,
  onWarning: v.optional(v.function()),
  signal,
}
const files = {
  format: text,
  encoding: text,
  lenient: flag,
  asIdentity: flag,
  replace: flag,
  append: flag,
  allowUrls: texts,
  signal,
}
const number = v.optional(v.number())
const search = { maxLength: number, timeout: number, maxClauses: number, maxMessages: number, explain: flag, signal }
const contexts = v.optional(v.record(v.string(), v.string()))

const SHAPES = {
  createPeer: {
    name: text,
    namespaces: texts,
    dir: text,
    open: flag,
    listen: texts,
    announce: texts,
    allowUrls: texts,
    sameAs: flag,
    sealedOnly: flag,
    admins: texts,
  },
  share: { with: texts },
  unshare: { with: texts },
  addMirror: { signal },
  network: { timeout: number, signal },
  query: { ...query, local: flag, annotate: flag, sources: flag },
  update: { ...query, network: flag },
  load: { ...files, contexts, graph: text },
  unload: { signal },
  verify: { signal },
  compact: { signal },
  addView: { share: flag, replace: flag, signal },
  removeView: { signal },
  invite: { expires: text, uses: v.optional(v.number()) },
  join: { ...files, contexts, mappings: texts },
  consequences: { ...search, target: texts, onImplicate: v.optional(v.function()) },
  witnesses: search,
  check: { timeout: number, sameAs: flag, signal },
  module: { timeout: number, sameAs: flag, signal, data: flag, robust: texts },
}

const SCHEMAS = new Map(Object.entries(SHAPES).map(([call, shape]) => [call, v.strictObject(shape)]))

export function checked<Options extends object>(
  call: keyof typeof SHAPES,
  options: Options | undefined,
): Partial<Options> {
  const result = v.safeParse(SCHEMAS.get(call) ?? v.never(), options ?? {}, { abortEarly: true })
  if (result.success) return options ?? {}
  const [{ path, expected, received }] = result.issues
  const name = String(path?.[0].key)
  if (expected === 'never')
    throw new InputError(`${call} has no option "${name}": it takes ${Object.keys(SHAPES[call]).join(', ')}`)
  throw new InputError(
    `${call}: ${path ? `for "${name}"` : 'for the options'}, expected ${expected} but got ${received}`,
  )
}

export function checkedText(what: string, value: unknown): string {
  if (typeof value !== 'string') throw new InputError(`${what} must be a string`)
  return value
}

export function checkedRow(row: unknown): number | Record<string, string> {
  const result = v.safeParse(v.union([v.number(), v.record(v.string(), v.string())]), row)
  if (!result.success) throw new InputError('the row must be its number, or an object of terms written as in a query')
  return result.output
}
