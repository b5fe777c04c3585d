export * from './codecs.js'
export * from './framing.js'
export { pack, unpack } from './terms.js'
