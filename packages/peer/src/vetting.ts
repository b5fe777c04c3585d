/** Refuses writes that misuse the vocabulary of annotations. */
import { checkValue, notesFrom, PROPERTIES, SR } from '../../annotations/src/index.js'
import {
  InputError,
  Kind,
  kindOfKey,
  printable,
  REIFIES,
  tripleParts,
  writeTerm,
  type TermKey,
} from '../../common/src/index.js'
import { BadStatement } from '../../formats/src/index.js'
import { isWhere } from '../../sparql/src/index.js'
import type { Transaction } from '../../store/src/index.js'

const BY_IRI = new Map(PROPERTIES.map((property) => [SR + property, property]))

/** No query could read such a graph, since `GRAPH` takes its name for options. */
export function refuseOptionsAsGraphs({ origins, terms }: Transaction): void {
  for (const { rows } of origins.filter(({ action }) => action === 'add')) {
    for (let [at, graph] = [0, 0]; at < rows.length; at += 5) {
      if (rows[at] === graph) continue
      const name = terms.key((graph = rows[at]))
      if (isWhere(name))
        throw new InputError(
          `<${printable(name)}> is no graph to write to. Annotate each triple instead, as in {| sr:confidence 0.5 |}`,
        )
    }
  }
}

/**
 * Finds a faulty annotation while its file is being read, when the line is still known. The store checks them all
 * again. It remembers only the last reifier, which is enough for `{| |}`.
 */
export class Vetter {
  #last = { reifier: '', triple: '', values: [] as Parameters<typeof notesFrom>[0] }

  quad(subject: TermKey, predicate: TermKey, object: TermKey): void {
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
