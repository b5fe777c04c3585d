/** Why the network has an instance: the stated facts, each with its peer, and the axioms that lead from them. */
import { confidenceOf } from '../../../annotations/src/index.js'
import {
  entry,
  idSet,
  isResource,
  SAME_AS,
  type IdSet,
  type Selection,
  type TermKey,
} from '../../../common/src/index.js'
import { decode, type Axiom, type Stated } from '../encoding/encoding.js'
import { transitivesIn } from '../ql/transitive.js'
import type { Reading, Rewriting, Sort } from '../rewriting/rewriter.js'
import { chainOf, originOf } from '../rewriting/trace.js'
import type { EntailedGraph } from './entailed-graph.js'

/** A thing, and for a property its object. */
export type Instance = readonly [subject: number, object?: number]

export interface Evidence {
  facts: Stated[]
  axioms: Stated[]
  /** The class or property at which the axioms end: for a union, one of its members. */
  reached?: TermKey
  /** The shared views of its peer that the fact may come from. */
  views?: readonly string[]
}

/** The positions of a stated triple that an instance is made of. */
export const ENDS: Record<Reading, number[]> = {
  class: [0],
  subject: [0],
  object: [2],
  property: [0, 2],
  inverse: [2, 0],
}

const strengthOf = ({ facts, axioms }: Evidence): number =>
  Math.min(...[...facts, ...axioms].map(({ why }) => confidenceOf(why[3])))

export class EvidenceFinder {
  constructor(readonly graph: EntailedGraph) {}

  /** The most confident derivation of each instance, and of those the shortest. They share one round of requests. */
  async of(sort: Sort, target: TermKey, wanted: readonly Instance[]): Promise<Evidence[]> {
    const { instances, chains } = this.graph
    const { terms } = instances.facts
    const [reformulation] = await instances.rewriter.downwards(sort, [target])
    const direct = await this.#direct(reformulation.rewritings, wanted)
    const all: Evidence[] = []
    for (const [subject, object] of wanted) {
      let evidence = direct.get([subject, object ?? []].flat().join())
      for (const remark of transitivesIn(reformulation)) {
        if (evidence !== undefined || object === undefined) break
        const { term, role } = remark.at
        const [from, to] = role === 'i' ? [object, subject] : [subject, object]
        const path = await chains.path(terms.id(term), from, to)
        if (path.length === 0) continue
        const [{ rewritings }] = await instances.rewriter.downwards('property', [term])
        const steps = [
          ...(
            await this.#direct(
              rewritings,
              path.slice(1).map((node, at) => [path[at], node]),
            )
          ).entries(),
        ]
          .filter(([pair]) => `,${path.join()},`.includes(`,${pair},`))
          .map(([, step]) => step)
        evidence = {
          facts: steps.flatMap(({ facts }) => facts),
          axioms: [...steps.flatMap(({ axioms }) => axioms), remark, ...chainOf(remark.at)],
        }
      }
      const { at, why, author } = reformulation.everything ?? {}
      const axioms = [...(why && author ? [{ why, author }] : []), ...(at ? chainOf(at) : [])]
      all.push(evidence ?? { facts: [], axioms, reached: at && decode(originOf(at)).term })
    }
    return all
  }

  /** The owl:sameAs facts that make one thing of each of these. */
  async links(terms: readonly number[]): Promise<Stated[]> {
    const { instances, identities } = this.graph
    const things = terms.filter(isResource)
    const names = await this.#names(things)
    if (identities === undefined || names?.length === idSet(things).length) return []
    const [{ rewritings }] = await instances.rewriter.downwards('property', [SAME_AS])
    const links: Stated[] = []
    for await (const { peer, triples, notes } of instances.stated(rewritings, { subjects: names })) {
      for (const row of triples[0].keys()) links.push({ why: this.#keys(triples, row, notes), author: peer })
    }
    return links
  }

  /** The evidence that the rewritings give without transitivity, keyed by each instance's ids. */
  async #direct(rewritings: Rewriting[], wanted: readonly Instance[]): Promise<Map<string, Evidence>> {
    const { instances, identities } = this.graph
    const { terms } = instances.facts
    const sources = new Map(rewritings.map((each) => [`${each.reading} ${terms.id(each.term)}`, each]))
    const objects = wanted.flatMap(([, object]) => object ?? [])
    const selection: Selection = {
      subjects: await this.#names(wanted.map(([subject]) => subject)),
      objects: objects.length > 0 ? await this.#names(objects) : undefined,
    }
    const found = new Map<string, Evidence>()
    const { cut } = instances.facts.network
    // Over a period, each fact may give other days.
    const addsUp = cut?.period !== undefined && !cut.every
    const chains = new Map<Rewriting, Stated[]>()
    for await (const { peer, tag, triples, notes } of instances.stated(rewritings, selection)) {
      for (const row of triples[0].keys()) {
        const rewriting = sources.get(`${tag} ${triples[tag === 'class' ? 2 : 1][row]}`)
        if (rewriting === undefined) continue
        const { derivation } = rewriting
        const name = ENDS[tag].map((end) => identities?.canonical(triples[end][row]) ?? triples[end][row]).join()
        const axioms = entry(chains, rewriting, () => chainOf(derivation))
        const facts = [{ why: this.#keys(triples, row, notes), author: peer }]
        const views = rewriting.holders.find((holder) => holder.peer.id === peer.id)?.views
        const [evidence, known] = [
          { facts, axioms, views, reached: decode(originOf(derivation)).term },
          found.get(name),
        ]
        if (known && addsUp)
          found.set(name, { ...known, facts: [...known.facts, ...facts], axioms: [...known.axioms, ...axioms] })
        else if (!known || (strengthOf(evidence) - strengthOf(known) || known.axioms.length - axioms.length) > 0)
          found.set(name, evidence)
      }
    }
    return found
  }

  async #names(things: readonly number[]): Promise<IdSet | undefined> {
    return this.graph.identities ? this.graph.identities.aliases(idSet(things)) : idSet(things)
  }

  #keys([subjects, predicates, objects]: readonly Uint32Array[], row: number, notes: string[] | undefined): Axiom {
    const { terms } = this.graph.instances.facts
    const triple = [terms.key(subjects[row]), terms.key(predicates[row]), terms.key(objects[row])] as const
    return notes?.[row] ? [...triple, notes[row]] : triple
  }
}
