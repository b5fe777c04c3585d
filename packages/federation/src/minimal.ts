/** The exports that load no network, so that a peer's folder is made quickly. */
export { checkClaim } from './directory/claim-checks.js'
