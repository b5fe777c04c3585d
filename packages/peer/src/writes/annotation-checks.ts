/** Refuses writes that misuse the vocabulary of annotations. */
import { checkValue, notesFrom, PROPERTIES, SR } from '../../../annotations/src/index.js'
import {
  InputError,
  Kind,
  kindOfKey,
  NO_TERM,
  printable,
  REIFIES,
  tripleParts,
  writeTerm,
  type TermKey,
} from '../../../common/src/index.js'
import { BadStatement } from '../../../formats/src/index.js'
import { faultInOurs } from '../../../somerdfs/src/index.js'
import { isWhere } from '../../../sparql/src/index.js'
import type { Transaction } from '../../../store/src/index.js'

const BY_IRI = new Map(PROPERTIES.map((property) => [SR + property, property]))

/**
 * Throws for an unknown `sr:` property, and for a graph whose name GRAPH would read as a restriction on annotations,
 * since no query could read that graph.
 */
export async function checkAnnotationNames({ origins, terms, pace }: Transaction): Promise<void> {
  const [graphs, predicates] = [new Set<number>(), new Set<number>()]
  for (const batch of origins.filter(({ action }) => action === 'add')) {
    const rows = batch.rows()
    for (let at = 0; at < rows.length; at += 5) {
      if (rows[at] !== NO_TERM) graphs.add(rows[at])
      predicates.add(rows[at + 2])
    }
    await pace.breathe()
  }
  for (const predicate of predicates) {
    const fault = faultInOurs(terms.key(predicate))
    if (fault !== undefined) throw new InputError(printable(fault))
  }
  const name = Array.from(graphs, (graph) => terms.key(graph)).find(isWhere)
  if (name !== undefined)
    throw new InputError(
      `<${printable(name)}> is no graph to write to. Annotate each triple instead, as in {| sr:confidence 0.5 |}`,
    )
}

/**
 * Finds a faulty annotation while its file is being read, when the line is still known. The store checks them all
 * again. It remembers only the last reifier, which is enough for `{| |}`.
 */
export class AnnotationChecker {
  #last = { reifier: '', triple: '', values: [] as Parameters<typeof notesFrom>[0] }

  quad(subject: TermKey, predicate: TermKey, object: TermKey): void {
    const fault = faultInOurs(predicate)
    if (fault !== undefined) throw new BadStatement(fault)
    if (predicate === REIFIES && kindOfKey(object) === Kind.triple)
      this.#last = { reifier: subject, triple: object, values: [] }
    const last = this.#last
    const property = subject === last.reifier ? BY_IRI.get(predicate) : undefined
    if (property === undefined) return
    try {
      notesFrom((last.values = [...last.values, [property, checkValue(property, object)]]))
    } catch (error) {
      if (!(error instanceof InputError)) throw error
      const triple = tripleParts(last.triple).map((key) => writeTerm(key).slice(0, 200))
      throw new BadStatement(`in ${printable(triple.join(' '))}, ${error.message}`)
    }
  }
}
