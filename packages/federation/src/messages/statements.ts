/** Encodes and decodes axioms, gaps and proofs. What another peer sends is untrusted, and is validated here. */
import { printable, type Missing } from '../../../common/src/index.js'
import type { Code, Letter, Literal, PeerName, Proof } from '../../../deca/src/index.js'
import { Malformed, type Incoming, type Outgoing } from '../../../proto/src/index.js'
import type { Axiom, Stated } from '../../../somerdfs/src/index.js'
import { nameOf } from '../directory/namespaces.js'
import { peerFrom } from './echo.js'

type SentStatement = NonNullable<Outgoing<'statements'>['statements']>[number]
type Received<Field extends keyof Incoming<'statements'>> = Incoming<'statements'>[Field][number]
type SentLetter = NonNullable<Outgoing<'solve'>['letter']>

export const sendAxiom = ([subject, predicate, object, notes]: Axiom): NonNullable<SentStatement['axiom']> => ({
  subject,
  predicate,
  object,
  notes,
})

export const receiveAxiom = ({
  subject,
  predicate,
  object,
  notes,
}: NonNullable<Received<'statements'>['axiom']>): Axiom =>
  notes === '' ? [subject, predicate, object] : [subject, predicate, object, notes]

export const writeStatement = ({ why, author }: Stated): SentStatement => ({
  axiom: sendAxiom(why),
  author: nameOf(author),
})

export function readStatement(statement: Received<'statements'> | null): Stated {
  if (!statement?.axiom || !statement.author) throw new Malformed('a statement lacks its axiom or its author')
  return { why: receiveAxiom(statement.axiom), author: peerFrom(statement.author) }
}

export function readGap({ id, name, reason }: Received<'gaps'>): Missing {
  const [shortName, shortReason] = [name.slice(0, 100), reason.slice(0, 500)].map(printable)
  return { ...(id === '' ? { kind: 'limit' } : { kind: 'peer', id }), name: shortName, reason: shortReason }
}

export function writeLetter({ variables, part, solicitations, implicates }: Letter<Axiom>): SentLetter {
  const numbers = new Map<Proof<Axiom>, number>()
  const proofs: NonNullable<SentLetter['proofs']> = []
  /** Premises first, and without recursion, since a proof may be as deep as the network is wide. */
  const number = (root: Proof<Axiom>): number => {
    for (const stack = [root]; stack.length > 0;) {
      const proof = stack[stack.length - 1]
      const waiting = proof.premises.filter((premise) => !numbers.has(premise))
      stack.push(...waiting)
      if (waiting.length > 0 || numbers.has(stack.pop() ?? proof)) continue
      const { literal, by } = proof
      const premises = proof.premises.map((premise) => numbers.get(premise) ?? 0)
      const resolution = by && { clause: [...by.clause.literals], statement: writeStatement(by.clause), peer: by.peer }
      numbers.set(proof, proofs.push({ literal, premises, ...resolution }) - 1)
    }
    return numbers.get(root) ?? 0
  }
  return {
    ...{ variables: [...variables], part, proofs },
    solicitations: solicitations.map(({ literal, history }) => ({ literal, history: [...history] })),
    implicates: implicates.map(({ literal, clause, proof }) => ({
      literal,
      clause: [...clause],
      proof: proof && number(proof) + 1,
    })),
  }
}

/** Throws if it is malformed. */
export function readLetter(letter: NonNullable<Incoming<'solve'>['letter']>, sender: PeerName): Letter<Axiom> {
  const { variables, part } = letter
  const code = (value: number): Code => {
    if (value >= 2 * variables.length) throw new Malformed('a letter names a variable that it does not list')
    return value as Code
  }
  const proofs: Proof<Axiom>[] = []
  const proof = (index: number): Proof<Axiom> => {
    if (index >= proofs.length) throw new Malformed('a letter names a proof that it does not list')
    return proofs[index]
  }
  for (const { literal, clause, statement, peer, premises } of letter.proofs) {
    const literals = clause as Literal[]
    const by =
      statement === null
        ? undefined
        : { clause: { ...readStatement(statement), literals }, peer: peerFrom(peer ?? sender) }
    proofs.push({ literal: literal as Literal, by, premises: premises.map(proof) })
  }
  return {
    ...{ variables, part },
    solicitations: letter.solicitations.map(({ literal, history }) => ({
      literal: code(literal),
      history: history.map(code),
    })),
    implicates: letter.implicates.map((each) => ({
      literal: code(each.literal),
      clause: each.clause.map(code),
      proof: each.proof === 0 ? undefined : proof(each.proof - 1),
    })),
  }
}
