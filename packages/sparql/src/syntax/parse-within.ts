/** Parses a text of any length within a job's limits: its memory, its signal, and its share of the event loop. */
import { InputError, type Pace } from '../../../common/src/index.js'
import type { Request, Shape, Template, UpdateStep } from '../algebra/operations.js'
import { outlineOf, type Excerpt } from './outline.js'
import { parseInThread } from './parse-thread.js'
import { Fault, parse, parseOrFault, sizeOf, type ParseOptions } from './parse.js'

/** A text this short, or a part with this few tokens, is parsed in some tens of milliseconds whatever it says. */
const SHORT_TEXT = 1_024
const FEW_TOKENS = 3_000
/** Measured: from 550 for a triple's terms to 1,300 for the values of a VALUES. */
const BYTES_PER_TOKEN = 1_300

async function parseExcerpt(whole: string, excerpt: Excerpt, options: ParseOptions, pace: Pace): Promise<Request> {
  const { allowance } = pace
  const working = excerpt.tokens * BYTES_PER_TOKEN
  allowance.take(working)
  try {
    const text = excerpt.textIn(whole)
    if (excerpt.tokens > FEW_TOKENS) return await parseInThread(text, options, pace)
    const request = parseOrFault(text, options)
    allowance.take(sizeOf(request))
    return request
  } catch (error) {
    throw error instanceof Fault ? new Fault(excerpt.offsetOf(error.offset), error.message).in(whole) : error
  } finally {
    allowance.give(working)
  }
}

/**
 * Makes a piece's anonymous blank nodes distinct from those of other pieces. Each thread's parser numbers them from 0.
 */
function withDistinctBlanks(template: Template, piece: number): Template {
  const rename = <T extends Shape>(shape: T): T =>
    (typeof shape === 'string' ? (shape.startsWith('_:g_') ? `${shape}_${piece}` : shape) : shape.map(rename)) as T
  return template.map(([s, p, o, g]) => [rename(s), p, rename(o), g])
}

/** As `parse`. The size of the request stays counted against the memory allowance. */
export async function parseWithin(text: string, options: ParseOptions, pace: Pace): Promise<Request> {
  if (text.length <= SHORT_TEXT) return parse(text, options)
  const { rest, pieces } = await outlineOf(text, pace).catch((error: unknown) => {
    // A regular expression keeps a place on its stack for each escape.
    throw error instanceof RangeError ? new InputError('a string has millions of escapes: load it from a file') : error
  })
  const data = new Map<number, { remove: Template[]; insert: Template[] }>()
  for (const [number, { step, excerpt }] of pieces.entries()) {
    const piece = await parseExcerpt(text, excerpt, options, pace)
    const parts = data.get(step) ?? { remove: [], insert: [] }
    for (const each of piece.type === 'update' ? piece.steps : []) {
      if (each.action !== 'modify') continue
      parts.remove.push(each.remove)
      parts.insert.push(withDistinctBlanks(each.insert, number))
    }
    data.set(step, parts)
    await pace.breathe()
  }
  const request = await parseExcerpt(text, rest, options, pace)
  if (request.type === 'query') return request
  const whole = (step: UpdateStep, number: number): UpdateStep => {
    const parts = data.get(number)
    if (parts === undefined || step.action !== 'modify') return step
    return { ...step, remove: [...parts.remove, step.remove].flat(), insert: [...parts.insert, step.insert].flat() }
  }
  return { ...request, steps: request.steps.map(whole) }
}
