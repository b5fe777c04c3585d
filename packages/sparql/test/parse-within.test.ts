import { expect, test } from 'vitest'
import { random, SEED, times } from '../../../test/support/random.js'
import { Allowance, Pace } from '../../common/src/index.js'
import { parse, parseWithin } from '../src/index.js'

const within = (text, megabytes, signal) => parseWithin(text, {}, new Pace(signal, new Allowance(megabytes, null)))

/** With the blank nodes that have no label numbered in order of appearance. */
function canonical({ steps }) {
  const numbers = new Map()
  return JSON.stringify(steps).replace(
    /_:g_[\d_]+/g,
    (label) => numbers.get(label) ?? numbers.set(label, `_:${numbers.size}`).get(label),
  )
}

function randomUpdate({ below, pick, chance }) {
  const terms = [
    '1',
    '1.5',
    '"a . } b"',
    "'''\n. GRAPH {'''",
    '"x"@graph',
    'p:a.b',
    'p:graph',
    'p:a\\.',
    '<urn:x#.>',
    '[]',
  ]
  const triple = (blanks) => {
    const object = pick(blanks ? [...terms, '_:same', '[ p:q 1 ]', '( 1 2 )', '2 {| p:sure 1 |}'] : terms.slice(0, -1))
    return `p:s${below(1000)} p:p ${object}${pick([' . ', ' .\r', ' .# } .\n', ' ; p:q 3 .\n'])}`
  }
  const block = (verb, blanks) => {
    const triples = (most) => times(below(most), () => triple(blanks)).join('')
    const graph = () =>
      `${pick(['GRAPH', 'graph'])} p:g${below(3)} { ${triples(pick([3, 900]))} }${pick([' ', ' . ', '.'])}`
    return `${verb} DATA {\n${times(4, () => (chance(0.5) ? graph() : triples(700))).join('')} }`
  }
  return `BASE <urn:a:> PREFIX p: <urn:p:> ${block('DELETE', false)} ; CLEAR GRAPH p:base ;
    PREFIX p: <urn:other:> ${block('insert', true)} ; DELETE WHERE { ?s p:p 1 . ?s p:q 2 }`
}

test('a long update means in pieces what it means whole, and a fault in it has the same place', async () => {
  const dice = random(SEED)
  for (let round = 0; round < 3; round++) {
    const text = randomUpdate(dice)
    expect(canonical(await within(text)) === canonical(parse(text)), `round ${round}`).toBe(true)
    const at = text.indexOf(' p:p ', dice.below(text.length - 100))
    const faulty = `${text.slice(0, at)} no:p${text.slice(at + 4)}`
    const { message } = await Promise.resolve(faulty)
      .then(parse)
      .catch((error) => error)
    expect(message).toMatch(/^line \d+, column \d+: unknown prefix/)
    await expect(within(faulty)).rejects.toThrow(message)
  }
})

test('data needs memory for its triples, and not for a syntax tree of them', async () => {
  const triples = times(20_000, (at) => `<urn:s${at}> <urn:p> ${at} .`).join('\n')
  expect((await within(`INSERT DATA { ${triples} }`, 16)).steps[0].insert).toHaveLength(20_000)
  await expect(within(`ASK { ${triples} }`, 16)).rejects.toThrow('--max-memory')
})

test('a long query is parsed in another thread, which can be stopped', async () => {
  const values = (count) => `SELECT * { VALUES ?v { ${times(count, String).join(' ')} } }`
  await expect(within(values(300_000), Infinity, AbortSignal.timeout(500))).rejects.toThrow('timeout')
  expect(await within(values(5_000))).toEqual(parse(values(5_000)))
  await expect(within(`${values(5_000)}\n\n  LIMIT ?x`)).rejects.toThrow('line 3, column 9')
})

test('a short text that would expand into a huge request is refused', async () => {
  const [long, objects] = ['x'.repeat(100_000), times(4_000, String)]
  await expect(
    within(`PREFIX p: <urn:${long}> ASK { ?s ?p p:${objects.slice(0, 99).join(', p:')} }`, 256),
  ).rejects.toThrow('its prefixes')
  await expect(within(`INSERT DATA { <urn:${long}> <urn:p> ${objects.join(', ')} }`, 256)).rejects.toThrow(
    '--max-memory',
  )
})

test('a chain of thousands of alternatives is taken, and one too deep to evaluate is refused at once', async () => {
  const chain = (operator, count) =>
    `ASK { FILTER (${times(count, (at) => `?o = ${at}`)
      .map((each) => `(${each})`)
      .join(operator)}) }`
  expect((await within(chain('||', 5_000))).where.condition.name).toBe('||')
  await expect(within(chain('+', 5_000))).rejects.toThrow('thousands of operators')
})

test('comments and spaces count towards the memory that a text needs', async () => {
  for (const filler of ['#\n'.repeat(100_000), ' '.repeat(4_000_000)])
    await expect(within(`ASK { ${filler} }`, 16)).rejects.toThrow('--max-memory')
})
