/**
 * Reasoning costs nothing where it can add nothing. Once a pattern is reformulated, it often turns out that only this
 * peer holds its facts, and under one property, or under some classes. The engine then reads the store directly.
 */
import { idSet, NO_TERM, TYPE } from '../../../common/src/index.js'
import type { Index, Pattern } from '../../../sparql/src/index.js'
import { shapeOf } from '../../../store/src/index.js'
import { isStructural } from '../encoding/encoding.js'
import { transitivesIn } from '../ql/transitive.js'
import { reflects, type Instances } from '../rewriting/instances.js'
import type { Reformulation, Rewriting, Sort } from '../rewriting/rewriter.js'
import { ClassIndex, PropertyIndex } from '../schema/stored-index.js'

/** Undefined if the pattern needs another peer, more than a scan, or a word on what its answer lacks. */
export function localIndex(
  instances: Instances,
  sort: Sort,
  reformulation: Reformulation,
  pattern: Pattern,
): Index | undefined {
  const { facts, trace } = instances
  const { view, terms, network } = facts
  const { rewritings, everything, missing } = reformulation
  if (network.cut !== undefined || everything !== undefined || missing.length > 0) return undefined
  if (!network.counts(network.self) || transitivesIn(reformulation).length > 0) return undefined

  const type = terms.id(TYPE)
  const [classes, properties] = [[] as number[], [] as Rewriting[]]
  for (const rewriting of rewritings) {
    const { reading, term, holders } = rewriting
    if (reading !== 'class' && (isStructural(term) || reflects(rewriting))) return undefined
    for (const { peer } of holders) if (peer.id !== network.self.id) return undefined
    // The store is asked, and not the search: the query's snapshot may be older than the search.
    if (reading === 'class') classes.push(terms.id(term))
    else if (shapeOf(view, NO_TERM, terms.id(term)).rows > 0) properties.push(rewriting)
  }

  if (sort === 'class') {
    if (properties.length > 0 || !view.isUnfiltered(NO_TERM, type)) return undefined
    const onRead = (read: Uint32Array): void => {
      for (const id of read) trace?.row(pattern, 'class', terms.key(id), network.self)
    }
    return new ClassIndex(view, NO_TERM, type, idSet(classes), facts.pace.allowance, trace && onRead)
  }
  const { reading, term } = properties.at(0) ?? { reading: 'property', term: pattern[1] }
  const predicate = terms.id(term)
  if (properties.length > 1 || reading !== 'property' || !view.isUnfiltered(NO_TERM, predicate)) return undefined
  const onRead = ({ length }: Uint32Array): void => {
    for (let row = 0; row < length; row++) trace?.row(pattern, reading, term, network.self)
  }
  return new PropertyIndex(view, NO_TERM, predicate, trace && onRead)
}
