import { Allowance, STANDARD_PREFIXES } from '../../common/src/index.js'
import { Extension } from '../../store/src/index.js'
import { answer, parse } from '../src/index.js'

/** The rows of a query over no data. */
export async function rowsOf(text, { megabytes = Infinity, signal = new AbortController().signal } = {}) {
  const terms = new Extension({ size: 1, lookup: (key) => (key === '' ? 0 : undefined), key: () => '' })
  const dataset = { terms, defaultGraph: { estimate: async () => [] } }
  const query = parse(text, { prefixes: STANDARD_PREFIXES })
  const rows = []
  for await (const batch of answer(query, dataset, signal, new Allowance(megabytes, null))) rows.push(...batch)
  return rows
}

/** The lexical form of an expression's value, or undefined for an error. */
export async function textOf(expression) {
  const [[key]] = await rowsOf(`SELECT (${expression} AS ?value) {}`)
  return key === '' ? undefined : key.slice(1, key.lastIndexOf('"'))
}
