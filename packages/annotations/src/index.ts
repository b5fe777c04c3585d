/**
 * Annotated RDF (Udrea, chapter 3) and temporal RDF (Pugliese, Udrea and Subrahmanian). No store and no network.
 *
 * - notes.ts: what one annotation says, and cuts.ts: which of them a query lets count;
 * - grades.ts: how strongly a triple holds, over all its derivations, in confidence, time.ts and trust.ts;
 * - restriction.ts: the options that ask for these.
 */
export { admitsNote, admitsNotes, readCut, writeCut, type Cut } from './cuts.js'
export { countOf, FIRST_DAY, LAST_DAY } from './days.js'
export { closeOver, columnsOf, Grades, type Grade } from './grades.js'
export { confidenceOf, describeNotes, PLAIN, readNotes, writeNotes, type Note } from './notes.js'
export { checkValue, notesFrom, PROPERTIES, SR, TRUST_ABOVE } from './reading.js'
export { narrow, restrictionOf, WHERE, type Restriction, type RestrictionOptions } from './restriction.js'
export { fewestDays, TIME } from './time.js'
export { TrustOrder } from './trust.js'
