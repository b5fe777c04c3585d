/** What a peer may be called, and which namespaces it may own. */
import { InputError, isAbsoluteIri, printable, STANDARD_PREFIXES } from '../../../common/src/index.js'

export const overlap = (a: string, b: string): boolean => a.startsWith(b) || b.startsWith(a)

export const STANDARD = Object.values(STANDARD_PREFIXES)

export function checkClaim({ name, namespaces }: { name: string; namespaces: readonly string[] }): void {
  if (/^[\s.]*$/.test(name) || name.length > 100 || printable(name) !== name) {
    throw new InputError(
      `"${printable(name)}" cannot be a peer's name: use 1 to 100 printable characters, not only dots`,
    )
  }
  for (const namespace of namespaces) {
    if (!isAbsoluteIri(namespace)) {
      throw new InputError(
        `the namespace "${printable(namespace)}" is not an absolute IRI, such as http://example.org/ns#`,
      )
    }
    const standard = STANDARD.find((each) => overlap(each, namespace))
    if (standard !== undefined)
      throw new InputError(`no peer can own ${namespace}: ${standard} is a standard vocabulary`)
  }
}
