/** One endpoint over the files that are its arguments, as a process of its own. It prints its port when it is ready. */
import { startEndpoint } from './wasm-endpoint.js'

process.stdout.write(`${await startEndpoint(process.argv.slice(2))}\n`)
process.stdin.resume().once('end', () => process.exit())
