/**
 * `somerdfs/deca`: decentralised consequence finding on its own, with no RDF and no sockets.
 * Everything that this module exports is a promise to its users.
 *
 * @example
 * ```ts
 * import { createNetwork } from 'somerdfs/deca'
 *
 * const network = createNetwork({
 *   museum: ['-museum:Work museum:Painting museum:Sculpture'],
 *   lab: ['-lab:Canvas -museum:Sculpture'],
 * })
 * const { clauses } = await network.consequences('museum', '-museum:Painting')
 * ```
 */

export { InputError, type Missing } from '../../common/src/index.js'
export type { Deliver } from './local-network.js'
export { createNetwork, type ConsequenceOptions, type Network, type NetworkOptions } from './network.js'
export type { Derivation, DerivationLine, Implicates, SearchOptions } from './report.js'
