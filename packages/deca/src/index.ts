/**
 * Decentralised consequence finding: Goasdoué, "Knowledge representation meets databases for the sake of
 * ontology-based data management", section 5.1.1. docs/reasoning.md says why it is complete and ends.
 *
 * Read in this order:
 * - theory.ts: a peer's clauses;
 * - wave.ts, findings.ts: two-literal clauses, where a peer expands each literal once and the asker joins up;
 * - trunk.ts: what unit propagation gives from an input, and what it leaves open;
 * - tables.ts, part.ts, session.ts: the open cases, put to peers with their history, and recombined;
 * - deca.ts, ceca.ts: the two algorithms, at the asker.
 *
 * Nothing here knows of RDF or sockets. `Why` is whatever the caller attaches to a clause to explain it.
 */
export { DEFAULT_BUDGET, outOfTime, type Budget } from './budget.js'
export { Cases } from './cases.js'
export { ceca } from './ceca.js'
export type { Code } from './codes.js'
export { deca, type Asker, type Goal, type Implicate, type Outcome } from './deca.js'
export { ANY_CLAUSE, type Field } from './field.js'
export * from './findings.js'
export { silence, type Brief, type Letter, type Post, type Reply, type Request } from './letters.js'
export * from './literal.js'
export { alone } from './local.js'
export { createNetwork, type Network as ClauseNetwork } from './network.js'
export type { Solver } from './part.js'
export { linesOf, type Proof, type Resolution } from './proof.js'
export { arranged, inOrder, limitsOf, reportOn, type Implicates, type SearchOptions } from './report.js'
export { Refuter } from './refutation.js'
export * from './theory.js'
export { Survey, type Waves } from './trunk.js'
export * from './wave.js'
