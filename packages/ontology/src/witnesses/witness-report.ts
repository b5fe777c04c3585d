/** Implicates and witnesses in words: as statements about a schema where they are such, and as derivations. */
import { Abbreviator, blankNumbering, entry, printable, type PrefixTable } from '../../../common/src/index.js'
import {
  arranged,
  isNegative,
  linesOf,
  negate,
  reportOn,
  type Clause,
  type Implicate,
  type Implicates,
  type Literal,
} from '../../../deca/src/index.js'
import { prefixesByName, prefixesOf, type Claim, type Directory } from '../../../federation/src/index.js'
import { decode, writeAxiom, writeClause, type Axiom } from '../../../somerdfs/src/index.js'
import type { Witness, Witnesses } from '../types.js'
import type { Found } from './consequences.js'

const MOST_WORDED = 10_000
const DEEPEST_INDENT = 40

/** The clauses that a witness rests on: for an inclusion, from its lower end to its upper. */
function chainOf({ start, proofs }: Implicate<Axiom>): Clause<Axiom>[] {
  const side = (negative: boolean): Clause<Axiom>[] =>
    linesOf(proofs.filter(({ literal }) => isNegative(literal) === negative)).flatMap(({ by }) => by?.clause ?? [])
  const chain = [...side(true).reverse(), ...(start ? [start.clause] : []), ...side(false)]
  return [...new Map(chain.map((clause) => [clause.why.join(' '), clause])).values()]
}

/** What a clause says, as the end of "the network …". */
function sentence(literals: readonly Literal[], whose: (term: string) => string, abbreviator: Abbreviator): string {
  const [given, then] = [true, false].map((sign) => literals.filter((each) => isNegative(each) === sign).map(decode))
  const list = (terms: typeof given, word: string): string => terms.map(({ term }) => whose(term)).join(` ${word} `)
  const shape = [given, then].map((terms) => terms.map(({ role }) => role || '?').join('')).join('>')
  if (literals.length === 0) return 'contradicts itself'
  if (shape === 'p>p') return `makes ${list(given, '')} a subproperty of ${list(then, '')}`
  if (shape === 'p>d' || shape === 'p>r')
    return `gives ${list(given, '')} the ${shape === 'p>d' ? 'domain' : 'range'} ${list(then, '')}`
  if (shape === 'p>') return `leaves ${list(given, '')} unable to have any facts`
  if (/^p>(?:d+|r+)$/.test(shape))
    return `makes every ${then[0].role === 'd' ? 'subject' : 'object'} of ${list(given, '')} belong to ${list(then, 'or')}`
  if (/^(?:p[dr]|[dr]p)>$/.test(shape)) {
    const [property, type] = shape.startsWith('p') ? given : given.toReversed()
    return `lets no ${type.role === 'd' ? 'subject' : 'object'} of ${whose(property.term)} be in ${whose(type.term)}`
  }
  if (shape === 'd>d') return `makes ${list(given, '')} a subclass of ${list(then, '')}`
  if (shape === 'd>') return `leaves ${list(given, '')} unable to have any instances`
  if (/^d+>$/.test(shape)) return `lets nothing be in ${list(given, 'and')} at once`
  if (/^d*>d+$/.test(shape))
    return `puts ${given.length > 0 ? `whatever is in ${list(given, 'and')}` : 'everything'} in ${list(then, 'or')}`
  return `implies ${writeClause(literals, abbreviator)}`
}

/** @param others The peers in whose terms, beside ours, the witnesses are. */
export function describeWitnesses(
  found: Found,
  directory: Directory,
  prefixes: PrefixTable,
  others: readonly Claim[],
): Witnesses {
  const known: PrefixTable = { ...prefixesByName(others, prefixes), ...prefixes }
  const ownerOf = (term: string): Claim | undefined =>
    others.find((other) => prefixesOf(other).some((prefix) => term.startsWith(prefix)))
  return reportWitnesses(found, true, known, (term) => {
    const owner = ownerOf(term)
    return directory.owns(term) ? 'your' : owner && `${owner.name}'s`
  })
}

/** @param whose Says whose a term is, as "your" or "the lab's", if it is anyone's. */
export function reportWitnesses(
  found: Found,
  explain: boolean,
  prefixes: PrefixTable,
  whose: (term: string) => string | undefined,
): Witnesses {
  if (!explain) return reportOn(found, false)
  const abbreviator = new Abbreviator(prefixes)
  const name = (term: string): string => `${whose(term) ?? ''} ${abbreviator.term(term)}`.trimStart()
  const numbered = blankNumbering()
  const statements = new Map<string, Witness>()
  for (const implicate of arranged(found.implicates.slice(0, MOST_WORDED))) {
    // What holds of classes is found twice, for the domains of properties and for their ranges.
    const { literals } = implicate
    const isTwin = literals.every((literal) => literal.endsWith('^r'))
    const clause = isTwin ? literals.map((literal) => `${literal.slice(0, -1)}d` as Literal) : literals
    const text = printable(sentence(clause, name, abbreviator))
    entry(statements, text, () => ({
      text,
      through: chainOf(implicate).map(({ why, author }) => ({
        text: printable(numbered(writeAxiom(why, abbreviator))),
        statedBy: author.name,
      })),
    }))
  }
  return {
    ...reportOn(found, true),
    statements: [...statements.values()].sort((a, b) => a.through.length - b.through.length),
  }
}

/** Writes implicates as lines of a .clauses file, with any derivations as comments below them. */
export class ClauseWriter {
  readonly #abbreviator: Abbreviator

  constructor(prefixes: PrefixTable) {
    this.#abbreviator = new Abbreviator(prefixes)
  }

  readonly clause = (literals: readonly string[]): string =>
    printable(writeClause(literals as Literal[], this.#abbreviator))

  all({ clauses, derivations }: Implicates): string {
    const blocks = clauses.map((clause, at) => [this.clause(clause), ...this.#derivation(derivations?.[at])].join('\n'))
    return blocks.map((block) => `${block}\n`).join(derivations ? '\n' : '')
  }

  #derivation(derivation: NonNullable<Implicates['derivations']>[number] | undefined): string[] {
    const { start, lines = [] } = derivation ?? {}
    const steps = lines.map(({ depth, literal, fate, clause = [], at = '', statedBy = '' }) => {
      const outcome = {
        resolved: `at ${at}, resolved with ${this.clause(clause)}${statedBy === at ? '' : `, stated by ${statedBy}`}`,
        kept: 'kept',
        history: `refuted: the history has ${this.clause([negate(literal as Literal)])}`,
        repeated: 'as above',
      }[fate]
      return `#   ${'  '.repeat(Math.min(depth, DEEPEST_INDENT))}${depth > DEEPEST_INDENT ? `(${depth}) ` : ''}${this.clause([literal])}  ${outcome}`
    })
    return [...(start ? [`# from ${this.clause(start.clause)}, stated by ${start.statedBy}`] : []), ...steps]
  }
}
