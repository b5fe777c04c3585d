import { NO_TERM, TripleBuffer, type Selection, type Triples } from '../../../common/src/index.js'
import { View } from './view.js'

/** Sources from this one on are not stated by anyone: the quads that they bring are derived from the others. */
export const FIRST_DERIVED = 2 ** 31

/** A state whose default graph has only the triples of one derived source, or of those that are not derived. */
export class SourcedView extends View {
  /** @param mayBeDerived False for a predicate of which no triple is. */
  constructor(
    view: View,
    readonly source: number | 'stated',
    readonly mayBeDerived: (predicate: number) => boolean,
  ) {
    super(view.terms, view.tables, view.read)
  }

  override isUnfiltered(graph: number, predicate: number): boolean {
    return graph !== NO_TERM || (this.source === 'stated' && !this.mayBeDerived(predicate))
  }

  override *scan(graph: number, selection: Selection): Generator<Triples> {
    const { source } = this
    const [origins, found] = [this.cursor('origin'), new TripleBuffer()]
    const has = (s: number, p: number, o: number): boolean => {
      if (!this.mayBeDerived(p)) return source === 'stated'
      for (origins.seek([graph, s, p, o]); origins.advance();) {
        for (let at = origins.from + 4; at < origins.to; at += 5)
          if (source === 'stated' ? origins.rows[at] < FIRST_DERIVED : origins.rows[at] === source) return true
      }
      return false
    }
    for (const triples of super.scan(graph, selection)) {
      const [s, p, o] = triples
      if (graph === NO_TERM)
        s.forEach((subject, row) => has(subject, p[row], o[row]) && found.push(subject, p[row], o[row]))
      yield graph === NO_TERM ? found.take() : triples
    }
  }
}
