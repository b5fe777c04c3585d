/** A first look: the heritage network of examples/, one question, and the reason for its answer. */
import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { counted, IncompleteAnswerError } from '../../../common/src/index.js'
import { describeExplanation, expectQuery } from '../../../peer/src/index.js'
import { columns, print, untilInterrupted } from '../terminal/terminal.js'
import { withNetwork } from './daemon.js'

const EXAMPLE = join(dirname(createRequire(import.meta.url).resolve('somerdfs/package.json')), 'examples', 'heritage')

const indented = (text: string): string => text.trimEnd().replace(/^(?=.)/gm, '  ')

export function demo({ once = false, http }: { once?: boolean; http?: string }): Promise<void> {
  return withNetwork(join(EXAMPLE, 'network.json'), { http }, async (cluster, [{ name, url, token }]) => {
    const peers = [...cluster.peers.values()]
    const [asker] = peers
    print(`${counted(peers.length, 'peer')} are up, each with its own data in its own vocabulary:\n`)
    const facts = peers.map((peer) => {
      const [{ triples, axioms }, links] = [peer.status(), peer.peers().map((link) => link.name)]
      return [peer.identity.name, counted(triples.shared - axioms, 'fact'), `linked to ${links.join(', ')}`]
    })
    print(columns(facts, '  '))

    const text = readFileSync(join(EXAMPLE, 'hazards.rq'), 'utf8')
    print(`\nThe ${name} asks, in its own terms:\n\n${indented(text)}\n`)
    const query = expectQuery(asker.parse(text))
    const explanation = await asker.explain(query, {})
    if (!explanation.complete) throw new IncompleteAnswerError(explanation.missing)
    print(indented(explanation.preview))

    const alone = await Promise.all(peers.map(async (peer) => (await peer.explain(query, { local: true })).rows))
    print(
      `\nAsked alone, the ${peers.length} peers give ${counted(
        alone.reduce((a, b) => a + b),
        'row',
      )} between them.`,
    )
    print('These are the rewritings that found something, and who stated each step:\n')
    const patterns = explanation.patterns.map(({ pattern, rewritings }) => ({
      pattern,
      rewritings: rewritings.filter((rewriting) => rewriting.peers.some(({ rows }) => rows > 0)),
    }))
    print(indented(describeExplanation({ ...explanation, patterns, plan: undefined })))

    if (once) return
    print(`\nThe network is still running; Ctrl-C stops it. To ask it something else:\n`)
    print(
      `  curl ${url}/sparql -H 'Accept: text/plain' --data-urlencode 'query=SELECT * { ?x a agency:HeritageItem }'\n`,
    )
    print(`To change its data and mappings from its web page, open ${url}/#token=${token}\n`)
    print(`The ${name}'s web page is at ${url}`)
    await untilInterrupted()
  })
}
