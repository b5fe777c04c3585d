import type { Cut } from '../../../annotations/src/index.js'
import { alone, Consequences, resolve, Visit, type Clause, type Literal, type Site } from '../../../deca/src/index.js'
import type { Axiom } from '../encoding/encoding.js'
import type { Logic } from '../logics/logic.js'
import type { Schema } from '../schema/schema.js'
import { isChosen, type ChosenPeers } from './chosen-peers.js'
import type { Network } from './network.js'

/** A network of one peer, for `local` queries: its own facts under its own axioms, without its copies of mappings. */
export function isolated(schema: Schema, cut?: Cut, chosen: ChosenPeers = {}): Network {
  const { self } = schema
  const own = (literal: Literal, logic: Logic): Clause<Axiom>[] =>
    schema.against(literal, logic, cut).filter(({ author }) => author.id === self.id)
  return {
    self,
    isAlone: true,
    cut,
    within: (other) => isolated(schema, other, chosen),
    counts: (peer) => isChosen(chosen, peer),
    asker: (logic) => alone({ self, clauses: (literal) => own(literal, logic), covers: logic.isCovered }, logic.name),
    async search(inputs, logic) {
      const site: Site<Axiom> = {
        find: (literal) => ({
          literal,
          ...resolve(literal, own(literal, logic)),
          facts: schema.facts(literal),
          views: schema.viewsFor(literal),
          referrals: [],
          owned: true,
        }),
        towards: () => [],
      }
      const solicitation = { literals: [...inputs], detours: [] }
      const { findings } = await new Visit(site).solicit(solicitation, undefined, () => Promise.resolve())
      const search = { consequences: new Consequences<Axiom>(), gaps: new Map() }
      for (const finding of findings) search.consequences.record(self, finding)
      return new Map(inputs.map((input) => [input, search]))
    },
    everyone: () => Promise.resolve({ holders: [], missing: [] }),
    fetch: () => {
      throw new TypeError('an isolated peer has no one to fetch from')
    },
  }
}
