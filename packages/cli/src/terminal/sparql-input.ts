/** Reads a command's SPARQL from its argument, a file or standard input. */

import { pathToFileURL } from 'node:url'
import { InputError } from '../../../common/src/index.js'
import { readText } from '../../../peer/src/minimal.js'
import { sourceOf } from './input.js'

export const FILE_OPTION = ['--file <file>', 'read the SPARQL from a file, or from standard input with -'] as const

/**
 * Runs `send` on the SPARQL that was given as an argument or in a file. Only a file gives it a base, and is named in
 * errors.
 */
export async function withSparql<T>(
  argument: string | undefined,
  file: string | undefined,
  send: (text: string, base: string) => Promise<T>,
): Promise<T> {
  if (file === undefined) {
    if (argument === undefined) throw new InputError('give the SPARQL as an argument, or with --file')
    return send(argument, '')
  }
  if (argument !== undefined) throw new InputError('give the SPARQL as an argument or with --file, not both')
  const { name, bytes } = sourceOf(file)
  const text = await readText(name, bytes)
  try {
    return await send(text, file === '-' ? '' : pathToFileURL(file).href)
  } catch (error) {
    throw error instanceof InputError && error.message.startsWith('line ')
      ? new InputError(`${name}, ${error.message}`)
      : error
  }
}
