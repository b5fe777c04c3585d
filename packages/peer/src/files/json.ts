/** Parses and validates JSON files, with errors that give the line. */

import { findNodeAtLocation, getNodeValue, parseTree, printParseErrorCode, type ParseError } from 'jsonc-parser'
import * as v from 'valibot'
import { InputError } from '../../../common/src/index.js'

export type JsonPath = (string | number)[]

const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length

/** An error about the value at `path` in a JSON file, or about the nearest value around it that exists. */
export function jsonError(file: string, text: string, path: JsonPath, cause: string): InputError {
  const tree = parseTree(text)
  let offset: number | undefined
  for (let length = path.length; offset === undefined && length >= 0; length--) {
    offset = tree && findNodeAtLocation(tree, path.slice(0, length))?.offset
  }
  return new InputError(`${file}, line ${lineAt(text, offset ?? 0)}: ${cause}`)
}

/** Reads a JSON file of a given shape. Any fault is an InputError that gives the line. */
export function parseJson<Shape extends v.GenericSchema>(
  file: string,
  text: string,
  shape: Shape,
): v.InferOutput<Shape> {
  const faults: ParseError[] = []
  const tree = parseTree(text, faults)
  if (faults.length > 0 || tree === undefined) {
    const [{ error, offset }] = faults
    const cause = printParseErrorCode(error)
      .replace(/\B[A-Z]/g, ' $&')
      .toLowerCase()
    throw new InputError(`${file}, line ${lineAt(text, offset)}: not valid JSON (${cause})`)
  }
  const result = v.safeParse(shape, getNodeValue(tree), { abortEarly: true })
  if (result.success) return result.output

  const [{ path = [], expected, received }] = result.issues
  const keys = path.map(({ key }) => key as string | number)
  const name = keys.length > 0 ? `"${keys.findLast((key) => typeof key === 'string') ?? ''}"` : 'the file'
  const cause =
    expected === 'never'
      ? `unknown key ${name}`
      : received === 'undefined'
        ? `${name} is missing`
        : `in ${name}, expected ${expected?.toLowerCase() ?? 'another value'} but found ${received}`
  throw jsonError(file, text, keys, cause)
}
