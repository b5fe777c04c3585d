/** The sources that a load reads, and how a local file becomes one. */

import { createReadStream, existsSync, realpathSync, statSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { fileError } from '../../../common/src/index.js'
import { metadataNames, readText, type NamedBytes } from '../../../formats/src/index.js'

/** Something to load. */
export interface Source {
  /** What messages call it. */
  name: string
  /** What makes it the same file as one loaded before. */
  path?: string
  baseIRI: string
  bytes: AsyncIterable<Uint8Array>
  /** Whether it came from the web, and so not from the peer's operator. */
  isFetched?: boolean
  /** If its sender said. */
  format?: string
  /** The text of JSON-LD contexts that stand in for those at some URLs. */
  contexts?: ReadonlyMap<string, string>
  /** The YAML file beside it, in case it is an SSSOM table. */
  metadata?: NamedBytes
}

/** Data that comes with no path is known by its content, as this prefix and the start of its digest. */
export const UNNAMED = 'unnamed:'

/** One name for a file however it is reached, which stays the same after the file is deleted. */
export function canonicalPath(file: string): string {
  if (file.startsWith(UNNAMED) || /^https?:\/\//.test(file)) return file
  const path = resolve(file)
  try {
    return realpathSync(path)
  } catch {
    return dirname(path) === path ? path : join(canonicalPath(dirname(path)), basename(path))
  }
}

/** The file is opened when it is first read. */
export function fileSource(file: string): Source {
  async function* bytes(): AsyncGenerator<Uint8Array> {
    try {
      yield* createReadStream(file)
    } catch (error) {
      throw fileError(file, error)
    }
  }
  // A pipe's name says nothing of what comes through it.
  const isPipe = existsSync(file) && statSync(file).isFIFO()
  const beside = metadataNames(file).find((name) => existsSync(name) && statSync(name).isFile())
  return {
    name: file,
    path: isPipe ? undefined : canonicalPath(file),
    baseIRI: pathToFileURL(file).href,
    bytes: bytes(),
    metadata: beside === undefined ? undefined : fileSource(beside),
  }
}

/** Reads the files that stand in for JSON-LD contexts, given by URL. */
export async function readContexts(files: Readonly<Record<string, string>> = {}): Promise<Map<string, string>> {
  const contexts = new Map<string, string>()
  for (const [url, file] of Object.entries(files)) contexts.set(url, await readText(file, fileSource(file).bytes))
  return contexts
}
