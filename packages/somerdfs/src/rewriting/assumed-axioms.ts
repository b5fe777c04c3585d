/** What-if reasoning: a network with some proposed axioms added, which no peer has stored. */
import type { Missing } from '../../../common/src/index.js'
import { Consequences, resolve, Theory, type Literal, type PeerName } from '../../../deca/src/index.js'
import type { Axiom } from '../encoding/encoding.js'
import { encodeLite } from '../encoding/ql-encoding.js'
import type { Network } from './network.js'

/** The author of the assumed axioms. No peer has this id. */
export const PROPOSER: PeerName = { id: 'proposed', name: 'proposed' }

/** The network under `owl`, with some axioms added. Literals that those axioms lead to are searched from in turn. */
export function withAssumedAxioms(network: Network, axioms: readonly Axiom[]): Network {
  const theory = new Theory<Axiom>()
  for (const why of axioms) for (const literals of encodeLite(why)) theory.add({ literals, why, author: PROPOSER })
  return {
    self: network.self,
    // The proposer takes part too.
    isAlone: false,
    cut: network.cut,
    within: (cut) => withAssumedAxioms(network.within(cut), axioms),
    asker: (logic) => network.asker(logic),
    counts: (peer) => network.counts(peer),
    everyone: () => network.everyone(),
    fetch: (...given) => network.fetch(...given),
    async search(inputs, logic) {
      const [consequences, gaps] = [new Consequences<Axiom>(), new Map<Literal, readonly Missing[]>()]
      const searched = new Set<Literal>()
      for (let agenda = inputs; agenda.length > 0;) {
        for (const search of new Set((await network.search(agenda, logic)).values())) {
          consequences.absorb(search.consequences)
          for (const [literal, causes] of search.gaps) gaps.set(literal, causes)
        }
        for (const literal of [...consequences.literals()]) {
          if (searched.size === searched.add(literal).size) continue
          const found = resolve(literal, theory.against(literal))
          consequences.record(PROPOSER, { literal, ...found, facts: 0, referrals: [], owned: false })
        }
        agenda = [...consequences.literals()].filter((literal) => !searched.has(literal))
      }
      return new Map(inputs.map((input) => [input, { consequences, gaps }]))
    },
  }
}
