/**
 * SomeRDFS (Goasdoué, section 5.1.2): RDFS over DECA.
 *
 * Each folder uses only those before it:
 * - encoding/: axioms as clauses;
 * - logics/: what differs between RDFS, OWL 2 QL and reasoning by cases;
 * - schema/: one peer's axioms, and the index of its annotations;
 * - summaries/: what a peer tells others of the terms in its facts;
 * - rewriting/: a pattern's rewritings from DECA's implicates, and their instances at the peers that hold them;
 * - rdfs/, ql/: the hierarchy; unnamed things, transitive properties and owl:sameAs;
 * - graph/: the network as one entailed graph for the SPARQL engine, and why it has a triple;
 * - distribution/: which peers can run which parts of a query, and running one for another peer;
 * - lookup/: whether a term is known;
 * - cases/: SomeOWL;
 * - annotations/: time, confidence and trust.
 */
export { Declined } from '../../sparql/src/index.js'
export { Grader, Ungradable } from './annotations/grader.js'
export { Datasets, entailedGraph, trustOrderOf, type NetworkDataset } from './dataset.js'
export { serveSubplan, type RunningSubplan } from './distribution/serve.js'
export { isDefinition, withoutRepeats } from './encoding/anonymous-classes.js'
export {
  above,
  below,
  decode,
  encode,
  existentialOf,
  isBuiltIn,
  isDatatype,
  isOfProperty,
  isStructural,
  levelOf,
  listKey,
  predicationsOf,
  ROLES,
  termsOf,
  writeAxiom,
  writeClause,
  writePredication,
  type Axiom,
  type Stated,
} from './encoding/encoding.js'
export { StatementIndex } from './encoding/inclusions.js'
export { faultInOurs, isMisspelt } from './encoding/misspelt.js'
export {
  announcedAs,
  constraintOf,
  encodeLite,
  inverseOf,
  NOTHING_EXISTS,
  PROPERTY_ROLES,
  type Basic,
  type Constraint,
} from './encoding/ql-encoding.js'
export { OWL_PREDICATES, unusedIn, type Unused } from './encoding/unused-axioms.js'
export { isVocabularyTerm, namedTermsUnder, namespaceOf, spanVocabularies } from './encoding/vocabularies.js'
export { entailedChangesOf } from './graph/entailed-changes.js'
export { EntailedGraph } from './graph/entailed-graph.js'
export { EvidenceFinder, type Evidence, type Instance } from './graph/evidence.js'
export { Provenance } from './graph/provenance.js'
export { CASES_LOGIC, PROPOSITIONAL_LOGIC } from './logics/cases.js'
export { LOGICS, REGIMES, type Regime } from './logics/entailments.js'
export type { Logic } from './logics/logic.js'
export { QL_LOGIC } from './logics/ql.js'
export { RDFS_LOGIC } from './logics/rdfs.js'
export { Lookup, USES, type Knowledge, type Use, type Wanted } from './lookup/lookup.js'
export { areKin, isNamesake, MOST_SUGGESTED, MOST_WITH_TYPOS, nearestTo, TermIndex } from './lookup/nearest-terms.js'
export {
  Blame,
  distinctStatements,
  emptinessOf,
  emptyTerms,
  nameOfStatement,
  rootsAmong,
  type Emptiness,
} from './ql/emptiness.js'
export { Unnamed } from './ql/unnamed.js'
export { Hierarchy, SORTS } from './rdfs/hierarchy.js'
export { PROPOSER, withAssumedAxioms } from './rewriting/assumed-axioms.js'
export { Facts } from './rewriting/facts.js'
export { Instances } from './rewriting/instances.js'
export { grantHolderOf, isChosen, isGrantHolder, peerOfHolder, type ChosenPeers } from './rewriting/chosen-peers.js'
export { isolated } from './rewriting/isolated-network.js'
export {
  blankPrefix,
  Shortfall,
  type GraphHolder,
  type Network,
  type Page,
  type Search,
  type Solutions,
  type Subplans,
  type WireScan,
  type WireSubplan,
} from './rewriting/network.js'
export {
  isStructuralProperty,
  remarksOn,
  type Reached,
  type Remark,
  type Sort,
  type Walk,
} from './rewriting/rewriter.js'
export { chainOf, Trace } from './rewriting/trace.js'
export { AnnotationIndex } from './schema/annotation-index.js'
export { reviseAnnotations } from './schema/annotation-upkeep.js'
export { dropAnnotations } from './schema/reifiers.js'
export { termsFor } from './schema/query-terms.js'
export { keptPositions, notesFor, OBJECT, PREDICATE, serveScan, SUBJECT, WHOLE, type Scan } from './schema/scan.js'
export { Schema } from './schema/schema.js'
export { axiomFilterOf, CLASS, GraphSummary, PROPERTY, termFilterOf } from './summaries/graph-summary.js'
export { Summaries, type Summarised } from './summaries/summaries.js'
