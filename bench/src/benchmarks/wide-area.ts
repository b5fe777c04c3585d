/** Everyday questions over slow links: what they move and how long they take, against Comunica over the same links. */
import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'
import { median } from '../../../simulations/src/statistics.js'
import { times } from '../../../simulations/src/seeded-random.js'
import { isSame, readAnswer, type Answer } from '../contest/answers.js'
import type { Corpus } from '../data/corpus.js'
import { herbaria } from '../data/herbaria.js'
import { figure, geometricMean, speedOf, type Bench, type Comparison } from '../measure/measure.js'
import { SlowLinks, type Distance } from '../measure/slow-links.js'
import { DistantComunica, DistantPeers } from '../rivals/distant.js'
import { RESULTS_JSON, using, type Engine } from '../rivals/engine.js'
import { storeOf } from '../rivals/wasm-store.js'

const DISTANCE: Distance = { roundTripMs: 40, bitsPerSecond: 50e6 }
/** It makes an engine that has just started load its code and reach every holder, which is not timed. */
const OPENING = { text: 'SELECT * { ?s <urn:p> ?o . ?o <urn:q> ?x }' }
const OPENING_SECONDS = 60

type Asking = Corpus['queries'][number] & { expected: Answer }

/** What one question cost one engine. Under `capped`, the figures are what it had used by then. */
interface Outcome {
  milliseconds: number
  kilobytes: number
  capped: boolean
  /** An error or a wrong answer. */
  fault?: string
}

/** All but the first, which is the only one in a quick run. */
const warm = <T>(rounds: T[]): T[] => rounds.slice(rounds.length > 1 ? 1 : 0)

/** Gives each question the answer of one store that holds everything. */
async function withAnswers(rounds: Corpus['queries'][], files: readonly string[]): Promise<Asking[][]> {
  const store = await storeOf(files)
  const answerTo = (text: string): Answer =>
    readAnswer(Buffer.from(store.query(text, { results_format: RESULTS_JSON }) as string))
  return rounds.map((round) => round.map((query) => ({ ...query, expected: answerTo(query.text) })))
}

/** The medians of all rounds but the first, which warms the engine up. A question that fails or is capped is not asked again. */
async function measure(
  engine: Engine & { links: SlowLinks },
  files: readonly string[],
  rounds: Asking[][],
  { cap, progress }: Bench,
): Promise<Outcome[]> {
  const { links } = engine
  const samples = rounds[0].map((): Outcome[] => [])
  const isFinal = ({ capped, fault }: Outcome): boolean => capped || fault !== undefined
  await using([engine], async () => {
    progress(`Starting ${engine.name}`, 0, 1)
    await engine.load(files)
    await engine.ask(OPENING, OPENING_SECONDS)
    for (const [round, askings] of rounds.entries()) {
      for (const [at, { text, expected, ordered = false }] of askings.entries()) {
        progress(`Asking ${engine.name}`, round * askings.length + at, rounds.length * askings.length)
        if (samples[at].some(isFinal)) continue
        const before = links.bytes
        const reply = await engine.ask({ text }, cap)
        const used = { milliseconds: cap * 1000, kilobytes: (links.bytes - before) / 1000, capped: false }
        if (reply.outcome === 'answered') {
          const fault = isSame(expected, readAnswer(reply.body), ordered) ? undefined : 'its answer is wrong'
          samples[at].push({ ...used, milliseconds: reply.milliseconds, fault })
        } else
          samples[at].push(reply.outcome === 'capped' ? { ...used, capped: true } : { ...used, fault: reply.reason })
        if (reply.outcome === 'answered') continue
        // A rival that was stopped at the cap starts afresh.
        await engine.ask(OPENING, OPENING_SECONDS)
        await links.quiet(cap)
      }
    }
  }).finally(() => links.stop())
  return samples.map(
    (all) =>
      all.find(isFinal) ?? {
        milliseconds: median(warm(all).map(({ milliseconds }) => milliseconds)),
        kilobytes: median(warm(all).map(({ kilobytes }) => kilobytes)),
        capped: false,
      },
  )
}

const cellsOf = ({ kilobytes, milliseconds, capped, fault }: Outcome, { roundTripMs }: Distance): string[] =>
  [kilobytes, milliseconds, milliseconds / roundTripMs].map((value) =>
    fault === undefined ? `${capped ? '>' : ''}${figure(value)}` : '-',
  )

async function compareAt(size: number, distance: Distance, outer: Bench): Promise<Comparison & { ours: Outcome[] }> {
  const bench = { ...outer, dir: join(outer.dir, String(size)) }
  await mkdir(bench.dir)
  bench.progress('Making the data and the answers', 0, 1)
  const data = await herbaria(size, bench.seed, bench.dir)
  const rounds = await withAnswers(
    times(bench.quick ? 1 : 4, () => data.draw()),
    data.translated,
  )
  const ours = await measure(new DistantPeers(bench, data.manifest, new SlowLinks(distance)), [], rounds, bench)
  const comunica = new DistantComunica(bench, new SlowLinks(distance))
  const theirs = await measure(comunica, data.translated, rounds, bench)

  const [questions] = rounds
  const faultsOf = (outcomes: Outcome[]): string[] =>
    outcomes.flatMap(({ fault }, at) => (fault === undefined ? [] : `${questions[at].name}: ${fault}`))
  const compared = [...questions.keys()].filter(
    (at) => (ours[at].fault ?? theirs[at].fault) === undefined && !(ours[at].capped && theirs[at].capped),
  )
  const ratio = (of: 'milliseconds' | 'kilobytes'): number =>
    geometricMean(compared.map((at) => theirs[at][of] / ours[at][of]))
  const rowsOf = (at: number): number => median(warm(rounds).map((round) => round[at].expected.length))
  return {
    ours,
    work: `${questions.length} questions on ${figure(data.specimens)} specimens, at ${data.manifest.peers.length} daemons that are ${distance.roundTripMs} ms and ${distance.bitsPerSecond / 1e6} Mbit/s apart`,
    rival: comunica.build,
    result: `${speedOf(ratio('milliseconds'))}, and it moves ${figure(ratio('kilobytes'))} times our bytes, over the ${compared.length} questions that can be compared`,
    detail: [
      ['Question', 'Rows', 'Our kB', 'ms', 'Round trips', "Comunica's kB", 'ms', 'Round trips'],
      ...questions.map(({ name }, at) => [
        name,
        figure(rowsOf(at)),
        ...cellsOf(ours[at], distance),
        ...cellsOf(theirs[at], distance),
      ]),
    ],
    notes: [
      'Round trips are the time over that of one round trip, so they include the work at both ends.',
      `A figure with ">" is what had been used at the cap of ${bench.cap} s, and counts as that.`,
      "Comunica's endpoints hold the facts already in the asker's terms, with no repeats, and do not compress their replies.",
      ...faultsOf(theirs).map((fault) => `Comunica, left out. ${fault}`),
    ],
    faults: faultsOf(ours),
  }
}

export async function benchWideArea(bench: Bench): Promise<Comparison[]> {
  if (bench.quick) return [await compareAt(30, { ...DISTANCE, roundTripMs: 2 }, bench)]
  const [small, large] = [await compareAt(1_500, DISTANCE, bench), await compareAt(15_000, DISTANCE, bench)]
  const growth = small.ours.flatMap((before, at) => {
    const after = large.ours[at]
    const isMeasured = [before, after].every(({ capped, fault }) => !capped && fault === undefined)
    return isMeasured ? after.kilobytes / before.kilobytes : []
  })
  return [
    small,
    large,
    {
      work: 'The same questions on ten times the specimens, with answers of about the same size',
      rival: 'Our own figures at the smaller size',
      result: `${figure(geometricMean(growth))} times the bytes, and at most ${figure(Math.max(...growth))} times, over the ${growth.length} questions that we answered at both`,
    },
  ]
}
