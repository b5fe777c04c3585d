/** DECA as a service of its own: the consequences of a clause. */
import { Abbreviator, follow, InputError, newController, type PrefixTable } from '../../common/src/index.js'
import {
  ANY_CLAUSE,
  deca,
  inOrder,
  limitsOf,
  negative,
  positive,
  variableOf,
  type Field,
  type Goal,
  type Literal,
  type Outcome,
  type SearchOptions,
} from '../../deca/src/index.js'
import { readClause, readVariable } from '../../formats/src/index.js'
import type { Axiom } from '../../somerdfs/src/index.js'
import type { Directory } from './directory.js'
import type { Inquiry } from './inquiry.js'
import type { Member } from './member.js'
import { askerOf } from './search.js'
import type { ConsequenceOptions } from './types.js'

/** A search's outcome, with the messages of its waves counted in. */
export type Found = Outcome<Axiom>

/** Runs a search within the options' limits. It ends at every peer when `search` does, or when this peer stops. */
export async function searching(
  member: Member,
  options: SearchOptions,
  search: (inquiry: Inquiry, goal: Goal<Axiom>) => Promise<Found>,
): Promise<Found> {
  const { maxLength, budget, deadline } = limitsOf(options)
  const controller = newController()
  const { signal } = controller
  const unfollows = [follow(controller, options.signal), follow(controller, member.stopping)]
  try {
    signal.throwIfAborted()
    const inquiry = member.inquire(deadline, signal)
    const field = { ...ANY_CLAUSE, maxLength }
    const found = await search(inquiry, { field, budget, deadline, signal, explain: options.explain ?? false })
    return { ...found, messages: found.messages + inquiry.messages.reformulation }
  } finally {
    for (const unfollow of unfollows) unfollow()
    controller.abort()
  }
}

export async function consequences(
  member: Member,
  clause: string,
  prefixes: PrefixTable,
  options: ConsequenceOptions,
): Promise<Found> {
  const input = readClause(clause, prefixes) as Literal[]
  if (input.length === 0) throw new InputError('the clause is empty: give one or more literals, such as -p2:Work^d')
  const { schema } = member.directory
  const isIn = (variable: string): boolean =>
    [negative, positive].some((sign) => schema.against(sign(variable), 'all').length > 0)
  for (const variable of input.map(variableOf)) {
    const role = isIn(variable) ? undefined : ['d', 'r', 'p'].find((each) => isIn(`${variable}^${each}`))
    if (role === undefined) continue
    const name = new Abbreviator(prefixes).iri(variable)
    const meant =
      role === 'p' ? `property, whose variable is ${name}^p` : `class, whose variables are ${name}^d and ${name}^r`
    throw new InputError(`${name} is a ${meant}`)
  }
  const { target = [], onImplicate } = options
  const targets = readTargets(target, prefixes, member.directory)
  return searching(member, options, (inquiry, goal) =>
    deca(input, askerOf(inquiry, 'all'), {
      ...goal,
      field: { ...goal.field, ...targets },
      found: onImplicate && (({ literals }) => onImplicate(inOrder(literals))),
    }),
  )
}

/** A namespace is told from a term by its last character, or by being a known one. A term stands for all its roles. */
function readTargets(
  targets: readonly string[],
  prefixes: PrefixTable,
  { self, links }: Directory,
): Pick<Field, 'variables' | 'prefixes'> {
  const known = new Set([...Object.values(prefixes), ...[self, ...links.all()].flatMap(({ namespaces }) => namespaces)])
  const names = targets.flatMap((each) => each.match(/\S+/g) ?? []).map((each) => readVariable(each, prefixes))
  const isNamespace = (name: string): boolean => known.has(name) || /[#/:]$/.test(name)
  return {
    variables: names.filter((name) => !isNamespace(name)),
    prefixes: names.map((name) => (isNamespace(name) ? name : `${name}^`)),
  }
}
