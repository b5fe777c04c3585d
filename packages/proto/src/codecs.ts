/** Typed codecs for the messages in ../*.proto, over the code that protobufjs generates from them. */
import * as generated from '../generated/messages.js'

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
  encode(message: T): { finish(): Uint8Array }
  decode(bytes: Uint8Array): unknown
}

function codec<T>(type: Generated<T>): Codec<T> {
  return {
    encode: (message) => type.encode(message).finish(),
    decode: (bytes) => type.decode(bytes) as Decoded<T>,
  }
}

export const wire = {
  hello: codec(generated.Hello),
  welcome: codec(generated.Welcome),
  frame: codec(generated.Frame),
  failure: codec(generated.Failure),
  empty: codec(generated.Empty),
  announce: codec(generated.Announce),
  profile: codec(generated.Profile),
  card: codec(generated.Card),
  invalidate: codec(generated.Invalidate),
  ask: codec(generated.Ask),
  echo: codec(generated.Echo),
  findings: codec(generated.Findings),
  census: codec(generated.Census),
  presence: codec(generated.Presence),
  fetch: codec(generated.Fetch),
  page: codec(generated.Page),
  solve: codec(generated.Solve),
  solved: codec(generated.Solved),
  mentions: codec(generated.Mentions),
  statements: codec(generated.Statements),
}

type Wire = typeof wire
/** A message to send, in which any field may be left out. */
export type Outgoing<Name extends keyof Wire> = Parameters<Wire[Name]['encode']>[0]
export type Incoming<Name extends keyof Wire> = ReturnType<Wire[Name]['decode']>
