/** The markup of an XML literal, made to stand without the document around it. */
import type { SaxesAttributeNS, SaxesTagNS } from '@rubensworks/saxes'

export const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')

export class XmlLiteral {
  /** For each open element, the prefixes that it or one around it in the literal declares. */
  readonly #declared: ReadonlySet<string>[] = []

  /** The tag with its values escaped, and with the namespaces that it takes from outside the literal. */
  open(tag: SaxesTagNS): SaxesTagNS {
    const given = Object.values(tag.attributes)
    const declared = new Set([...(this.#declared.at(-1) ?? ['xml', 'xmlns']), ...Object.keys(tag.ns)])
    const added: SaxesAttributeNS[] = []
    for (const { prefix, uri } of [tag, ...given.filter((each) => each.prefix !== '')]) {
      if (uri === '' || declared.has(prefix)) continue
      declared.add(prefix)
      added.push({ name: prefix === '' ? 'xmlns' : `xmlns:${prefix}`, prefix: '', local: '', uri: '', value: uri })
    }
    this.#declared.push(declared)
    const attributes = [...added, ...given].map(
      (each) => [each.name, { ...each, value: escaped(each.value).replaceAll('"', '&quot;') }] as const,
    )
    return { ...tag, attributes: Object.fromEntries(attributes) }
  }

  /** False if the tag that closes is the one around the literal. */
  close(): boolean {
    return this.#declared.pop() !== undefined
  }
}
