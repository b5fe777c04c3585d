/** Simulated networks, for `somerdfs simulate`. What its help needs is in minimal.ts, and benchmarks are in bench/. */
export { reportOf } from './report.js'
export { generate, simulate, writeNetwork } from './simulate.js'
export { headlines, tableOf } from './summary.js'
