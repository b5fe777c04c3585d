/** Lists a peer's schema and mappings as propositional clauses. */

import { Abbreviator, entry, printable, type PrefixTable } from '../../../common/src/index.js'
import { isTautology, type Literal } from '../../../deca/src/index.js'
import type { Directory } from '../../../federation/src/index.js'
import { writeClause } from '../../../somerdfs/src/index.js'

export interface ClauseListing {
  /** Each literal is an IRI and its role, with `-` before it if it is negated. */
  clauses: Literal[][]
  /** The same as a .clauses file. */
  text: string
}

/** A peer's theory, then its mappings with each neighbour, as in Figure 5.4 of the thesis. */
export function listClauses(directory: Directory, prefixes: PrefixTable): ClauseListing {
  const sections = new Map<string, Map<string, Literal[]>>([['Theory', new Map()]])
  for (const { literals, why, author } of directory.schema.clauses()) {
    if (isTautology(literals)) continue
    const partner = author.id === directory.self.id ? directory.partnerOf(why) : author
    const title = partner === undefined ? 'Theory' : `Mappings with ${partner.name}`
    entry(sections, title, () => new Map<string, Literal[]>()).set(literals.join(' '), [...literals])
  }

  const abbreviator = new Abbreviator(prefixes)
  const parts = [...sections]
    .filter(([, clauses]) => clauses.size > 0)
    .map(([title, clauses]) => [
      `# ${title}`,
      ...Array.from(clauses.values(), (clause) => printable(writeClause(clause, abbreviator))).sort(),
    ])
  const declarations = Array.from(
    abbreviator.used,
    ([prefix, namespace]) => `@prefix ${prefix}: <${namespace}> .`,
  ).sort()
  return {
    clauses: [...sections.values()].flatMap((clauses) => [...clauses.values()]),
    text: [declarations, ...parts].flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n'),
  }
}
