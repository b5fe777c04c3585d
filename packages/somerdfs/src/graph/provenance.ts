/** Why the network has a triple of any kind: an instance, a link of the hierarchy, or a class that holds by cases. */
import { SUB_CLASS_OF, SUB_PROPERTY_OF, THING, TYPE, type TripleKeys } from '../../../common/src/index.js'
import { above, existentialOf } from '../encoding/encoding.js'
import { distinctStatements } from '../ql/emptiness.js'
import { remarksOn } from '../rewriting/rewriter.js'
import { chainOf } from '../rewriting/trace.js'
import type { EntailedGraph } from './entailed-graph.js'
import { EvidenceFinder, type Evidence } from './evidence.js'

const isEmpty = ({ facts, axioms }: Evidence): boolean => facts.length + axioms.length === 0

export class Provenance {
  readonly #evidenceFinder: EvidenceFinder

  constructor(readonly graph: EntailedGraph) {
    this.#evidenceFinder = new EvidenceFinder(graph)
  }

  /**
   * The evidence for a triple. `reached` is set only if it is the root of a tree witness, and names the restriction
   * used.
   */
  async of(triple: TripleKeys): Promise<Evidence> {
    const { facts, rewriter } = this.graph.instances
    const [subject, predicate, object] = triple
    const [from, to] = [subject, object].map((key) => facts.terms.id(key))
    const isOrdering = rewriter.logic.infers && (predicate === SUB_CLASS_OF || predicate === SUB_PROPERTY_OF)
    const found = isOrdering
      ? await this.#ordering(triple)
      : predicate === TYPE
        ? await this.#membership(from, object)
        : { ...(await this.#evidenceFinder.of('property', predicate, [[from, to]]))[0], reached: undefined }
    const links = await this.#evidenceFinder.links(predicate === TYPE ? [from] : [from, to])
    return { ...found, facts: distinctStatements([...found.facts, ...links]), axioms: distinctStatements(found.axioms) }
  }

  async #membership(thing: number, type: string): Promise<Evidence> {
    const { rewriter, trace } = this.graph.instances
    const inClass = async (target: string): Promise<Evidence> =>
      (await this.#evidenceFinder.of('class', target, [[thing]]))[0]
    const { facts, axioms, reached, views } = await inClass(type)
    if (rewriter.isUnion(type) && reached !== undefined) {
      await rewriter.prepare([above(reached, 'd')])
      const own = remarksOn(rewriter.walk(above(reached, 'd'), () => false)).filter(({ why }) => existentialOf(why))
      return { facts, axioms: [...axioms, ...own], reached }
    }
    const byCases = (trace?.patterns() ?? []).flatMap(({ rewritings }) => rewritings)
    for (const { pattern, conjuncts, target, chain } of isEmpty({ facts, axioms }) ? byCases : []) {
      if (conjuncts === undefined || target !== type) continue
      const classes = [pattern, ...conjuncts].map(([, , each]) => each).filter((each) => each !== THING)
      const parts = await Promise.all(classes.map(inClass))
      if (parts.some(isEmpty)) continue
      return { facts: parts.flatMap((part) => part.facts), axioms: [...parts.flatMap((part) => part.axioms), ...chain] }
    }
    return { facts, axioms, views }
  }

  async #ordering([lower, predicate, upper]: TripleKeys): Promise<Evidence> {
    const { rewriter } = this.graph.instances
    const role = predicate === SUB_CLASS_OF ? 'd' : 'p'
    await rewriter.prepare([above(lower, role)])
    const end = rewriter.walk(above(lower, role)).reached.find((each) => each.term === upper && each.role === role)
    return { facts: [], axioms: end ? chainOf(end) : [] }
  }
}
