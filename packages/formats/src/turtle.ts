/** Turtle and N-Triples, through N3.js. */
import { EventEmitter } from 'node:events'
import type * as RdfJs from '@rdfjs/types'
import { DataFactory, Parser } from 'n3'
import { entry, InputError, keyOf, printable } from '../../common/src/index.js'
import { BadStatement, type Sink } from './sink.js'

export async function readTurtle(
  name: string,
  text: AsyncIterable<string>,
  baseIRI: string,
  sink: Sink,
): Promise<void> {
  const labels = new Map<string, number>()
  let blanks = 0
  const blankNode = (label?: string): RdfJs.BlankNode =>
    DataFactory.blankNode(String(label === undefined ? blanks++ : entry(labels, label, () => blanks++)))
  const parser = new Parser({ format: 'text/turtle', baseIRI, factory: { ...DataFactory, blankNode } })

  let line = 1
  let failure: InputError | undefined
  const fail = (at: number | string, cause: string): void => {
    failure ??= new InputError(`${name}, line ${at}: ${printable(cause)}`)
  }
  const callbacks = {
    onToken: (token: { line: number }) => (line = token.line),
    onPrefix: (prefix: string, namespace: RdfJs.NamedNode) => sink.prefix(prefix, namespace.value),
    onQuad(error: Error | null, quad: RdfJs.Quad | null) {
      if (error !== null) {
        const [, cause, at] = /^(.*) on line (\d+)\.$/s.exec(error.message) ?? ['', error.message, line]
        fail(at, cause)
      }
      try {
        if (error === null && quad !== null)
          sink.quad(keyOf(quad.subject), keyOf(quad.predicate), keyOf(quad.object), '')
      } catch (refusal) {
        if (!(refusal instanceof BadStatement)) throw refusal
        fail(line, refusal.message)
      }
    },
  }
  // N3.js parses each piece as it is emitted, so feeding it by hand gives backpressure without a queue.
  const input = new EventEmitter()
  parser.parse(input, callbacks)
  for await (const piece of text) {
    input.emit('data', piece)
    if (failure !== undefined) break
  }
  if (failure === undefined) input.emit('end')
  if (failure !== undefined) throw failure
}
