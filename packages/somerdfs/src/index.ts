/**
 * SomeRDFS (Goasdoué, section 5.1.2): RDFS over DECA.
 *
 * - encoding.ts, schema.ts: a peer's axioms as clauses;
 * - rewriter.ts: an atom's rewritings, from DECA's implicates;
 * - facts.ts, entailed.ts: the network as one graph for the SPARQL engine;
 * - operators.ts, by-cases.ts: SomeOWL;
 * - lite.ts, unnamed.ts, tree-witnesses.ts: SomeDL-Lite, with chains.ts and identities.ts beside it;
 * - emptiness.ts, contradictions.ts, module.ts: consistency checking and modules;
 * - ledger.ts, annotating.ts, grader.ts: time, confidence and trust.
 */
export { Checker, type Contradiction } from './contradictions.js'
export { Datasets, entailedGraph, termsFor, trustOrderOf, type NetworkDataset } from './dataset.js'
export { Blame, distinctStatements, emptinessOf, emptyTerms, nameOfStatement, rootsAmong } from './emptiness.js'
export type { EntailedGraph } from './entailed.js'
export { Hierarchy } from './hierarchy.js'
export { announcedAs, constraintOf, encodeLite, NOTHING_EXISTS, type Constraint } from './lite.js'
export { moduleOf, ROBUSTNESS, type Signature } from './module.js'
export { writeOntology } from './ontology.js'
export { unknownTo } from './spelling.js'
export { excerptOf } from './excerpt.js'
export { OWL_PREDICATES, unusedIn, type Unused } from './unused.js'
export { isCovered } from './by-cases.js'
export {
  below,
  decode,
  encode,
  isDatatype,
  isOfProperty,
  isStructural,
  levelOf,
  ROLES,
  termsOf,
  writeAxiom,
  writeClause,
  type Axiom,
} from './encoding.js'
export { faultInOurs, isMisspelt } from './misspelt.js'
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
export { keptPositions, notesFor, runScan, type Scan } from './scan.js'
export { Schema, type Stated } from './schema.js'
export { Trace, type TracedPattern } from './trace.js'
export { isBuiltIn } from './things.js'
export type { Evidence } from './evidence.js'
export { repercussionsOf } from './repercussions.js'
export { Provenance } from './provenance.js'
export { PROPOSER, supposing } from './supposing.js'
export { labelsOf, terminologyOf } from './terminology.js'
export { reviseAnnotations } from './annotating.js'
export { clashesIn } from './clashes.js'
export { Grader } from './grader.js'
export { dropAnnotations } from './reifiers.js'
export { isDefinition, withoutRepeats } from './anonymous.js'
export { isVocabularyTerm, namedTermsUnder, namespaceOf, spanVocabularies } from './vocabularies.js'
export { StatementIndex } from './inclusions.js'
export { Lookup, USES, type Knowledge, type Use, type Wanted } from './lookup.js'
export { areKin, isNamesake, MOST_SUGGESTED, nearestTo } from './nearness.js'
