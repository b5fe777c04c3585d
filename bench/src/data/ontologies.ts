/** DL-Lite ontologies with their queries: generated, or read from a folder laid out as REQUIEM's benchmark is. */
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { closest } from 'fastest-levenshtein'
import { entry, ON_PROPERTY, SOME_VALUES_FROM, SUB_CLASS_OF, TYPE } from '../../../packages/common/src/index.js'
import { isBuiltIn } from '../../../packages/somerdfs/src/index.js'
import type { Triple } from '../../../simulations/src/reference.js'
import { times, type SeededRandom } from '../../../simulations/src/seeded-random.js'
import { triplesIn } from './corpus.js'

export interface Ontology {
  name: string
  axioms: Triple[]
  /** As patterns for the chase. */
  queries: Triple[][]
}

const THINGS = 150
const FACTS = 600
/** How often each query's own shape is put in the data, with some of it left out, so that few answers are empty. */
const PLANTED = 12

const isTerm = (node: string): boolean => !/^(?:"|_:|\?)/.test(node) && !isBuiltIn(node)

/** Each thing of level n has a next thing of level n - 1. The queries are paths. */
function ladder(): Ontology {
  const [next, level] = ['urn:ladder:next', (at: number): string => `urn:ladder:Level${at}`]
  return {
    name: 'ladder',
    axioms: times(5, (at): Triple[] => [
      [level(at + 1), SUB_CLASS_OF, `_:r${at}`],
      [`_:r${at}`, ON_PROPERTY, next],
      [`_:r${at}`, SOME_VALUES_FROM, level(at)],
    ]).flat(),
    queries: times(5, (last) => times(last + 1, (at): Triple => [at ? `_:v${at}` : '?v0', next, `_:v${at + 1}`])),
  }
}

/** `Q(?0) <- A(?0), p(?0,?1)`. A name is the ontology's nearest local name, and a variable not in the head is a blank node. */
function readRule(rule: string, axioms: readonly Triple[]): Triple[] {
  const terms = new Map(axioms.flat().flatMap((term) => (isTerm(term) ? [[term.replace(/^.*[#/]/, ''), term]] : [])))
  const [head, ...body] = Array.from(rule.matchAll(/([\w-]+)\(([^)]*)\)/g), ([, name, list]) => ({
    term: terms.get(closest(name, [...terms.keys()])) ?? name,
    places: list.split(',').map((variable) => variable.trim().slice(1)),
  }))
  return body.map(({ term, places }): Triple => {
    const nodes = places.map((place) => `${head.places.includes(place) ? '?' : '_:'}v${place}`)
    return nodes.length === 1 ? [nodes[0], TYPE, term] : [nodes[0], term, nodes[1]]
  })
}

/** In `queries.txt`, a comment such as `// U/UX` names the `.owl` files that the rules after it are for. */
export async function ontologiesIn(dir: string | undefined): Promise<Ontology[]> {
  if (dir === undefined) return [ladder()]
  const ontologies: Ontology[] = []
  let current: Ontology[] = []
  for (const line of (await readFile(join(dir, 'queries.txt'), 'utf8')).split(/\r?\n/)) {
    const names = /^\/\/ ([\w/]+)\s*$/.exec(line)?.[1].split('/')
    if (names !== undefined) {
      const read = async (name: string): Promise<Ontology> => ({
        name,
        axioms: await triplesIn(join(dir, `${name}.owl`), name),
        queries: [],
      })
      ontologies.push(...(current = await Promise.all(names.map(read))))
    } else if (line.includes('<-')) for (const { axioms, queries } of current) queries.push(readRule(line, axioms))
  }
  return ontologies
}

export function factsFor({ axioms, queries }: Ontology, dice: SeededRandom): Triple[] {
  const isProperty = ([, predicate, object]: Triple): boolean => predicate === TYPE && object.endsWith('Property')
  const properties = new Set([
    ...axioms.filter(isProperty).map(([subject]) => subject),
    ...axioms.flatMap(([, predicate, object]) => (predicate === ON_PROPERTY ? object : [])),
  ])
  const terms = [...new Set(axioms.flat().filter(isTerm))]
  const [roles, classes] = [true, false].map((wanted) => terms.filter((term) => properties.has(term) === wanted))
  const thing = (): string => `urn:thing:${dice.below(THINGS)}`
  const scattered = times(FACTS, (): Triple =>
    classes.length > 0 && dice.chance(0.6) ? [thing(), TYPE, dice.pick(classes)] : [thing(), dice.pick(roles), thing()],
  )
  const planted = times(PLANTED, () => queries)
    .flat()
    .flatMap((patterns) => {
      const things = new Map<string, string>()
      const ground = (node: string): string => (/^(?:\?|_:)/.test(node) ? entry(things, node, thing) : node)
      return patterns.filter(() => dice.chance(0.7)).map(([s, p, o]): Triple => [ground(s), p, ground(o)])
    })
  return [...scattered, ...planted]
}
