/** Typed codecs for the messages in ../*.proto, over the code that protobufjs generates from them. */
import protobuf, { type Writer } from 'protobufjs/minimal.js'
import type { Span } from '../../common/src/index.js'
import * as generated from '../generated/messages.js'
import { Malformed } from './framing.js'
import { pack, unpack } from './terms.js'

export const LINK_PROTOCOL = '/somerdfs/link/1.0.0'
export const FrameKind = generated.Frame.Kind

type Plain = string | number | boolean | Uint8Array
type Field<V> = [V] extends [Plain]
  ? V
  : V extends (infer Item)[]
    ? (Item extends Plain ? Item : Decoded<Item>)[]
    : string extends keyof V
      ? V
      : Decoded<V> | null

/** A message as it is decoded: every field is there, at its default if it was not sent. Only messages may be null. */
export type Decoded<T> = { [K in Exclude<keyof T, '$unknowns'>]-?: Field<NonNullable<T[K]>> }

export interface Codec<T> {
  encode(message: T): Uint8Array
  /** Throws on malformed bytes. */
  decode(bytes: Uint8Array): Decoded<T>
}

interface Generated<T> {
  encode(message: T, writer: Writer): Writer
  decode(bytes: Uint8Array): unknown
}

/** One writer serves every message, since a new one would grow its buffer by copying, several times for each. */
let spareWriter: Writer | undefined
/** A writer that has grown past this is not kept. */
const KEPT_WRITER_BYTES = 2 ** 20

function encode<T>(type: Generated<T>, message: T): Uint8Array {
  const writer = spareWriter ?? protobuf.Writer.create()
  // If encoding throws, the writer is left in the middle of a message, and is dropped.
  spareWriter = undefined
  const bytes = type.encode(message, writer).finish()
  if (bytes.length <= KEPT_WRITER_BYTES) spareWriter = writer.reset()
  return bytes
}

function codec<T>(type: Generated<T>): Codec<T> {
  return {
    encode: (message) => encode(type, message),
    decode(bytes) {
      try {
        return type.decode(bytes) as Decoded<T>
      } catch (error) {
        throw new Malformed('a message is malformed', { cause: error })
      }
    },
  }
}

const [fetches, pages] = [codec(generated.Fetch), codec(generated.Page)]
type Sent<C extends Codec<object>> = Parameters<C['encode']>[0]
type Received<C extends Codec<object>> = ReturnType<C['decode']>

interface Scan {
  subjects: string[]
  predicates: string[]
  objects: string[]
  keep: number
  resourcesOnly: boolean
  noted: boolean
  literalsOnly: boolean
  spans: readonly Span[]
  filter: string
}

interface Subplan extends Omit<Decoded<generated.Subplan.$Properties>, 'only' | 'except' | 'hints'> {
  only: string[]
  except: string[]
  hints: { variable: string; values: string[] }[]
}

const packSubplan = ({ only, except, hints, ...rest }: Subplan): generated.Subplan.$Properties => ({
  ...rest,
  only: pack(only),
  except: pack(except),
  hints: hints.map(({ variable, values }) => ({ variable, values: pack(values) })),
})

function unpackSubplan(given: NonNullable<Received<typeof fetches>['subplan']>): Subplan {
  const { operation, centre, variables, only, except, hints, sources, firstRows, counted } = given
  return {
    operation,
    centre,
    variables,
    sources,
    firstRows,
    counted,
    only: unpack(only),
    except: unpack(except),
    hints: hints.map(({ variable, values }) => ({ variable, values: unpack(values) })),
  }
}

/** The fields that a peer of the first release neither sends nor reads. */
type Narrowing = 'literalsOnly' | 'spans' | 'filter'

/** These two have their lists of terms packed and unpacked on the way. */
const fetch = {
  encode: ({
    scans = [],
    subplan,
    ...rest
  }: Omit<Sent<typeof fetches>, 'scans' | 'subplan'> & {
    subplan?: Subplan
    scans?: (Omit<Scan, Narrowing> & Partial<Pick<Scan, Narrowing>>)[]
  }): Uint8Array =>
    fetches.encode({
      ...rest,
      subplan: subplan && packSubplan(subplan),
      scans: scans.map((scan) => ({
        ...scan,
        subjects: pack(scan.subjects),
        predicates: pack(scan.predicates),
        objects: pack(scan.objects),
        spans: scan.spans?.map(({ line, least, most }) => ({ time: line === 'time', least, most })),
      })),
    }),
  decode(
    bytes: Uint8Array,
  ): Omit<Received<typeof fetches>, 'scans' | 'subplan'> & { scans: Scan[]; subplan: Subplan | null } {
    const { scans, subplan, version, cursor, close, holdMs, cut, inflates, granted } = fetches.decode(bytes)
    const unpacked = scans.map(
      ({ subjects, predicates, objects, keep, resourcesOnly, noted, literalsOnly, spans, filter }) => ({
        ...{
          subjects: unpack(subjects),
          predicates: unpack(predicates),
          objects: unpack(objects),
          keep,
          resourcesOnly,
          noted,
          literalsOnly,
          filter,
          spans: spans.map(({ time, least, most }): Span => ({ line: time ? 'time' : 'number', least, most })),
        },
      }),
    )
    return {
      scans: unpacked,
      version,
      cursor,
      close,
      holdMs,
      cut,
      inflates,
      granted,
      subplan: subplan && unpackSubplan(subplan),
    }
  },
}
const page = {
  encode: ({ terms = [], ...rest }: Omit<Sent<typeof pages>, 'terms'> & { terms?: string[] }): Uint8Array =>
    pages.encode({ ...rest, terms: pack(terms) }),
  decode(bytes: Uint8Array): Omit<Received<typeof pages>, 'terms'> & { terms: string[] } {
    const { terms, rows, version, cursor, solutions, declined, deflated } = pages.decode(bytes)
    return { terms: unpack(terms), rows, version, cursor, solutions, declined, deflated }
  },
}

export const wire = {
  hello: codec(generated.Hello),
  welcome: codec(generated.Welcome),
  frame: codec(generated.Frame),
  failure: codec(generated.Failure),
  empty: codec(generated.Empty),
  introduce: codec(generated.Introduce),
  located: codec(generated.Located),
  announce: codec(generated.Announce),
  profile: codec(generated.Profile),
  graphSummary: codec(generated.GraphSummary),
  card: codec(generated.Card),
  invalidate: codec(generated.Invalidate),
  ask: codec(generated.Ask),
  echo: codec(generated.Echo),
  findings: codec(generated.Findings),
  census: codec(generated.Census),
  presence: codec(generated.Presence),
  fetch,
  page,
  bundle: codec(generated.Bundle),
  bundled: codec(generated.Bundled),
  lookup: codec(generated.Lookup),
  lookedUp: codec(generated.LookedUp),
  solve: codec(generated.Solve),
  solved: codec(generated.Solved),
  mentions: codec(generated.Mentions),
  statements: codec(generated.Statements),
  uncopied: codec(generated.Uncopied),
  check: codec(generated.Check),
  checked: codec(generated.Checked),
  envelope: codec(generated.Envelope),
  sealedRequest: codec(generated.SealedRequest),
  sealedReply: codec(generated.SealedReply),
  sealedReport: codec(generated.SealedReport),
  copies: codec(generated.Copies),
  signedMappings: codec(generated.SignedMappings),
  outline: codec(generated.Outline),
  wantedOutline: codec(generated.WantedOutline),
  outlined: codec(generated.Outlined),
  grant: codec(generated.Grant),
  mirrorOffer: codec(generated.MirrorOffer),
  mirrorHead: codec(generated.MirrorHead),
  mirrorManifest: codec(generated.MirrorManifest),
  mirrorChunk: codec(generated.MirrorChunk),
  wantedBlobs: codec(generated.WantedBlobs),
  blobs: codec(generated.Blobs),
}

type MessageStream = typeof wire
/** A message to send, in which any field may be left out. */
export type Outgoing<Name extends keyof MessageStream> = Parameters<MessageStream[Name]['encode']>[0]
export type Incoming<Name extends keyof MessageStream> = ReturnType<MessageStream[Name]['decode']>
