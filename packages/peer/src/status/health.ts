/** What a peer reports of itself, and what it finds wrong. */
import { existsSync, statfsSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { countMappings, cutPeersOf, nameOf, unprotectedIn, type Link } from '../../../federation/src/index.js'
import { levelOf } from '../../../somerdfs/src/index.js'
import type { Store } from '../../../store/src/index.js'
import { FILES } from '../folder/layout.js'
import { STATUS_MS } from '../limits.js'
import type { Member } from '../membership/member.js'
import type { Problem, Status } from '../types/status.js'
import type { Files } from '../writes/loaded-files.js'

const LOW_DISK_BYTES = 256 * 2 ** 20

function linkProblem({ name, problem, since, addresses }: Link): Problem {
  const remedy = problem.includes('ticket is not valid')
    ? `It no longer knows this peer, as after a restore. Join it again with a new ticket, or drop it with "somerdfs leave".`
    : problem.startsWith('another copy')
      ? 'Stop one of the two. A copy of a folder is the same peer: make a new one with "somerdfs init".'
      : problem.includes('is sealed-only')
        ? 'Upgrade the peer that seals nothing, or serve without --sealed-only.'
        : addresses.length === 0
          ? 'It only dials out, so start its daemon. If it is gone for good, drop it with "somerdfs leave".'
          : `It is being redialled. See that its daemon runs and that ${addresses[0]} can be reached. If it is gone for good, drop it with "somerdfs leave".`
  return {
    kind: 'link',
    text: `The link to ${name} has been down since ${since.toISOString()}: ${problem}. Answers that need it are incomplete.`,
    remedy,
  }
}

const copiesProblem = ({ name, copies, addresses }: Link): Problem => ({
  kind: 'copies',
  text:
    `Two copies of ${name} have been seen, first at ${copies.twoSince ?? ''}. ` +
    `The one that was last connected${addresses.length > 0 ? `, at ${addresses[0]},` : ''} may have stale data, so answers that use ${name} carry a warning.`,
  remedy: `Have its operator stop the wrong one, such as a restored backup. Then run "somerdfs settle" with this folder and ${name}.`,
})

function* folderProblems(dir: string): Generator<Problem> {
  const { bavail, bsize } = statfsSync(dir)
  if (bavail * bsize < LOW_DISK_BYTES) {
    const text = `The disk has ${Math.floor((bavail * bsize) / 2 ** 20)} MB left. A write that would not fit is refused.`
    yield { kind: 'disk', text, remedy: 'Free some space.' }
  }
  for (const file of process.platform === 'win32' ? [] : [FILES.key, FILES.token].map((name) => join(dir, name))) {
    if (existsSync(file) && (statSync(file).mode & 0o077) !== 0) {
      yield {
        kind: 'secret',
        text: `Other users of this machine may be able to read ${file}.`,
        remedy: 'Make it private with "chmod 600".',
      }
    }
  }
}

function* storeProblems({ failure, damage }: Store): Generator<Problem> {
  if (failure !== undefined) {
    const text = `A write failed, and the store takes no more: ${failure}.`
    yield { kind: 'disk', text, remedy: 'Mend that, then restart the daemon.' }
  }
  if (damage !== undefined) {
    const text = `The store is damaged: ${damage.fault}. What needs that part fails, and no more data is taken.`
    yield { kind: 'damage', text, remedy: 'Run "somerdfs verify" to see how to recover.' }
  }
}

function* memberProblems({ identity, mirroring, expulsions }: Membership): Generator<Problem> {
  for (const { name, problem, asOf } of mirroring.keeper.list()) {
    if (problem === undefined) continue
    const text = `The mirror of ${name} ${asOf === undefined ? 'is not whole yet' : `is as of ${asOf}`}: ${problem}.`
    yield { kind: 'mirror', text, remedy: 'It is being tried again. To give it up, run "somerdfs mirror remove".' }
  }
  for (const { peer, by } of expulsions.list().filter(({ blocked }) => !blocked)) {
    const isSelf = peer.id === identity.id
    yield {
      kind: 'expulsion',
      text: `${by.name} (${by.id}) asks every member to put out ${isSelf ? 'this peer' : `${peer.name} (${peer.id}), and this peer has not`}.`,
      remedy: isSelf
        ? `The members that follow ${by.name} have blocked this peer. Take it up with its operator.`
        : `To do so, run "somerdfs block". To follow ${by.name} from now on, run "somerdfs admin add".`,
    }
  }
  for (const name of expulsions.unresolved()) {
    const text = `The settings name "${name}" as an admin, and no one member within reach is called that.`
    yield { kind: 'admin', text, remedy: 'Give its id instead, which "somerdfs status" shows there.' }
  }
}

type Membership = Pick<
  Member,
  'identity' | 'addresses' | 'directory' | 'messenger' | 'ownership' | 'mirroring' | 'expulsions'
>

function problemsOf(member: Membership, store: Store, dir: string | undefined): Problem[] {
  const { directory, ownership } = member
  const down = directory.links.all().filter(({ channel }) => channel === undefined)
  return [
    ...storeProblems(store),
    ...(dir === undefined || !existsSync(dir) ? [] : folderProblems(dir)),
    ...down.map(linkProblem),
    ...directory.links.copied().map(copiesProblem),
    ...memberProblems(member),
    ...ownership.clashes.map(({ message }): Problem => ({
      kind: 'clash',
      text: `${message}. Both are asked about its terms.`,
      remedy: 'Run "somerdfs release" at one of them.',
    })),
  ]
}

export function statusOf(
  member: Membership,
  store: Store,
  files: Files,
  dir: string | undefined,
): Omit<Status, 'sameAs'> {
  const { name, id, namespaces, open } = member.identity
  const { schema, links } = member.directory
  // The counts come from the schema and the block headers, so that status works even if a block is damaged.
  const shared = [...schema.properties.values()].reduce((total, count) => total + count, 0)
  const all = store.read((view) => view.size)
  const axioms = [...schema.axioms()]
  const clauses = axioms.filter((axiom) => levelOf(axiom) === 'clauses').length
  const up = links.all().filter(({ channel }) => channel !== undefined).length
  return {
    ...{ name, id, namespaces: [...namespaces], open, addresses: member.addresses },
    triples: { shared, private: all - shared - clauses },
    axioms: axioms.length - clauses,
    mappings: countMappings(member.directory),
    clauses,
    files: files.list(),
    links: { up, down: links.all().length - up },
    direct: { to: member.messenger.direct.peers(), from: member.messenger.introductions.peers() },
    blocked: [...links.blocked.values()],
    bypasses: [...links.bypasses.values()].map(nameOf),
    sealedOnly: member.messenger.sealer.options.sealedOnly,
    unprotected: links.all().flatMap((link) => (link.seals === false ? nameOf(link) : [])),
    mirrors: member.mirroring.list(),
    admins: member.expulsions.admins(),
    expulsions: member.expulsions.list(),
    problems: problemsOf(member, store, dir),
  }
}

/** Nothing, if no other peer can be asked. */
export async function weakPointsOf(member: Member): Promise<Partial<Pick<Status, 'cutPeers' | 'unprotected'>>> {
  const { links, self } = member.directory
  if (links.bypasses.size === 0 && links.all().every(({ channel }) => channel === undefined)) return {}
  const census = await member.census(STATUS_MS)
  return { cutPeers: cutPeersOf(census, self), unprotected: unprotectedIn(census, member.messenger.sealer) }
}
