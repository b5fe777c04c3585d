#!/usr/bin/env node
/** The entry point of the `somerdfs` command. */

import { run } from './program.js'
import { interrupted } from './terminal/terminal.js'

const status = await run(process.argv)
process.exitCode ??= status
// Output that nobody reads would hold up a command that was interrupted.
if (interrupted.aborted) setTimeout(() => process.exit(), 1_000).unref()
