/** Deals triples out in turn, keeping together those that are joined through blank nodes. */
export function deal<T extends readonly string[]>(triples: readonly T[], hands: number): T[][] {
  let groups: { blanks: Set<string>; triples: T[] }[] = []
  for (const triple of triples) {
    const blanks = triple.filter((key) => key.startsWith('_:'))
    const joined = groups.filter((group) => blanks.some((blank) => group.blanks.has(blank)))
    groups = groups.filter((group) => !joined.includes(group))
    groups.push({
      blanks: new Set([...blanks, ...joined.flatMap((group) => [...group.blanks])]),
      triples: [...joined.flatMap((group) => group.triples), triple],
    })
  }
  // From the far end, so that even a single triple is not at the first peer.
  return Array.from({ length: hands }, (_, hand) =>
    groups.filter((_, at) => at % hands === hands - 1 - hand).flatMap((group) => group.triples),
  )
}
