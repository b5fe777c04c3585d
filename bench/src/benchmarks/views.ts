/** What views cost: keeping a shared one current, and asking through one that is not. */
import { join } from 'node:path'
import { createPeer } from '../../../packages/peer/src/library.js'
import { median } from '../../../simulations/src/statistics.js'
import { writeUniversities } from '../data/corpus.js'
import { askPeer } from '../measure/ask-peer.js'
import { digestOf, figure, timed, warmTime, type Bench, type Comparison } from '../measure/measure.js'

const PREFIX = 'PREFIX u: <http://campus.example/terms#> '
const bodyFor = (teacher: string): string =>
  `?student u:takes ?course ; u:memberOf ?department . ${teacher} u:teaches ?course`
const VIEW = `${PREFIX}CONSTRUCT { ?student u:taughtBy ?teacher } { ${bodyFor('?teacher')} }`

export async function benchViews({ quick, seed, dir, signal }: Bench): Promise<Comparison[]> {
  const triples = quick ? 20_000 : 500_000
  const peer = await createPeer({ dir: join(dir, 'peer'), listen: [] })
  try {
    await peer.load(await writeUniversities(join(dir, 'data.nt'), triples, seed), { signal })
    const [[, teacher, , course]] = await askPeer(
      peer,
      `${PREFIX}SELECT ?t ?c { ?t u:teaches ?c . [] u:takes ?c } LIMIT 1`,
    )
    const [[, student]] = await askPeer(
      peer,
      `${PREFIX}SELECT ?s { ?s u:takes [] MINUS { ?s u:takes/^u:teaches <${teacher}> } } LIMIT 1`,
    )

    await peer.addView('urn:view:taught', VIEW)
    const asks = [
      `${PREFIX}SELECT ?student { GRAPH <urn:view:taught> { ?student u:taughtBy <${teacher}> } }`,
      `${PREFIX}SELECT DISTINCT ?student { ${bodyFor(`<${teacher}>`)} }`,
    ].map((text) => () => askPeer(peer, text))
    if (digestOf(await asks[0]()) !== digestOf(await asks[1]()))
      throw new Error('the view gives another answer than its query')
    const rounds: number[][] = [[], []]
    for (let round = 0; round < (quick ? 1 : 5); round++)
      for (const [at, ask] of asks.entries()) rounds[at].push(await warmTime(ask, quick))
    const [through, written] = rounds.map(median)

    // A new comment makes it another definition, so it is evaluated afresh and compared with what is stored.
    const share = async (round: number): Promise<number | undefined> =>
      (await peer.addView('urn:view:taught', `${VIEW} # ${round}`, { share: true, replace: true })).triples
    const timeWrites = async (size?: number): Promise<number> => {
      const times: number[] = []
      for (let round = 0; round < (quick ? 2 : 400); round++) {
        const update = `${PREFIX}${round % 2 ? 'DELETE' : 'INSERT'} DATA { <${student}> u:takes <${course}> }`
        times.push((await timed(() => peer.queryVoid(update)))[0])
        if (peer.views()[0].triples !== (size && size + 1 - (round % 2)))
          throw new Error('the view was not kept current')
      }
      return median(times)
    }
    const bare = await timeWrites()
    const size = await share(0)
    const write = await timeWrites(size)
    const recomputations: number[] = []
    for (let round = 1; round <= (quick ? 1 : 5); round++) recomputations.push((await timed(() => share(round)))[0])
    const recomputation = median(recomputations)
    return [
      {
        work: `A durable one-triple write under a three-pattern shared view of ${figure(size ?? 0)} triples, among ${figure(triples)}`,
        rival: 'Recomputing the view',
        result: `${figure(recomputation / write)} times faster (${figure(write)} ms against ${figure(recomputation)}); with no shared view the write takes ${figure(bare)} ms`,
      },
      {
        ...{ work: 'A selective query through that view, not shared', rival: 'The same query written out' },
        result: `${figure(through / written)} times as long (${figure(through)} ms against ${figure(written)})`,
      },
    ]
  } finally {
    await peer.stop()
  }
}
