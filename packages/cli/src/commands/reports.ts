/** status, peers, clauses, export and token. */
import type { Command } from 'commander'
import { counted, printable } from '../../../common/src/index.js'
import { readToken, type LinkReport, type Status } from '../../../peer/src/minimal.js'
import { printBody } from '../client/client.js'
import { withPeer } from '../client/connect.js'
import { command, JSON_OPTION, type Reporting } from '../terminal/options.js'
import { columns, print, printJson } from '../terminal/terminal.js'
import { describeMirrors } from './mirrors.js'

const MOST_CUT_PEERS = 5
const UNPROTECTED =
  'A relay could read or alter what passes to and from the peers that are not protected. Have them upgraded.'

/** A label, and a line for each value. */
const section = (label: string, values: string[]): string[][] =>
  (values.length > 0 ? values : ['none']).map((value, at) => [at === 0 ? label : '', printable(value)])

function describeStatus(status: Status, url: string | undefined): string {
  const { triples, links } = status
  const linked = links.up + links.down
  // A daemon of an earlier release reports none.
  const { to = [], from = [] } = (status as Partial<Status>).direct ?? {}
  const direct = [...to.map(({ name }) => `to ${name}`), ...from.map(({ name }) => `from ${name}`)]
  const {
    bypasses = [],
    unprotected = [],
    cutPeers = [],
    admins = [],
    expulsions = [],
    mirrors,
  } = status as Partial<Status>
  const ifAny = (label: string, values: string[]): string[][] => (values.length > 0 ? section(label, values) : [])
  const table = columns([
    ['Name', status.name],
    ['Id', status.id],
    ...section('Namespaces', status.namespaces),
    ['Daemon', url === undefined ? 'not running' : `running at ${url}`],
    ...(url === undefined ? [] : section('Addresses', status.addresses)),
    ['Joining', status.open ? 'open to anyone who can reach it' : 'by ticket'],
    ['Links', url === undefined || linked === 0 ? String(linked) : `${links.up} up, ${links.down} down`],
    ...ifAny('Direct', direct),
    ...ifAny(
      'Bypasses',
      bypasses.map(({ name }) => `to ${name}`),
    ),
    ...ifAny('Sealing', status.sealedOnly ? ['sealed-only'] : []),
    ...ifAny(
      'Not protected',
      unprotected.map(({ name, id }) => `${name} (${id})`),
    ),
    ...ifAny('Mirrors', mirrors ? describeMirrors(mirrors) : []),
    ['Shared', `${counted(triples.shared, 'triple')}, ${counted(status.axioms, 'axiom')} among them`],
    ...(status.mappings > 0 ? [['Mappings', String(status.mappings)]] : []),
    ...(status.clauses > 0 ? [['Clauses', String(status.clauses)]] : []),
    ['Private', counted(triples.private, 'triple')],
    ...section(
      'Files',
      status.files.map(({ path, triples: count }) => `${path} (${counted(count, 'triple')})`),
    ),
    ...ifAny(
      'Admins',
      admins.map(({ name, id }) => `${name} (${id})`),
    ),
    ...ifAny(
      'Expelled',
      expulsions.map(({ peer, by }) => `${peer.name}, by ${by.name}`),
    ),
    ...ifAny(
      'Blocked',
      status.blocked.map(({ name, id }) => `${name} (${id})`),
    ),
  ])
  const problems = status.problems.map(({ text, remedy }) => `! ${printable(text)}\n  ${printable(remedy)}`)
  const warnings = [
    ...(unprotected.length > 0 ? [UNPROTECTED] : []),
    ...cutPeers
      .slice(0, MOST_CUT_PEERS)
      .map(({ name, cutsOff, suggestion: [one, other] }) =>
        printable(
          `The loss of ${name} would cut off ${counted(cutsOff, 'peer')}. Link ${one.name} with ${other.name}.`,
        ),
      ),
  ]
  const advice = warnings.length > 0 ? [warnings.map((text) => `Warning: ${text}`).join('\n')] : []
  return [table, ...advice, ...(problems.length > 0 || url === undefined ? problems : ['Nothing is wrong.'])].join(
    '\n\n',
  )
}

function describeLinks(links: LinkReport[]): string {
  if (links.length === 0) return 'No links yet. Make one with "somerdfs invite" or "somerdfs join".'
  const rows = links.map(({ name, id, up, problem = '', mappings, namespaces, addresses }) => [
    links.some((other) => other.name === name && other.id !== id) ? `${name} (…${id.slice(-6)})` : name,
    up ? 'up' : `down: ${problem}`,
    `${mappings.ours} ours, ${mappings.theirs} theirs`,
    namespaces.join(' '),
    addresses.at(0) ?? 'dials us',
  ])
  return columns([['Peer', 'Link', 'Mappings', 'Namespaces', 'Address'], ...rows.map((row) => row.map(printable))])
}

export function addReportCommands(root: Command): void {
  command(
    root,
    'status <dir>',
    "Show a peer's identity, data and state, what is wrong with it, and what to do.",
    'status museum',
  )
    .option(...JSON_OPTION)
    .action((dir: string, { json }: Reporting) =>
      withPeer(dir, 'alone', async (client, served) => {
        const [status, url] = [await client.json<Status>('/status'), served ? client.url : undefined]
        // Without a daemon no link has been dialled.
        status.problems = status.problems.filter(({ kind }) => served || kind !== 'link')
        if (json) printJson({ ...status, running: served, url })
        else print(describeStatus(status, url))
      }),
    )

  command(root, 'peers <dir>', "List a peer's links and their health.", 'peers museum')
    .option(...JSON_OPTION)
    .action(async (dir: string, { json }: Reporting) => {
      const peers = await withPeer(dir, 'linked', (client) => client.json<LinkReport[]>('/links'))
      if (json) printJson({ peers })
      else print(describeLinks(peers))
    })

  command(root, 'clauses <dir>', "Print a peer's schema and mappings as propositional clauses.", 'clauses museum')
    .option(...JSON_OPTION)
    .action((dir: string, { json }: Reporting) => {
      const headers = { Accept: json ? 'application/json' : 'text/plain' }
      return withPeer(dir, 'linked', async (client) => printBody(await client.call('/clauses', { headers })))
    })

  command(
    root,
    'export <dir>',
    "Print a peer's own data as N-Quads. Its private graphs are included.",
    'export museum > museum.nq',
  ).action((dir: string) => withPeer(dir, 'alone', async (client) => printBody(await client.call('/export'))))

  command(root, 'token <dir>', 'Print the token that a write over HTTP needs.', 'token museum').action((dir: string) =>
    print(readToken(dir)),
  )
}
