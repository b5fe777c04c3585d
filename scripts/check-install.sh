#!/usr/bin/env bash
# Installs the package in an empty folder, from a tarball or from this repository's git URL, and uses it there:
# the command, the web page, the library, and the library's types.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

case "${1:-tarball}" in
  tarball) (cd "$root" && npm pack --silent --pack-destination "$work" >/dev/null) && source=$(ls "$work"/*.tgz) ;;
  git) source="git+file://$root" ;;
  *) echo "usage: $0 [tarball|git]" >&2 && exit 2 ;;
esac

mkdir "$work/app" && cd "$work/app"
echo '{ "private": true, "type": "module" }' >package.json
npm install --loglevel=error --no-audit --no-fund "$source"

npx --no-install somerdfs demo --once >demo.txt
grep -q 'emerald-green' demo.txt

somerdfs=node_modules/.bin/somerdfs
$somerdfs init peer >/dev/null
url=$($somerdfs serve peer --detach --http 127.0.0.1:0 --json | node -p 'JSON.parse(fs.readFileSync(0)).url')
node "$root/scripts/check-page.js" "$url" || failed=yes
$somerdfs stop peer >/dev/null
[ -z "${failed:-}" ]

npx --no-install somerdfs simulate --peers 3 --queries 1 --report report.html >/dev/null

cat >use.ts <<'TS'
import { createPeer, type Peer } from 'somerdfs'
import { createNetwork } from 'somerdfs/deca'

const { clauses } = await createNetwork({ a: ['-a:x a:y'] }).consequences('a', 'a:x')
if (clauses.length !== 2) throw new Error('somerdfs/deca gave a wrong answer')

const peer: Peer = await createPeer({ name: 'museum' })
await peer.queryVoid('INSERT DATA { <urn:vase> a <urn:Artwork> }')
for await (const row of await peer.queryBindings('SELECT ?x { ?x a <urn:Artwork> }')) console.log(row.get('x')?.value)
// @ts-expect-error -- the types are real ones, so a wrong option is caught
await peer.queryBoolean('ASK {}', { entailment: 'all' }).catch(() => undefined)
await peer.stop()
TS
"$root/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --types node use.ts
[ "$(node use.js)" = 'urn:vase' ]
echo "Installed from ${1:-tarball}: the command, the page, the library and its types work."
