/**
 * SPARQL 1.1 Query and Update, with the triple terms of 1.2, over an abstract dataset and on batches of term ids.
 * One store and a whole network are the same engine over different graphs.
 *
 * parse.ts → translate.ts → evaluate.ts → answer.ts → write.ts
 */
export { answer, answerIn, givesGraph, headOf, scoped, type Answer, type Row } from './answer.js'
export { gradedHead } from './annotated.js'
export type { Dataset, Grading, Graph, Identity, ServiceReply, ServiceRequest, Terms, TreeWitness } from './dataset.js'
export { invalidPatterns, operationsIn } from './inspect.js'
export { isVariable, isWhere } from './operations.js'
export type { Graphs, Pattern, Query, Request, Template, Update, UpdateStep } from './operations.js'
export { checkSyntax, expectQuery, expectUpdate, parse } from './parse.js'
export { parseWithin } from './parse-within.js'
export { withGraphs } from './requests.js'
export { isFewTokens } from './scan.js'
export { supportOf, type Support } from './support.js'
export { instantiate } from './template.js'
export { equal, valueOf } from './values.js'
export { componentsOf } from './witnessed.js'
export { writeAnswer } from './write.js'
export { changesTo, isAtomic, isIncremental, patternsIn, propertiesReadBy, reachesUnnamed } from './maintenance.js'
export { ViewGraph, type Births } from './view-graph.js'
export { forView, linkViews, withViews } from './views.js'
