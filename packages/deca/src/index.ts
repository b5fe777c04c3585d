/**
 * Decentralised consequence finding: Goasdoué, "Knowledge representation meets databases for the sake of
 * ontology-based data management", section 5.1.1. docs/explanation/reasoning.md says why it is complete and ends.
 *
 * DECA is the decentralised consequence finding algorithm, and CECA the conservative extension checking algorithm.
 * The *asker* is the peer at which a search starts.
 *
 * Read in this order:
 * - clauses/theory.ts: a peer's clauses;
 * - propagation/wave.ts, findings.ts: two-literal clauses, where each peer expands a literal once;
 * - propagation/trunk.ts: what unit propagation gives from an input, and what it leaves open;
 * - cases/tables.ts, part.ts, session.ts: the open cases, put to peers with their history, and recombined;
 * - deca.ts, ceca.ts: the two algorithms, at the asker.
 *
 * Nothing here knows of RDF or sockets. `Why` is whatever the caller attaches to a clause to explain it.
 */
export { DEFAULT_BUDGET, outOfTime } from './cases/budget.js'
export { Cases } from './cases/cases.js'
export { silence, type Brief, type Letter, type Reply, type Request } from './cases/messages.js'
export type { Solver } from './cases/part.js'
export { ceca } from './ceca.js'
export type { Code } from './clauses/codes.js'
export { ANY_CLAUSE, type Field } from './clauses/field.js'
export { isNegative, negate, negative, positive, variableOf, type Literal, type PeerName } from './clauses/literal.js'
export { linesOf, type Proof, type Resolution } from './clauses/proof.js'
export { Refuter } from './clauses/refutation.js'
export { isTautology, remainder, resolve, Theory, type Clause, type Step } from './clauses/theory.js'
export { deca, type Asker, type Goal, type Implicate, type Outcome } from './deca.js'
export { alone } from './local-network.js'
export { createNetwork } from './network.js'
export { Consequences, stepsOf, type Derivation, type Holder } from './propagation/findings.js'
export { Survey } from './propagation/trunk.js'
export { Visit, type Detour, type Finding, type Site, type Solicitation } from './propagation/wave.js'
export { arranged, inOrder, limitsOf, reportOn, type Implicates, type SearchOptions } from './report.js'
