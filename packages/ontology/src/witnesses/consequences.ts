/** DECA as a service of its own: the consequences of a clause. */
import { Abbreviator, InputError, type PrefixTable } from '../../../common/src/index.js'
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
} from '../../../deca/src/index.js'
import { askerOf, Job, type Directory, type NetworkAccess, type NetworkContext } from '../../../federation/src/index.js'
import { readClause, readVariable } from '../../../formats/src/index.js'
import { PROPOSITIONAL_LOGIC, type Axiom } from '../../../somerdfs/src/index.js'
import type { ConsequenceOptions } from '../types.js'

/** A search's outcome, with the messages of its waves counted in. */
export type Found = Outcome<Axiom>

/** Runs a search within the options' limits. It ends at every peer when `search` does, or when this peer stops. */
export async function searching(
  network: NetworkAccess,
  options: SearchOptions,
  search: (context: NetworkContext, goal: Goal<Axiom>) => Promise<Found>,
): Promise<Found> {
  const { maxLength, budget, deadline } = limitsOf(options)
  const job = new Job(network, deadline, { signal: options.signal })
  const { context, signal } = job
  job.start()
  try {
    signal.throwIfAborted()
    const field = { ...ANY_CLAUSE, maxLength }
    const found = await search(context, { field, budget, deadline, signal, explain: options.explain ?? false })
    return { ...found, messages: found.messages + context.messages.reformulation }
  } finally {
    job.end()
  }
}

export async function consequences(
  network: NetworkAccess,
  clause: string,
  prefixes: PrefixTable,
  options: ConsequenceOptions,
): Promise<Found> {
  const input = readClause(clause, prefixes) as Literal[]
  if (input.length === 0) throw new InputError('the clause is empty: give one or more literals, such as -p2:Work^d')
  const { schema } = network.directory
  const isIn = (variable: string): boolean =>
    [negative, positive].some((sign) => schema.against(sign(variable), PROPOSITIONAL_LOGIC).length > 0)
  for (const variable of input.map(variableOf)) {
    const role = isIn(variable) ? undefined : ['d', 'r', 'p'].find((each) => isIn(`${variable}^${each}`))
    if (role === undefined) continue
    const name = new Abbreviator(prefixes).iri(variable)
    const meant =
      role === 'p' ? `property, whose variable is ${name}^p` : `class, whose variables are ${name}^d and ${name}^r`
    throw new InputError(`${name} is a ${meant}`)
  }
  const { target = [], onImplicate } = options
  const targets = readTargets(target, prefixes, network.directory)
  return searching(network, options, (context, goal) =>
    deca(input, askerOf(context, PROPOSITIONAL_LOGIC), {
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
