/** Turns rewritings into requests to other peers, and serves theirs. */
export { SharedDirectLimit, type Greeted } from './direct/direct-pool.js'
export { Cards, type Card } from './directory/cards.js'
export { Directory, type Holdings } from './directory/directory.js'
export { Link, Links, type Copies, type LinkRecord, type Usage } from './directory/links.js'
export {
  countDistinctMappings,
  countMappings,
  countUncopied,
  distinctMappings,
  groupByMapping,
  mappingsOnLinks,
} from './directory/mapping-counts.js'
export { checkClaim, overlap } from './directory/claim-checks.js'
export {
  clashesIn,
  findClash,
  nameOf,
  prefixesByName,
  prefixesOf,
  sameNamespaces,
  type Claim,
  type Clash,
} from './directory/namespaces.js'
export { FetchServer } from './fetching/fetch-server.js'
export { RemoteNetwork } from './fetching/remote-network.js'
export { runGraphJob } from './jobs/graph-job.js'
export { Job, type JobHost, type NetworkAccess } from './jobs/job.js'
export { Queries } from './jobs/queries.js'
export { PUSH_MS, SEARCH_SHARE, SPREAD_MS } from './limits.js'
export { writeGraphSummary } from './messages/graph-summaries.js'
export { writeLogic } from './messages/logics.js'
export { Messenger } from './messages/messenger.js'
export { readGap, readStatement, receiveAxiom, sendAxiom, writeStatement } from './messages/statements.js'
export { CaseRouter } from './reformulation/case-router.js'
export { Census, missingPeer } from './reformulation/census.js'
export { Invalidations } from './reformulation/invalidations.js'
export { MAX_LOOKED_UP_LENGTH, serveLookups, UnknownTermSearch, type Unknown } from './reformulation/lookups.js'
export { NetworkContext, type Requester } from './reformulation/network-context.js'
export { networkMapOf } from './reformulation/network-map.js'
export { SearchCache, SharedCacheLimit } from './reformulation/search-cache.js'
export { SearchServer } from './reformulation/search-server.js'
export { askerOf, search } from './reformulation/search.js'
