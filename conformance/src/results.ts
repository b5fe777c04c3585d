/** Reads answers, expected and actual alike, in any of the formats that the suites use. */
import { Readable } from 'node:stream'
import { parse as parseCsv } from 'csv-parse/sync'
import { Parser, Store } from 'n3'
import { factory, keyOf, termOf, TYPE, type TermKey } from '../../packages/common/src/index.js'
import { readDocument, readResults } from '../../packages/formats/src/index.js'
import type { Table } from './compare.js'
import { Resource } from './manifests.js'

const RESULT_SET = 'http://www.w3.org/2001/sw/DataAccess/tests/result-set#ResultSet'

export type Solution = ReadonlyMap<string, TermKey>
export type Result = { truth: boolean } | { variables: string[]; solutions: Solution[] } | { triples: Table }

/** Rows of subject, predicate, object and graph. */
export async function readQuads(text: string, baseIRI: string): Promise<TermKey[][]> {
  const quads = new Map<string, TermKey[]>()
  const bytes = Readable.from([Buffer.from(text)])
  await readDocument(
    { name: baseIRI, baseIRI, bytes },
    { quad: (...quad) => quads.set(JSON.stringify(quad), quad), prefix: () => undefined },
  )
  return [...quads.values()]
}

function fromCells([header, ...rows]: string[][], read: (cell: string) => TermKey): Result {
  const variables = header.map((name) => name.replace(/^\?/, ''))
  const solutions = rows.map(
    (row) => new Map(row.flatMap((cell, at) => (cell === '' ? [] : [[variables[at], read(cell)] as const]))),
  )
  return { variables, solutions }
}

const turtleTerm = (cell: string): TermKey =>
  keyOf(new Parser({ blankNodePrefix: 'b' }).parse(`<urn:s> <urn:p> ${cell} .`)[0].object)

/** SPARQL 1.0's tests give solutions as a graph. */
function fromResultSet(triples: Table, subject: TermKey): Result {
  const graph = new Store(triples.map(([s, p, o]) => factory.quad(termOf(s), termOf(p), termOf(o))) as never[])
  const set = new Resource(graph, termOf(subject))
  const truth = set.maybe('boolean')
  if (truth !== undefined) return { truth: truth.value === 'true' }
  const index = (solution: Resource): number => Number(solution.maybe('index')?.value ?? 0)
  const solutions = set
    .all('solution')
    .sort((a, b) => index(a) - index(b))
    .map(
      (solution) =>
        new Map(solution.all('binding').map((each) => [each.one('variable').value, keyOf(each.one('value').term)])),
    )
  return { variables: set.all('resultVariable').map(({ value }) => value), solutions }
}

export async function readResult(text: string, mediaType: string, baseIRI: string): Promise<Result> {
  if (mediaType.includes('sparql-results')) {
    const truth = /<boolean>\s*(\w+)|"boolean"\s*:\s*(\w+)/.exec(text)
    if (truth !== null) return { truth: truth[0].endsWith('true') }
    const variables = mediaType.includes('xml')
      ? Array.from(text.matchAll(/<variable\s+name=["']([^"']+)/g), ([, name]) => name)
      : (JSON.parse(text) as { head: { vars: string[] } }).head.vars
    const { rows, repaired, unusable } = await readResults([Buffer.from(text)], mediaType, { baseIRI })
    const invalid = [...repaired.values(), ...unusable]
    if (invalid.length > 0) throw new Error(`${invalid[0]} is not a valid term`)
    return { variables, solutions: rows }
  }
  if (mediaType.includes('csv')) return fromCells(parseCsv(text), (cell) => cell)
  if (mediaType.includes('tab-separated')) {
    return fromCells(
      text
        .replace(/\n$/, '')
        .split('\n')
        .map((line) => line.split('\t')),
      turtleTerm,
    )
  }
  const triples = (await readQuads(text, baseIRI)).map((quad) => quad.slice(0, 3))
  const set = triples.find(([, predicate, object]) => predicate === TYPE && object === RESULT_SET)
  return set ? fromResultSet(triples, set[0]) : { triples }
}
