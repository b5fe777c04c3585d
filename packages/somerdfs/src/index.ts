/**
 * SomeRDFS (Goasdoué, section 5.1.2): RDFS over DECA.
 *
 * - encoding.ts, schema.ts: a peer's axioms as clauses;
 * - rewriter.ts: an atom's rewritings, from DECA's implicates;
 * - facts.ts, entailed.ts: the network as one graph for the SPARQL engine;
 * - operators.ts, by-cases.ts: SomeOWL.
 */
export { networkDataset, storedDataset } from './dataset.js'
export { isCovered } from './by-cases.js'
export {
  below,
  decode,
  encode,
  isStructural,
  isUnused,
  levelOf,
  termsOf,
  writeAxiom,
  writeClause,
  type Axiom,
} from './encoding.js'
export { isolated } from './isolated.js'
export {
  blankPrefix,
  LOGICS,
  Shortfall,
  type Logic,
  type Network,
  type Page,
  type Search,
  type WireScan,
} from './network.js'
export { keptPositions, runScan, type Scan } from './scan.js'
export { Schema, type Stated } from './schema.js'
export { Trace, type TracedPattern } from './trace.js'
