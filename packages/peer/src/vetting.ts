/** Finds a faulty annotation while its file is being read, when the line is still known. The store checks them all again. */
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

const BY_IRI = new Map(PROPERTIES.map((property) => [SR + property, property]))

/** It remembers only the last reifier, which is enough for `{| |}`. */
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
