import { Consequences, Visit, type Site } from '../../deca/src/index.js'
import type { Axiom } from './encoding.js'
import type { Network } from './network.js'
import type { Schema } from './schema.js'

/** A network of one peer, for `local` queries: its own facts under its own axioms, without its copies of mappings. */
export function isolated(schema: Schema): Network {
  const { self } = schema
  return {
    self,
    async search(inputs, logic) {
      const site: Site<Axiom> = {
        find: (literal) => ({
          literal,
          steps: logic === 'none' ? [] : schema.theory.resolve(literal).filter(({ author }) => author.id === self.id),
          facts: schema.facts(literal),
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
