/** Simulated networks, for `somerdfs simulate`. What its help needs is in light.ts, and the benchmarks in bench/. */
export { reportOf } from './report.js'
export { generate, simulate, writeNetwork } from './simulate.js'
export { headlines, tableOf } from './summary.js'
