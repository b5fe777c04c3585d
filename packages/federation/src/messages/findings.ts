/** Encodes and decodes a peer's findings. Each peer on the way back copies a reply, so each term is written once. */
import { entry, type TermKey } from '../../../common/src/index.js'
import { isNegative, type Finding, type Literal, type PeerName } from '../../../deca/src/index.js'
import { Malformed, pack, unpack, wire } from '../../../proto/src/index.js'
import { decode, ROLES, type Axiom, type Stated } from '../../../somerdfs/src/index.js'
import { peerFrom } from './echo.js'
import { readSummary, writeSummary } from './summaries.js'

const SUFFIXES = ['', ...ROLES.map((role) => `^${role}`)]
/** A statement is its subject, predicate, object and author. */
const STATEMENT = 4

/** @param confirm Gives what each finding is to have as `confirmed`. */
export function writeFindings(
  findings: readonly Finding<Axiom>[],
  self: PeerName,
  confirm?: (finding: Finding<Axiom>) => string[],
): Uint8Array {
  if (findings.length === 0) return new Uint8Array()
  const [words, peers]: [string[], PeerName[]] = [[], []]
  const [wordNumbers, peerNumbers] = [new Map<string, number>(), new Map([[self.id, 0]])]
  const word = (text: string): number => entry(wordNumbers, text, () => words.push(text) - 1)
  const peer = (name: PeerName): number => entry(peerNumbers, name.id, () => peers.push(name))
  const code = (literal: Literal): number => {
    const { term, role } = decode(literal)
    return 16 * word(term) + 2 * SUFFIXES.indexOf(role && `^${role}`) + Number(isNegative(literal))
  }
  const stated = ({ why, author }: Stated): number[] => [word(why[0]), word(why[1]), word(why[2]), peer(author)]
  const notesOf = (all: Stated[]): number[] =>
    all.some(({ why }) => why[3]) ? all.map(({ why }) => (why[3] ? word(why[3]) + 1 : 0)) : []
  const members: TermKey[] = []
  const written = findings.map((finding) => {
    const { literal, steps, splits, facts, referrals, owned, doubted, summary, views } = finding

    const sent = summary && writeSummary(summary, members)
    return {
      literal: code(literal),
      steps: steps.flatMap((step) => [...stated(step), code(step.implicate)]),
      splits: splits.map((split) => ({ numbers: [...stated(split), ...split.literals.map(code)] })),
      referrals: referrals.map(peer),
      subjects: sent?.subjects.map(word),
      objects: sent?.objects.map(word),
      buckets: sent?.buckets,
      revision: sent?.revision,
      fanOuts: sent?.fanOuts,
      views: views?.map(word),
      facts,
      owned,
      doubted,
      confirmed: confirm?.(finding),
      notes: notesOf([...steps, ...splits]),
    }
  })
  return wire.findings.encode({ findings: written, words, peers, members: members.length > 0 ? pack(members) : null })
}

/** Throws if the report is malformed. */
export function readFindings(report: Uint8Array, reporter: PeerName): Finding<Axiom>[] {
  const { findings, words, peers, members: packed } = wire.findings.decode(report)
  const members = unpack(packed).values()
  const listed = <T>(items: readonly T[], index: number): T => {
    if (!(index < items.length)) throw new Malformed('a report names something that it does not list')
    return items[index]
  }
  const names = [reporter, ...peers.map(peerFrom)]
  const word = (index: number): string => listed(words, index)
  const literals = new Map<number, Literal>()
  const literal = (code: number): Literal =>
    entry(
      literals,
      code,
      () => `${code & 1 ? '-' : ''}${word(Math.floor(code / 16))}${listed(SUFFIXES, (code >> 1) & 7)}` as Literal,
    )
  const why = (numbers: readonly number[], at: number, notes = 0): Axiom => {
    const triple = [word(numbers[at]), word(numbers[at + 1]), word(numbers[at + 2])] as const
    return notes === 0 ? triple : [...triple, word(notes - 1)]
  }

  return findings.map(
    ({
      literal: code,
      steps,
      splits,
      referrals,
      subjects,
      objects,
      buckets,
      revision,
      fanOuts,
      facts,
      owned,
      doubted,
      notes,
      views,
      confirmed,
    }) => ({
      literal: literal(code),
      steps: Array.from({ length: Math.ceil(steps.length / (STATEMENT + 1)) }, (_, index) => {
        const at = index * (STATEMENT + 1)
        return {
          implicate: literal(steps[at + STATEMENT]),
          why: why(steps, at, notes[index]),
          author: listed(names, steps[at + 3]),
        }
      }),
      splits: splits.map(({ numbers }, index) => ({
        literals: numbers.slice(STATEMENT).map(literal),
        why: why(numbers, 0, notes[steps.length / (STATEMENT + 1) + index]),
        author: listed(names, numbers[3]),
      })),
      referrals: referrals.map((index) => listed(names, index)),
      summary:
        subjects.length > 0
          ? readSummary(
              { subjects: subjects.map(word), objects: objects.map(word), buckets, revision, fanOuts },
              members,
            )
          : undefined,
      views: views.length > 0 ? views.map(word) : undefined,
      confirmed: confirmed.length > 0 ? confirmed : undefined,
      facts,
      owned,
      doubted,
    }),
  )
}
