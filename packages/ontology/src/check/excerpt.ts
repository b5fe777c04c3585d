/** Shows a stated triple as its author wrote it: in Turtle, starting from the named term above its blank nodes. */
import { Kind, kindOf, NO_TERM, OWL, RDF, TYPE, type Abbreviator } from '../../../common/src/index.js'
import type { Axiom } from '../../../somerdfs/src/index.js'
import type { View } from '../../../store/src/index.js'

/** How many terms are written, and how far a blank node is followed up. */
const MOST_TERMS = 40
const MOST_STEPS = 100
/** These types say nothing that the rest does not. */
const EVIDENT = [`${OWL}Restriction`, `${OWL}Class`, `${RDF}List`]

type Ids = readonly [subject: number, predicate: number, object: number]

export function excerptOf(view: View, triple: Axiom, abbreviator: Abbreviator): string {
  const { terms } = view
  const idOf = (key: string): number => terms.lookup(key) ?? NO_TERM
  const [type, first, rest, nil] = [TYPE, `${RDF}first`, `${RDF}rest`, `${RDF}nil`].map(idOf)
  const evident = EVIDENT.map(idOf)
  const isBlank = (id: number): boolean => kindOf(id) === Kind.blank
  const triplesWith = (place: 'subjects' | 'objects', id: number): Ids[] =>
    [...view.scan(NO_TERM, { [place]: Uint32Array.of(id) })].flatMap(([subjects, predicates, objects]) =>
      Array.from(subjects, (subject, at): Ids => [subject, predicates[at], objects[at]]),
    )

  let room = MOST_TERMS
  const some = <T>(items: Iterable<T>, write: (item: T) => string, separator: string): string => {
    const written: string[] = []
    for (const item of items) {
      if (room <= 0) return [...written, '…'].join(separator)
      written.push(write(item))
    }
    return written.join(separator)
  }
  const valueOf = (said: Ids[], predicate: number): number | undefined => said.find(([, p]) => p === predicate)?.[2]
  function* membersOf(head: number): Generator<number> {
    for (let cell: number | undefined = head; cell !== undefined && cell !== nil;) {
      const said = triplesWith('subjects', cell)
      yield valueOf(said, first) ?? nil
      cell = valueOf(said, rest)
    }
  }
  const predication = ([, predicate, object]: Ids): string =>
    `${predicate === type ? 'a' : node(predicate)} ${node(object)}`
  function node(id: number): string {
    room--
    if (!isBlank(id)) return id === nil ? '()' : abbreviator.term(terms.key(id))
    const said = triplesWith('subjects', id).filter(([, p, o]) => p !== type || !evident.includes(o))
    if (valueOf(said, first) !== undefined) return `(${some(membersOf(id), node, ' ')})`
    return said.length === 0 ? '[]' : `[ ${some(said, predication, ' ; ')} ]`
  }

  let top: Ids = [idOf(triple[0]), idOf(triple[1]), idOf(triple[2])]
  for (let steps = 0; isBlank(top[0]); steps++) {
    const above = triplesWith('objects', top[0]).at(0)
    if (above === undefined || steps === MOST_STEPS) return node(top[0])
    top = above
  }
  return `${node(top[0])} ${predication(top)}`
}
