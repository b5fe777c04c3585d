/** Why an answer has one of its rows: as data, and as text for a terminal. */
import {
  InputError,
  isKey,
  printable,
  TYPE,
  writeTerm,
  type PrefixTable,
  type TermKey,
} from '../../../common/src/index.js'
import { Citer, describeStep } from '../../../ontology/src/index.js'
import { Provenance, termsOf, Trace, type Evidence, type NetworkDataset } from '../../../somerdfs/src/index.js'
import {
  answerIn,
  expectQuery,
  headOf,
  isFewTokens,
  parse,
  scoped,
  supportOf,
  type Query,
  type Row,
  type Support,
} from '../../../sparql/src/index.js'
import type { Justification, RowChoice } from '../types/index.js'
import { QueryRun, type Evaluator, type QueryHost, type UncheckedOptions } from './query-run.js'

/** A term as a query would write it. UNDEF, or nothing, stands for an unbound variable. */
function readTerm(text: string, prefixes: PrefixTable): TermKey {
  if (text === '' || (text.startsWith('_:') && isKey(text))) return text
  try {
    if (!isFewTokens(text)) throw new InputError('it is too long')
    const { where } = expectQuery(parse(`ASK { VALUES ?x { ${text}\n} }`, { prefixes }))
    if (where.type === 'values' && where.rows.length === 1) return where.rows[0][0]
  } catch (error) {
    if (!(error instanceof InputError)) throw error
  }
  throw new InputError(
    `${printable(text.slice(0, 200))} is not a term: write it as in a query, such as <http://…>, p:name or "text"`,
  )
}

/** The wanted value in each column that has one, and how many such rows to pass over. */
function readChoice(choice: RowChoice, variables: string[], prefixes: PrefixTable): [Map<number, TermKey>, number] {
  if (typeof choice === 'number') {
    if (!Number.isInteger(choice) || choice < 1) throw new InputError('rows are numbered from 1')
    return [new Map<number, TermKey>(), choice - 1]
  }
  const values = Object.entries(choice).map(([name, text]) => {
    const column = variables.indexOf(name.replace(/^[?$]/, ''))
    if (column < 0) throw new InputError(`the answer has no column "${printable(name)}", only ${variables.join(', ')}`)
    return [column, readTerm(text.trim(), prefixes)] as const
  })
  return [new Map(values), 0]
}

export async function justify(
  query: Query,
  choice: RowChoice,
  options: UncheckedOptions,
  host: QueryHost,
  prefixes: PrefixTable,
): Promise<Justification> {
  const { variables, form } = headOf(query)
  const [values, skipped] = readChoice(choice, variables, prefixes)
  const found: { row?: Row; support?: Support; evidence: Evidence[] } = { evidence: [] }

  const evaluator: Evaluator = async function* (linked, dataset, signal, allowance) {
    const [prepared, scope] = await scoped({ ...linked, limit: query.limit }, dataset, signal, allowance)
    if (values.size === variables.length && skipped === 0 && form !== 'describe')
      found.row = variables.map((_, column) => values.get(column) ?? '')
    let left = skipped
    for await (const rows of found.row ? [] : answerIn(prepared, scope)) {
      found.row = rows.find((row) => [...values].every(([column, key]) => row[column] === key) && left-- === 0)
      if (found.row !== undefined) break
    }
    found.support = found.row && (await supportOf(prepared, scope, found.row))
    for (const { triple, graph, dataset: own } of found.support?.triples ?? []) {
      const { entailed }: NetworkDataset = own
      const provenance = entailed && new Provenance(entailed)
      const stated = { facts: [{ why: triple, author: run.context.self }], axioms: [] }
      found.evidence.push(graph === undefined && provenance ? await provenance.of(triple) : stated)
    }
    yield []
  }
  const run = new QueryRun({ ...query, limit: Infinity }, { ...options, annotate: false, sources: false }, host, {
    trace: new Trace(),
    evaluator,
  })
  await run.batches.next()

  const { row, support, evidence } = found
  if (row === undefined || support === undefined) {
    const volatile = 'that row cannot be found again: the data has changed, or a value of it is made anew each time'
    throw (
      run.incomplete ??
      new InputError(
        row === undefined
          ? 'the answer has no such row'
          : values.size === 0
            ? volatile
            : `the answer has no such row now. A value of NOW, RAND or the like is made anew each time`,
      )
    )
  }
  const named = evidence.flatMap(({ facts, axioms }) => [
    ...facts.map(({ why: [, predicate, object] }) => (predicate === TYPE ? object : predicate)),
    ...axioms.flatMap(({ why }) => termsOf(why)),
  ])
  const { coined, name, statement, citeAll } = new Citer(prefixes, named)
  const triples = evidence.map(({ facts, axioms, reached }, at): Justification['triples'][number] => {
    const { triple, graph } = support.triples[at]
    const steps = citeAll([...facts, ...axioms])
    const shown = statement(reached ? [triple[0], TYPE, reached] : triple)
    return {
      triple: reached ? { ...shown, text: `${name(triple[0])} is related to something that has no name` } : shown,
      graph,
      facts: steps.slice(0, facts.length),
      axioms: steps.slice(facts.length),
    }
  })
  const remarks = [
    ...evidence.flatMap(({ facts, views = [] }) =>
      views.map(
        (view) =>
          `Facts such as ${statement([facts[0].why[0], facts[0].why[1], facts[0].why[2]]).text} can come from ${facts[0].author.name}'s view <${view}>.`,
      ),
    ),
    ...(options.during ? ['Each fact is shown with one chain of axioms. Other chains may give it other days.'] : []),
  ]
  return {
    row: row.flatMap((key, at) =>
      key === '' ? [] : { variable: variables[at], term: writeTerm(key), text: name(key) },
    ),
    triples: [...new Map(triples.map((each) => [JSON.stringify(each), each])).values()],
    notes: [...new Set([...support.notes, ...remarks])].map(printable),
    prefixes: coined,
    warnings: run.warnings,
    complete: run.incomplete === undefined,
    missing: [...(run.incomplete?.missing ?? [])],
  }
}

export function describeJustification({ row, triples, notes, prefixes }: Justification): string {
  const heading = row.map(({ variable, text }) => `?${variable} = ${text}`).join(', ')
  const lines = triples.flatMap(({ triple, graph, facts, axioms }) => {
    const [fact] = facts
    if (facts.length === 1 && axioms.length === 0 && fact.text === triple.text && !fact.annotation)
      return [`  ${triple.text}  (${fact.statedBy}${graph === undefined ? '' : `, in its private graph ${graph}`})`]
    const steps = [...facts, ...axioms].map(describeStep)
    return [`  ${triple.text}`, ...(steps.length > 0 ? steps : ['      by the meaning of RDFS itself'])]
  })
  const coined = Object.entries(prefixes).map(([prefix, namespace]) => printable(`${prefix}: is <${namespace}>`))
  const rest = [...notes, ...coined]
  const basis = lines.length > 0 ? 'rests on' : 'rests on no triple.'
  return [`${heading || 'The answer'} ${basis}`, ...lines, ...(rest.length > 0 ? ['', ...rest] : []), ''].join('\n')
}
