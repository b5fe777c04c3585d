/**
 * Decentralised consequence finding (DECA) for two-literal clauses: Goasdoué, "Knowledge representation meets
 * databases for the sake of ontology-based data management", section 5.1.1.2.
 *
 * Read in this order:
 * - theory.ts: a peer's clauses, and resolution of a literal against them;
 * - solicitation.ts: what a solicited peer does, and whom it solicits in turn;
 * - consequences.ts: how the asker joins the findings up, and knows whether it has them all.
 *
 * Nothing here knows of RDF or sockets. `Why` is whatever the caller attaches to a clause to explain it.
 */
export * from './consequences.js'
export * from './literal.js'
export * from './solicitation.js'
export * from './theory.js'
