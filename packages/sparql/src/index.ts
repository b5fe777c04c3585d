/**
 * SPARQL over an abstract dataset, on batches of term ids. One store and a whole network are the same engine over
 * different graphs.
 *
 * parse.ts → translate.ts → evaluate.ts → results.ts
 */
export type { Dataset, Graph, Terms } from './dataset.js'
export { answer, headOf, type Answer, type Row } from './answer.js'
export { isVariable, type Pattern, type Query, type Request, type Update } from './operations.js'
export { expectQuery, expectUpdate, parse, type ParseOptions } from './parse.js'
export { writeAnswer } from './results.js'
