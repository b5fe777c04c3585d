/** The searches of one query: from the cache where it has them, and with the graphs that are shared with this peer. */
import type { Cut } from '../../../annotations/src/index.js'
import { Survey, type Asker, type Literal } from '../../../deca/src/index.js'
import type { Axiom, Logic, Search } from '../../../somerdfs/src/index.js'
import { writeLogic } from '../messages/logics.js'
import type { Grant } from '../outlines/grants.js'
import type { NetworkContext } from './network-context.js'
import { Searcher } from './searcher.js'

export async function search(
  context: NetworkContext,
  inputs: readonly Literal[],
  logic: Logic,
  cut?: Cut,
): Promise<Map<Literal, Search>> {
  const { searchCache, standIns, confidentiality } = context
  const found = new Map<Literal, Search>()
  for (const input of inputs) {
    const kept = searchCache.recall(writeLogic(logic, cut), input)
    if (kept === undefined || (kept.mirrored.length > 0 && !standIns.isAllowed)) continue
    for (const use of kept.mirrored) standIns.noteUse(use)
    found.set(input, kept.search)
  }
  const fresh = inputs.filter((input) => !found.has(input))
  if (fresh.length > 0 && !confidentiality?.isOn) {
    const searcher = new Searcher(context, logic, cut)
    await searcher.send(fresh)
    const made = { consequences: searcher.consequences, gaps: searcher.gaps }
    const mirrored = [...searcher.onBehalf.mirrored]
    searchCache.keep(writeLogic(logic, cut), fresh, { search: made, basis: [...searcher.basis], mirrored })
    for (const input of fresh) found.set(input, made)
  }
  if (confidentiality === undefined) return found

  const literals = [...found].flatMap(([input, { consequences }]) => consequences.implicates(input))
  const hasPart = ({ outline }: Grant): boolean =>
    literals.some(({ literal }) => {
      const { facts, steps, splits } = outline.find(literal, logic, cut)
      return facts + steps.length + splits.length > 0
    })
  if (found.size < new Set(inputs).size || confidentiality.grants.some(hasPart)) {
    confidentiality.isOn = true
    const searcher = new Searcher(context, logic, cut, await context.currentGrants())
    for (const each of new Set(found.values())) searcher.absorb(each)
    await searcher.send([...inputs])
    const made = { consequences: searcher.consequences, gaps: searcher.gaps }
    for (const input of inputs) found.set(input, made)
  }
  for (const each of found.values()) confidentiality.noteSearch(each)
  return found
}

/** Makes the `Asker` with which DECA reasons on clauses of any length. Its results are not cached for other queries. */
export function askerOf(context: NetworkContext, logic: Logic, cut?: Cut): Asker<Axiom> {
  const without = [...context.searchServer.directory.links.blocked.keys()]
  return {
    logic: writeLogic(logic, cut),
    without,
    survey: new Survey(new Searcher(context, logic, cut)),
    cases: context.caseRouter.cases,
  }
}
