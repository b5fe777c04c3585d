export * from './codecs.js'
export * from './framing.js'
