/** Finds and reads the W3C test manifests. */
import { readdirSync, readFileSync } from 'node:fs'
import { basename, dirname, join, relative, resolve, sep } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import type * as RdfJs from '@rdfjs/types'
import { Parser, Store } from 'n3'
import { fileError, RDF } from '../../packages/common/src/index.js'

const localName = (iri: string): string => iri.replace(/^.*[#/]/, '')

/** A resource in a graph. Properties are asked for by local name, as the manifests' vocabularies do not clash. */
export class Resource {
  constructor(
    readonly graph: Store,
    readonly term: RdfJs.Term,
  ) {}

  get value(): string {
    return this.term.value
  }

  get name(): string {
    return localName(this.value)
  }

  get path(): string {
    return fileURLToPath(this.value)
  }

  all(property: string): Resource[] {
    return Array.from(this.graph.match(this.term as never))
      .filter(({ predicate }) => localName(predicate.value) === property)
      .map(({ object }) => new Resource(this.graph, object))
  }

  maybe(property: string): Resource | undefined {
    return this.all(property).at(0)
  }

  one(property: string): Resource {
    const found = this.maybe(property)
    if (found === undefined) throw new Error(`the manifest gives no ${property} for ${this.value}`)
    return found
  }

  /** The values of a property, with any RDF list among them opened out. */
  list(property: string): Resource[] {
    const open = (each: Resource): Resource[] =>
      each.value === `${RDF}nil` ? [] : each.maybe('first') ? [each.one('first'), ...open(each.one('rest'))] : [each]
    return this.all(property).flatMap(open)
  }
}

export interface Test {
  /** Its folder, such as `sparql11/aggregates`. */
  suite: string
  /** That, and its own name. */
  id: string
  entry: Resource
}

/** The tests that the manifests of SPARQL 1.0 and 1.1 under `dir` list; or, if it has no such folders, all there are. */
export function findTests(dir: string): Test[] {
  let files: string[]
  try {
    files = readdirSync(dir, { recursive: true, encoding: 'utf8' }).map((file) => resolve(join(dir, file)))
  } catch (error) {
    throw fileError(dir, error)
  }
  const manifests = files.filter((file) => /^manifest.*\.ttl$/.test(basename(file))).sort()
  const ours = manifests.filter((file) => file.split(sep).some((part) => /^sparql1[01]$/.test(part)))

  const tests = new Map<string, Test>()
  for (const file of ours.length > 0 ? ours : manifests) {
    const graph = new Store(new Parser({ baseIRI: pathToFileURL(file).href }).parse(readFileSync(file, 'utf8')))
    const suite = relative(dirname(dirname(dirname(file))), dirname(file)).replaceAll(sep, '/')
    for (const subject of graph.getSubjects(null, null, null)) {
      for (const entry of new Resource(graph, subject).list('entries'))
        tests.set(entry.value, { suite, id: `${suite}#${entry.name}`, entry })
    }
  }
  return [...tests.values()]
}
