/** Helpers and options that several commands share. */

import type { Command } from 'commander'

/** Adds a command whose help ends with examples. Its first sentence is its line in the list of commands. */
export function command(parent: Command, usage: string, description: string, ...examples: string[]): Command {
  const lines = examples.map((example) => `  somerdfs ${example}`).join('\n')
  return parent
    .command(usage)
    .summary(description.replace(/\.(?: .*)?$/s, ''))
    .description(description)
    .addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`)
}

/** For an option that may be given several times. */
export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value]

export const JSON_OPTION = ['--json', 'print JSON'] as const

export const ALLOW_OPTION = [
  '--allow-url <prefix>',
  'let SERVICE, LOAD, JSON-LD contexts and owl:imports reach URLs that start so; may be repeated',
  repeated,
] as const

/** Adds --same-as and --no-same-as. If neither is given, the peer's settings decide. */
export const withSameAsOptions = (target: Command): Command =>
  target
    .option('--same-as', 'take things that owl:sameAs links as one thing')
    .option('--no-same-as', "do not, whatever the peer's settings say")

export interface Reporting {
  json?: boolean
}
