/**
 * SPARQL 1.1 Query and Update, with the triple terms of 1.2, over an abstract dataset and on batches of term ids.
 * One store and a whole network are the same engine over different graphs.
 *
 * A query's way: syntax/ → normalise/ → reformulate/ → place/ → plan/ → operators/ → answers/ → results/
 */
export {
  isVariable,
  isWhere,
  type Expression,
  type Graphs,
  type Pattern,
  type Query,
  type Request,
  type Update,
  type UpdateStep,
} from './algebra/operations.js'
export { operationsIn } from './algebra/traversal.js'
export { gradedHead } from './answers/annotated.js'
export { answer, answerIn, givesGraph, headOf, planOf, scoped, type Answer } from './answers/answer.js'
export { answerSubplan } from './answers/subplan.js'
export { supportOf, type Support } from './answers/support.js'
export type {
  Dataset,
  Distribution,
  FilterSupport,
  Share,
  Grading,
  Graph,
  Identity,
  Index,
  Matches,
  ServiceReply,
  ServiceRequest,
  Statistics,
  Terms,
  TreeWitness,
} from './execution/dataset.js'
export type { Batch } from './execution/batch.js'
export { Declined, type FilteredPattern, type Star, type StarPattern, type Subplan } from './execution/distribution.js'
export { instantiate } from './execution/template.js'
export { invalidPatterns } from './expressions/inspect.js'
export { canBeSent, PortableFilter, reverseFilter, writeFilters } from './expressions/portable.js'
export { isLiteralTest, restricted, restrictsObjects } from './expressions/restrictions.js'
export { Profile } from './operators/profile.js'
export type { Row } from './operators/rows.js'
export { componentsOf } from './reformulate/tree-witnesses.js'
export { readOperation } from './place/portable.js'
export { filteredPatternsIn } from './place/stars.js'
export type { Plan } from './plan/plan.js'
export { stepsOf } from './results/plan-steps.js'
export { writeAnswer } from './results/write.js'
export { parseWithin } from './syntax/parse-within.js'
export { checkSyntax, expectQuery, expectUpdate, parse } from './syntax/parse.js'
export { withGraphs } from './syntax/requests.js'
export { isFewTokens } from './syntax/scan.js'
export { QueryShapes } from './syntax/shapes.js'
export { equal, valueOf } from './values/values.js'
export {
  changesTo,
  isAtomic,
  isIncremental,
  patternsIn,
  propertiesReadBy,
  reachesUnnamed,
} from './views/maintenance.js'
export { ViewGraph, type Births } from './views/view-graph.js'
export { forView, linkViews, withViews } from './views/views.js'
