/** Turns rewritings into requests to other peers, and serves theirs. */
export { SharedDirectLimit, type Greeted } from './direct/direct-pool.js'
export { Cards, type Card, type Notices, type Removal } from './directory/cards.js'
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
export { Meetings, type Meeting } from './directory/meetings.js'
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
export { CACHED_MS, MAX_REMOVALS, MEETING_MS, PUSH_MS, SEARCH_SHARE, SPREAD_MS } from './limits.js'
export { routesFrom } from './messages/echo.js'
export { writeGraphSummary } from './messages/graph-summaries.js'
export { writeLogic } from './messages/logics.js'
export { Messenger, type Caller } from './messages/messenger.js'
export { readGap, readStatement, receiveAxiom, sendAxiom, writeStatement } from './messages/statements.js'
export { fetchBlobs, firstBlobs, type Blob } from './mirrors/blobs.js'
export { Editions, type Edition } from './mirrors/editions.js'
export { blobDigest, blobsOf, openHead, readDigest, signHead, type Head, type SignedHead } from './mirrors/heads.js'
export { BlobCache } from './mirrors/mirror-reader.js'
export { Grants, type StoredGrant } from './outlines/grants.js'
export { OutlineExchange } from './outlines/outline-exchange.js'
export { axiomsOf, compress, decompress, termCountsOf } from './outlines/outline.js'
export { CaseRouter } from './reformulation/case-router.js'
export { Census, missingPeer } from './reformulation/census.js'
export { serveCopies } from './reformulation/copied-mappings.js'
export { Invalidations } from './reformulation/invalidations.js'
export { MAX_LOOKED_UP_LENGTH, serveLookups, UnknownTermSearch, type Unknown } from './reformulation/lookups.js'
export { NetworkContext, type NetworkParts, type Requester } from './reformulation/network-context.js'
export { networkMapOf } from './reformulation/network-map.js'
export { SearchCache, SharedCacheLimit } from './reformulation/search-cache.js'
export { SearchServer } from './reformulation/search-server.js'
export { askerOf, search } from './reformulation/search.js'
export { cutPeersOf, unprotectedIn } from './reformulation/weak-points.js'
export { Keys } from './sealing/keys.js'
export { Sealer } from './sealing/sealer.js'
export { digestOf, signMappings, signState } from './sealing/signed-profiles.js'
