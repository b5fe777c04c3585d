/** What peers send each other when they reason by cases. */
import { entry, type Deadline, type Missing } from '../../../common/src/index.js'
import { Alphabet, type Code, type Codes } from '../clauses/codes.js'
import type { Field } from '../clauses/field.js'
import type { Literal, PeerName } from '../clauses/literal.js'
import type { Proof } from '../clauses/proof.js'
import type { Budget } from './budget.js'
import type { Answer } from './tables.js'

/** The parameters of a search, which are the same at every peer. */
export interface Brief {
  /** Which of its clauses a peer is to use. */
  logic: string
  /** The ids of the peers whose clauses are to be left out. */
  without: readonly string[]
  /** The part of the history that every case shares: the input literal, and the literals that it implies. */
  trunk: readonly Literal[]
  field: Field
  explain: boolean
  budget: Budget
}

/** A batch of queries and answers from one peer to another. Its codes refer to its own list of `variables`. */
export interface Letter<Why> {
  variables: readonly string[]
  /** Identifies the sender's session. If it changes, the sender has restarted and has lost what it was asked. */
  part: string
  /** Asks for a literal's implicates, now and as more are found. Sent again, it adds to the history. */
  solicitations: readonly { literal: Code; history: Codes }[]
  implicates: readonly { literal: Code; clause: Codes; proof?: Proof<Why> }[]
}

export interface Request<Why> {
  search: string
  /** Left out once the receiver is known to have it. */
  brief?: Brief
  /** Absent in the last request, which lets the receiver forget the search. */
  letter?: Letter<Why>
}

export interface Reply<Why> {
  letter?: Letter<Why>
  /** The peers that did not answer and the limits that were reached, here or in the work that the request caused. */
  gaps: readonly Missing[]
  /** Whether a budget has run out, so that everyone is to stop. */
  cut: boolean
  /** Whether this request brought the receiver into the search. */
  joined: boolean
  /** How many messages the work that it set off took. */
  messages: number
}

export const silence = (gaps: readonly Missing[], cut = false): Reply<never> => ({
  gaps,
  cut,
  joined: false,
  messages: 0,
})

export interface CallOptions {
  deadline: Deadline
  signal: AbortSignal
}

/** Sends a request to a peer. It rejects only when cancelled: any other failure is a reply with `gaps`. */
export type Post<Why> = (to: PeerName, request: Request<Why>, callOptions: CallOptions) => Promise<Reply<Why>>

/** The most implicates in one letter. */
const LETTER_SIZE = 8_192

/** The queries and implicates that are queued for one peer. */
export class Outbox<Why> {
  /** When the oldest item was queued. */
  since = 0
  readonly #solicitations = new Map<Code, Code[]>()
  readonly #implicates: { literal: Code; answer: Answer<Why> }[] = []

  get isEmpty(): boolean {
    return this.#solicitations.size + this.#implicates.length === 0
  }

  get fitsOneLetter(): boolean {
    return this.#implicates.length <= LETTER_SIZE
  }

  solicit(literal: Code, history: Iterable<Code>): void {
    if (this.isEmpty) this.since = performance.now()
    const known = entry(this.#solicitations, literal, () => [])
    for (const code of history) known.push(code)
  }

  tell(literal: Code, answer: Answer<Why>): void {
    if (this.isEmpty) this.since = performance.now()
    this.#implicates.push({ literal, answer })
  }

  take(alphabet: Alphabet, part: string): Letter<Why> {
    const own = new Alphabet()
    const known = new Map<Code, Code>()
    const recode = (code: Code): Code => entry(known, code, () => own.code(alphabet.literal(code)))
    const solicitations = Array.from(this.#solicitations, ([literal, history]) => ({
      literal: recode(literal),
      history: history.map(recode),
    }))
    this.#solicitations.clear()
    const implicates = this.#implicates
      .splice(0, LETTER_SIZE)
      .filter(({ answer }) => !answer.subsumed)
      .map(({ literal, answer }) => ({
        literal: recode(literal),
        clause: answer.codes.map(recode),
        proof: answer.proofs.at(0),
      }))
    return { variables: own.variables, part, solicitations, implicates }
  }
}
