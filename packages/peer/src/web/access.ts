/** The only way out to the web: for SERVICE, LOAD, JSON-LD contexts and owl:imports. It goes nowhere by default. */
import LinkHeader from 'http-link-header'
import type { Headers } from 'undici'
import { GRAPH_FORMATS, OperationError, printable, RESULT_FORMATS, type Deadline } from '../../../common/src/index.js'
import type { Warning } from '../../../federation/src/types.js'
import { formatOfMediaType, readText } from '../../../formats/src/index.js'
import type { ServiceReply, ServiceRequest } from '../../../sparql/src/index.js'
import type { Source } from '../files/sources.js'
import { bounded, open } from './client.js'
import { readReply } from './endpoint.js'
import { addressOf, AllowedUrls, shown } from './urls.js'

export { shown as shownUrl }

const RDF_TYPES = `${Object.values(GRAPH_FORMATS).join(', ')}, application/trig, */*;q=0.1`
/** A context is parsed in one go. schema.org's, among the largest, is far smaller than this. */
const MAX_CONTEXT_BYTES = 16 * 2 ** 20

const mediaTypeOf = (type: string | null | undefined): string => (type ?? '').split(';')[0].trim().toLowerCase()

/** The target of a `Link: rel=alternate` that has one of these types. A malformed header has none. */
function alternateIn(headers: Headers, types: readonly string[]): string | undefined {
  try {
    const links = LinkHeader.parse(headers.get('link') ?? '').rel('alternate')
    return links.find(({ type }) => types.includes(mediaTypeOf(type)))?.uri
  } catch {
    return undefined
  }
}

export class Web {
  readonly #given: readonly string[]
  readonly #allowed: AllowedUrls

  constructor(prefixes: readonly string[] = []) {
    this.#given = prefixes
    this.#allowed = new AllowedUrls(prefixes)
  }

  /** With more prefixes, for one request of the peer's owner. */
  also(prefixes: readonly string[] = []): Web {
    return prefixes.length === 0 ? this : new Web([...this.#given, ...prefixes])
  }

  allows(url: string): boolean {
    return this.#allowed.admit(addressOf(url)) !== undefined
  }

  /** An RDF document, known by the URL that was asked for, less its credentials. A web page may link to it. */
  async document(url: string, signal: AbortSignal | undefined): Promise<Source> {
    const alternate = (headers: Headers): string | undefined =>
      mediaTypeOf(headers.get('content-type')).includes('html')
        ? alternateIn(headers, Object.values(GRAPH_FORMATS))
        : undefined
    const reply = await open(this.#allowed, url, { accept: RDF_TYPES, signal, alternate })
    if (reply.status === 206) {
      for await (const chunk of reply.bytes) if (chunk.length > 0) break
      throw new OperationError(`cannot read ${shown(url)}: it sent only a part (status 206)`)
    }
    // Servers often call Turtle something else, so the content decides, except for N-Quads, whose graphs may come late.
    const format = formatOfMediaType(reply.type)
    return {
      name: shown(url),
      path: shown(url),
      isFetched: true,
      baseIRI: reply.url,
      bytes: reply.bytes,
      format: format === 'nquads' ? format : undefined,
    }
  }

  /** A reply that is not JSON may link to the context (JSON-LD 1.1, section 6.2). */
  async context(url: string, signal: AbortSignal | undefined): Promise<string> {
    const alternate = (headers: Headers): string | undefined =>
      /[/+]json$/.test(mediaTypeOf(headers.get('content-type')))
        ? undefined
        : alternateIn(headers, [GRAPH_FORMATS.jsonld])
    const accept = 'application/ld+json, application/json;q=0.9, */*;q=0.1'
    const reply = await open(this.#allowed, url, { accept, signal, alternate })
    return readText(shown(url), bounded(reply, MAX_CONTEXT_BYTES))
  }

  /**
   * The rows of a SELECT at another endpoint.
   * @param asker The query. Its deadline bounds a Retry-After, and any warning is added to its warnings.
   */
  async select(
    endpoint: string,
    { query, pace }: ServiceRequest,
    signal: AbortSignal,
    asker?: { deadline: Deadline; warnings: Warning[] },
  ): Promise<ServiceReply> {
    const accept = `${RESULT_FORMATS.json}, ${RESULT_FORMATS.xml};q=0.5`
    const request = { accept, form: new URLSearchParams({ query }), signal, deadline: asker?.deadline }
    const reply = await readReply(shown(endpoint), await open(this.#allowed, endpoint, request), pace)
    const [repair] = reply.repaired as Iterable<[iri: string, sent: string] | undefined>
    if (repair !== undefined && asker?.warnings.every(({ kind }) => kind !== 'repaired-iri')) {
      const [iri, sent] = repair.map((text) => printable(text.slice(0, 200).toWellFormed()))
      asker.warnings.push({
        kind: 'repaired-iri',
        text: `${reply.name} sent invalid IRIs, which were repaired: <${sent}> is given as <${iri}>`,
      })
    }
    return reply
  }
}
