/** A relay that listens, alters, replays, drops and invents. The asker is `a`, the relay `b`, and `c` lies behind it. */
import { randomBytes } from 'node:crypto'
import sodium from 'libsodium-wrappers'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { Deadline } from '../../packages/common/src/index.js'
import { MAX_MEETINGS, MAX_NONCES } from '../../packages/federation/src/limits.js'
import { isSealed, Keys, seal, unseal } from '../../packages/federation/src/sealing/keys.js'
import { clock, ReplayGuard } from '../../packages/federation/src/sealing/replays.js'
import { newIdentity } from '../../packages/peer/src/folder/identity.js'
import { wire } from '../../packages/proto/src/index.js'
import { Failure } from '../../packages/transport/src/index.js'
import { answer, ask, network, ns, parsed, PREFIXES, update } from '../support/peers.js'
import { random, SEED, times } from '../support/random.js'
import { forget, intercept, linkOf, takeDown, tap, withoutDirectConnections } from './support.js'

const DATA = {
  a: 'b:Cup rdfs:subClassOf a:Cup .',
  b: '',
  c: 'c:Cup rdfs:subClassOf b:Cup . c:grail a c:Cup ; c:label "Kalyx" .',
}
const CUPS = 'SELECT ?x { ?x a a:Cup }'
const chain = async (data = DATA, links = 'a-b b-c') => withoutDirectConnections(await network(data, links, 'memory'))
const isFetch = ({ method }) => method === 'fetch'
const SUBCLASS = `${PREFIXES.rdfs}subClassOf`

test.each([0, 100, 2 ** 16 - 20, 2 ** 16, 300_000])(
  "the keys and a box of %i bytes are just libsodium's own",
  async (length) => {
    const [asker, holder] = await Promise.all(['a', 'b'].map((name) => newIdentity({ name, namespaces: [] })))
    const [asking, serving] = [
      (await Keys.of(asker)).sessionWith(holder.id, true),
      (await Keys.of(holder)).sessionWith(asker.id, false),
    ]
    const [ours, theirs] = [asker, holder].map(({ key }) =>
      sodium.crypto_sign_ed25519_pk_to_curve25519(key.publicKey.raw),
    )
    const secret = sodium.crypto_sign_ed25519_sk_to_curve25519(asker.key.raw)
    expect(asking).toEqual(sodium.crypto_kx_client_session_keys(ours, secret, theirs))
    const message = randomBytes(length)
    const envelope = seal(asking, message, 'request')
    const { nonce, box } = wire.envelope.decode(envelope)
    const expected = sodium.crypto_aead_xchacha20poly1305_ietf_encrypt(message, 'request', null, nonce, asking.sharedTx)
    expect([
      Buffer.compare(box, expected),
      Buffer.compare(unseal(serving, envelope, 'request').message, message),
    ]).toEqual([0, 0])
    // It cannot be turned back on its sender, or used for anything else.
    expect([unseal(asking, envelope, 'request'), unseal(serving, envelope, 'report')]).toEqual([undefined, undefined])
  },
)

describe('a relay', () => {
  test('reads no value, constant or fact of a query that passes through it', async () => {
    const { a, b } = await chain()
    const taken = tap(b)
    const query = 'SELECT ?x { ?x a a:Cup ; c:label ?l FILTER CONTAINS(?l, "Kaly") }'
    expect([await ask(a, query), await ask(a, 'SELECT ?l { c:grail ?p ?l FILTER isLiteral(?l) }')]).toEqual([
      ['c:grail'],
      ['"Kalyx"'],
    ])
    const { raw } = taken()
    expect(['Cup', 'Kaly', 'grail'].map((word) => raw.includes(word))).toEqual([true, false, false])
  })

  test('that changes any bit makes the answer incomplete, and never wrong', async () => {
    const { a, b, c } = await chain()
    const dice = random(SEED)
    const flip = (bytes) => {
      const [copy, at] = [Buffer.from(bytes), dice.below(bytes.length)]
      copy[at] ^= 1 << dice.below(8)
      return copy
    }
    await ask(a, CUPS)
    let isRequests
    intercept(b, c, async (request, send) => {
      if (isRequests && isFetch(request)) return send({ ...request, body: flip(request.body) })
      const reply = await send()
      return isRequests || reply.length === 0 ? reply : flip(reply)
    })
    for (let round = 0; round < 60; round++) {
      isRequests = round % 3 === 0
      if (round % 2 === 0) await forget(a)
      const { rows, missing } = await answer(a, CUPS)
      expect([rows, missing], `round ${round}`).toEqual([[], expect.arrayContaining(['c'])])
    }
  })

  test('cannot pass off its own reply as that of an earlier release, even after the asker restarts', async () => {
    const { a, b, c } = await chain()
    await ask(a, CUPS)
    const back = await (await takeDown(a, [b]))()
    const forged = wire.page.encode({ terms: ['urn:forged'], rows: [{ scan: 0, cells: [0] }], version: 1 })
    const sent = []
    intercept(b, c, (request, send) => {
      if (request.method === 'ask')
        return Promise.resolve(wire.echo.encode({ report: wire.findings.encode({ words: ['x'] }) }))
      return isFetch(request) && sent.push(request.body) ? Promise.resolve(forged) : send()
    })
    const { rows, run } = await answer(back, CUPS)
    expect([rows, run.incomplete.message]).toEqual([[], expect.stringContaining('c could not be heard under seal')])
    const route = [b, c].map(({ identity }) => identity.id)
    await expect(
      back.member.messenger.request(route, 'fetch', {}, { deadline: new Deadline(5_000) }),
    ).rejects.toMatchObject({ code: 'unsealed' })
    expect([sent.length > 0, sent.every(isSealed)]).toEqual([true, true])
  })

  test('cannot make the asker forget that a peer seals, by a flood of new ids', async () => {
    const { a, b, c } = await chain()
    await ask(a, CUPS)
    const { meetings } = a.member.directory
    for (let at = 0; at <= MAX_MEETINGS; at++) meetings.note(`invented ${at}`, 'way')
    const { sealer } = (await (await takeDown(a, [b]))()).member.messenger
    expect([sealer.meetings.get(c.identity.id), sealer.takesUnsealedFrom(c.identity.id)]).toEqual([undefined, false])
  })

  test('cannot ask in the name of a peer behind it', async () => {
    const { a, b, c } = await chain()
    await ask(a, CUPS)
    const request = { method: 'fetch', body: wire.fetch.encode({}), origin: a.identity.id }
    await expect(linkOf(b, c).channel.call(request, { deadline: new Deadline(5_000) })).rejects.toMatchObject({
      code: 'unsealed',
    })
  })

  test('cannot have a request served twice, even after the holder restarts', async () => {
    const { a, b, c } = await chain()
    const captured = []
    intercept(b, c, (request, send) => (isFetch(request) && captured.push(request), send()))
    await ask(a, CUPS)
    const replayAt = async (holder) => {
      const served = vi.fn(() => Promise.resolve({}))
      holder.member.messenger.serve('fetch', served)
      await linkOf(b, holder).channel.call(captured[0], { deadline: new Deadline(5_000) })
      return served.mock.calls.length
    }
    expect([await replayAt(c), await replayAt(await (await takeDown(c, [b]))())]).toEqual([0, 0])
  })

  test.each(['fetch', 'ask'])('cannot give an earlier reply to a later %s', async (method) => {
    const { a, b, c } = await chain()
    let earlier
    intercept(b, c, async (request, send) => (request.method === method ? (earlier ??= await send()) : send()))
    expect(await ask(a, CUPS)).toEqual(['c:grail'])
    await update(c, 'DELETE DATA { c:grail a c:Cup } ; INSERT DATA { c:mug a c:Cup }')
    await forget(a)
    const { rows, missing, run } = await answer(a, CUPS)
    expect([rows, missing, run.incomplete.message]).toEqual([[], ['c'], expect.stringContaining('altered a message')])
  })

  test('cannot have a search answered under another logic', async () => {
    const { a, b, c } = await chain({ ...DATA, c: `${DATA.c} c:Mug rdfs:subClassOf c:Cup . c:mug a c:Mug .` })
    intercept(b, c, async (request, send) => {
      if (request.method !== 'ask') return send()
      await send({ ...request, body: wire.ask.encode({ ...wire.ask.decode(request.body), logic: 'none' }) })
      return send()
    })
    expect(await ask(a, CUPS)).toEqual(['c:grail', 'c:mug'])
  })

  test('that drops a peer further on from a census is noticed', async () => {
    const { a, b, c } = await chain({ ...DATA, d: 'd:x d:p "far" .' }, 'a-b b-c c-d')
    intercept(b, c, async (request, send) =>
      request.method === 'census' ? wire.echo.encode({ report: wire.echo.decode(await send()).report }) : send(),
    )
    const { rows, missing } = await answer(a, 'SELECT ?x { ?x ?p "far" }')
    expect([rows, missing]).toEqual([[], ['behind c']])
  })

  test('cannot rename a peer behind it', async () => {
    const { a, b, c } = await chain()
    linkOf(b, c).name = 'a museum of good repute'
    expect(await ask(a, CUPS, { sources: true })).toEqual(['c:grail "c"'])
  })

  describe('that says a peer is down', () => {
    const cutOff = (b, c) => intercept(b, c, () => Promise.reject(new Failure('down', linkOf(b, c))))
    const LABELS = 'SELECT ?l { ?x c:label ?l }'

    test('cannot say that it had nothing', async () => {
      const { a, b, c } = await chain()
      await ask(a, LABELS)
      cutOff(b, c)
      const { summary } = linkOf(a, b).profile
      const link = linkOf(b, c)
      for (const forged of [
        { summary, empty: true },
        { summary, empty: true, signature: undefined },
      ]) {
        link.setProfile({ ...link.profile, ...forged })
        await forget(a)
        expect((await answer(a, LABELS)).missing).toEqual(['c'])
      }
    })

    test('cannot have an invented peer of an earlier release say so', async () => {
      const { a, b, c } = await chain()
      await ask(a, LABELS)
      const invented = { id: (await newIdentity({ name: 'old', namespaces: [] })).id, name: 'old' }
      const absent = [{ peer: { id: c.identity.id, name: 'c' }, empty: true, links: [invented.id] }]
      const echo = wire.echo.encode({ report: wire.presence.encode({ present: true, absent }) })
      intercept(b, c, ({ method }) =>
        method === 'census'
          ? Promise.resolve(wire.echo.encode({ branches: [{ peer: invented, echo }] }))
          : Promise.reject(new Failure('down')),
      )
      await forget(a)
      expect((await answer(a, 'SELECT ?x { ?x ?p "Kalyx" }')).missing).toContain('c')
    })

    test('cannot show what it signed before it had anything', async () => {
      const { a, b, c } = await chain({ a: '', b: '', c: '' })
      const { profile } = linkOf(b, c)
      await update(c, 'INSERT DATA { c:grail c:label "Kalyx" }')
      await ask(a, LABELS)
      cutOff(b, c)
      linkOf(b, c).setProfile(profile)
      await forget(a)
      expect((await answer(a, LABELS)).missing).toEqual(['c'])
    })
  })
})

describe("a copy of a mapping is provably its author's", () => {
  const WITH_SPOON = { ...DATA, a: `${DATA.a} a:cup a c:Cup . a:spoon a c:Spoon .`, c: 'c:Cup rdfs:subClassOf b:Cup .' }
  const FORGED = [`${ns('c')}Spoon`, SUBCLASS, `${ns('b')}Cup`]
  const forge = (b, c) => {
    const link = linkOf(b, c)
    link.setProfile({ ...link.profile, mappings: [...link.profile.mappings, FORGED] })
    b.member.directory.schema.copy({ id: link.id, name: link.name }, link.profile.mappings)
  }

  test('a true one costs no message of its own', async () => {
    const { a } = await chain()
    const sent = vi.spyOn(a.member.messenger, 'request')
    await ask(a, CUPS)
    expect(sent.mock.calls.map(([, method]) => method)).toEqual(['ask', 'fetch'])
  })

  test("nor does a copy of the asker's own", async () => {
    const { a } = await chain({ ...DATA, a: `${DATA.a} a:Mug rdfs:subClassOf b:Cup .` })
    const sent = vi.spyOn(a.member.messenger, 'request')
    await ask(a, 'SELECT ?x { ?x a b:Cup }')
    await ask(a, CUPS)
    expect(sent.mock.calls.map(([, method]) => method)).not.toContain('census')
  })

  test('a forged one is not used while its author is up', async () => {
    const { a, b, c } = await chain(WITH_SPOON)
    forge(b, c)
    expect(await ask(a, CUPS)).toEqual(['a:cup'])
  })

  test('a true one cannot be cited for another step', async () => {
    const { a, b, c } = await chain(WITH_SPOON)
    const { schema } = b.member.directory
    const against = schema.against.bind(schema)
    schema.against = (...given) =>
      against(...given).flatMap((clause) => [
        clause,
        { ...clause, literals: clause.literals.map((each) => each.replace(`${ns('c')}Cup`, `${ns('c')}Spoon`)) },
      ])
    expect([await ask(a, CUPS), linkOf(b, c).profile.mappings.length]).toEqual([['a:cup'], 1])
  })

  test('while its author is down, a true one is used and a forged one is not', async () => {
    const { a, b, c } = await chain(WITH_SPOON)
    await ask(a, CUPS)
    await takeDown(c, [b])
    const { patterns } = await a.explain(parsed(a, CUPS), {})
    expect([JSON.stringify(patterns).includes('"c"'), (await answer(a, CUPS)).rows]).toEqual([
      true,
      [[`<${ns('a')}cup>`]],
    ])
    forge(b, c)
    await forget(a)
    const { rows, missing } = await answer(a, CUPS)
    expect([rows.flat().includes(`<${ns('a')}spoon>`), missing]).toEqual([false, ['c']])
  })
})

describe('clocks', () => {
  test.each([-3_600_000, 3_600_000])('that are %i ms apart cost one more request, once', async (apart) => {
    const { a, b, c } = await chain()
    const { sealer } = c.member.messenger
    const [serve, now] = [sealer.serve.bind(sealer), performance.now.bind(performance)]
    // The asker's clock is off whenever the holder is not serving.
    let isServing = false
    const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + (isServing ? 0 : apart))
    onTestFinished(() => spy.mockRestore())
    let requests = 0
    sealer.serve = async (...given) => {
      ;[isServing, requests] = [true, requests + 1]
      return serve(...given).finally(() => (isServing = false))
    }
    const route = [b, c].map(({ identity }) => identity.id)
    for (let asked = 0; asked < 3; asked++)
      await a.member.messenger.request(route, 'locate', {}, { deadline: new Deadline(2 ** 24) })
    expect(requests).toBe(4)
  })

  test('a nonce that has been forgotten is still refused', () => {
    const guard = new ReplayGuard()
    const requests = times(MAX_NONCES + 1, (at) => [Buffer.from(String(at)), clock()])
    expect(requests.filter((each) => guard.admits(...each)).length).toBeGreaterThan(MAX_NONCES - 10)
    expect([requests.some((each) => guard.admits(...each)), guard.admits(Buffer.from('new'), clock())]).toEqual([
      false,
      true,
    ])
  })
})
