/** `createNetwork`: the library's API for DECA and CECA over peers in one process. */
import { InputError } from '../../common/src/index.js'
import { ceca } from './ceca.js'
import { ANY_CLAUSE } from './clauses/field.js'
import { variableOf, type Literal, type PeerName } from './clauses/literal.js'
import type { Clause } from './clauses/theory.js'
import { deca, type Asker, type Goal, type Outcome } from './deca.js'
import { LocalNetwork, type Deliver } from './local-network.js'
import { inOrder, limitsOf, reportOn, type Implicates, type SearchOptions } from './report.js'

/** Literals, in a list or parted by spaces. A literal is a variable, with `-` before it if it is negated. */
export type ClauseText = string | readonly string[]

export interface NetworkOptions {
  /** The name of the peer that owns a variable. By default, what comes before the variable's first colon. */
  ownerOf?: (variable: string) => string
  /** Stands between the peers, to delay, reorder or count their requests. */
  deliver?: Deliver
}

export interface ConsequenceOptions extends SearchOptions {
  /** Only implicates in these variables. A peer's name stands for all of its variables. */
  target?: readonly string[]
  /** Takes each implicate as it is found. None is subsumed by an earlier one, but it may be by a later. */
  onImplicate?: (clause: string[]) => void
}

export interface Network {
  /** DECA: implicates of the network plus the clause, among them every proper prime implicate. */
  consequences(peer: string, clause: ClauseText, options?: ConsequenceOptions): Promise<Implicates>
  /** CECA: the network's prime implicates in the peer's variables that its own clauses in them do not imply. */
  witnesses(peer: string, options?: SearchOptions): Promise<Implicates>
}

const OPTIONS = ['maxLength', 'timeout', 'maxClauses', 'maxMessages', 'explain', 'signal']

function refuseUnknown(options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name))
  if (unknown !== undefined) throw new InputError(`there is no option "${unknown}": use ${known.join(', ')}`)
}

/** @param theories The clauses that each peer states, by its name. They may be in anyone's variables. */
export function createNetwork(
  theories: Readonly<Record<string, readonly ClauseText[]>>,
  options: NetworkOptions = {},
): Network {
  refuseUnknown(options, ['ownerOf', 'deliver'])
  const { ownerOf = (variable: string): string => variable.split(':')[0], deliver } = options
  const peers = new Map(Object.keys(theories).map((name) => [name, { id: name, name }]))
  const named = (name: string): PeerName => {
    const peer = peers.get(name)
    if (peer === undefined) throw new InputError(`there is no peer "${name}"`)
    return peer
  }
  const read = (clause: ClauseText, where: string): Literal[] => {
    const literals = [...new Set(typeof clause === 'string' ? (clause.match(/\S+/g) ?? []) : clause)] as Literal[]
    if (literals.length === 0) throw new InputError(`${where} is empty`)
    for (const literal of literals) {
      if (typeof literal !== 'string' || !/^-?[^-\s]\S*$/.test(literal))
        throw new InputError(`${where}: "${literal}" is not a variable or a negated one`)
      if (!peers.has(ownerOf(variableOf(literal))))
        throw new InputError(`${where}: no peer owns ${variableOf(literal)}. Write it as PEER:NAME, or give ownerOf`)
    }
    return literals
  }

  const network = new LocalNetwork<undefined>([...peers.values()], ownerOf, deliver)
  const clauses = Object.entries(theories).flatMap(([name, stated]) =>
    stated.map((clause, at): Clause<undefined> => ({
      literals: read(clause, `clause ${at + 1} of ${name}`),
      why: undefined,
      author: named(name),
    })),
  )
  for (const clause of clauses) network.add(clause)
  const variables = [...new Set(clauses.flatMap(({ literals }) => literals.map(variableOf)))]

  /**
   * Expands peers' names to their variables. The names stay in the list, since an empty one would mean every variable.
   */
  const targetsIn = (target: readonly string[], input: readonly Literal[]): string[] => {
    const known = [...variables, ...input.map(variableOf)]
    return [...target, ...known.filter((variable) => target.includes(ownerOf(variable)))]
  }
  const search = async (
    peer: string,
    given: SearchOptions,
    targets: string[],
    run: (newAsker: () => Asker<undefined>, goal: Goal<undefined>) => Promise<Outcome<undefined>>,
  ): Promise<Implicates> => {
    const { explain = false, signal = new AbortController().signal } = given
    const { maxLength, ...limits } = limitsOf(given)
    let waves = 0
    const { id } = named(peer)
    const newAsker = (): Asker<undefined> => network.asker(id, (messages) => (waves += messages))
    const outcome = await run(newAsker, {
      ...limits,
      explain,
      signal,
      field: { ...ANY_CLAUSE, variables: targets, maxLength },
    })
    return reportOn({ ...outcome, messages: outcome.messages + waves }, explain)
  }

  return {
    async consequences(peer, clause, given = {}) {
      refuseUnknown(given, [...OPTIONS, 'target', 'onImplicate'])
      const { target = [], onImplicate } = given
      const input = read(clause, 'the input clause')
      return search(peer, given, targetsIn(target, input), (newAsker, goal) =>
        deca(input, newAsker(), { ...goal, found: onImplicate && (({ literals }) => onImplicate(inOrder(literals))) }),
      )
    },
    async witnesses(peer, given = {}) {
      refuseUnknown(given, OPTIONS)
      const isOwn = (literal: Literal): boolean => ownerOf(variableOf(literal)) === peer
      const isTheory = ({ author, literals }: Clause<undefined>): boolean => author.id === peer && literals.every(isOwn)
      const own = clauses.filter(isTheory).map(({ literals }) => literals)
      const boundary = clauses
        .filter((clause) => !isTheory(clause) && clause.literals.some(isOwn))
        .map((clause) => ({ clause, peer: clause.author }))
      return search(peer, given, targetsIn([peer], []), (newAsker, goal) => ceca(own, boundary, newAsker, goal))
    },
  }
}
