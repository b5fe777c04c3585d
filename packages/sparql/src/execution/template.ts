import { entry, Kind, kindOfKey, tripleKey, type QuadKeys, type TermKey } from '../../../common/src/index.js'
import { isVariable, type Shape, type Template, type Variable } from '../algebra/operations.js'
import { checkLength } from './limits.js'

/**
 * The quads that a template gives for one row, leaving out any that is unbound or not valid RDF.
 * Each blank node of the template becomes one that `freshBlank` makes.
 */
export function instantiate(
  template: Template,
  variables: readonly Variable[],
  row: readonly TermKey[],
  freshBlank: (label: string) => TermKey,
): QuadKeys[] {
  /** The triple terms of one row are made together, so together they must be within the limit for a term. */
  let made = 0
  const blanks = new Map<string, TermKey>()
  const isSubject = (key: TermKey | undefined): key is TermKey => key !== undefined && kindOfKey(key) <= Kind.blank
  const triple = (shapes: readonly Shape[]): [TermKey, TermKey, TermKey] | undefined => {
    const [subject, predicate, object] = [fill(shapes[0]), fill(shapes[1]), fill(shapes[2])]
    const valid =
      isSubject(subject) && predicate !== undefined && kindOfKey(predicate) === Kind.iri && object !== undefined
    return valid ? [subject, predicate, object] : undefined
  }
  const fill = (shape: Shape): TermKey | undefined => {
    if (typeof shape !== 'string') {
      const parts = triple(shape)
      if (parts === undefined) return undefined
      checkLength(parts[0].length + parts[1].length + parts[2].length)
      const key = tripleKey(parts)
      checkLength((made += key.length))
      return key
    }
    if (isVariable(shape)) return row[variables.indexOf(shape)] || undefined
    return kindOfKey(shape) === Kind.blank ? entry(blanks, shape, () => freshBlank(shape)) : shape
  }
  return template.flatMap((shapes) => {
    const [parts, graph] = [triple(shapes), fill(shapes[3])]
    return parts !== undefined && isSubject(graph) ? [[...parts, graph] as const] : []
  })
}
