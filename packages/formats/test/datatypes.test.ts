import { expect, test } from 'vitest'
import { literalKey, XSD } from '../../common/src/index.js'
import { isIllTyped } from '../src/reading/datatypes.js'
import { read } from './support.js'

test('a lenient reading gives the line of an ill-typed literal too', async () => {
  for (const name of ['a.nt', 'a.ttl']) {
    const { firstIllTyped } = await read(name, `\n<urn:a> <urn:p> "x"^^<${XSD}int> .\n\n`, { lenient: true })
    expect(firstIllTyped).toBe(`${name}, line 2: "x"^^xsd:int`)
  }
})

test.each([
  [
    'date',
    '1835-01-01|0000-02-29|-0044-03-15Z|12000-02-29+14:00',
    'ca. 1835-01-01|1835|1900-02-29|1835-04-31|835-01-01|01835-01-01|1835-01-01+14:01| 1835-01-01|',
  ],
  [
    'dateTime',
    '2020-02-29T24:00:00|2020-01-01T00:00:59.999-05:00',
    '2020-01-01|2020-01-01T24:00:01|2020-01-01 10:00:00|2020-01-01T10:00|2020-01-01T23:59:60',
  ],
  ['dateTimeStamp', '2020-01-01T00:00:00Z', '2020-01-01T00:00:00'],
  ['time', '00:00:00|13:20:00.5Z', '1:00:00|25:00:00'],
  ['gYear', '1835|-13800000000|0000', '835|+1835|1835-01|1830s'],
  ['gYearMonth', '1835-12', '1835-13'],
  ['gMonthDay', '--02-29', '--02-30|02-01'],
  ['gMonth', '--12', '--12--'],
  ['gDay', '---31', '---32'],
  ['duration', 'P1Y|-P1Y2M3DT4H5M6.7S|PT0S', 'P|PT|P1YT|P1S|P-1Y|P1.5Y|P1W'],
  ['yearMonthDuration', 'P1Y2M', 'P1D'],
  ['dayTimeDuration', 'P1DT1M', 'P1M'],
  ['boolean', 'true|0', 'True|yes'],
  ['integer', '-0|+007', '1.0|1,000|1e3|1\n|'],
  ['decimal', '1.|.5|-1', '.|1e3|1,5|NaN'],
  ['double', '1e3|-.5E-2|+INF|NaN', 'inf|-NaN|e3|0x10'],
  ['byte', `-128|127|${'0'.repeat(40)}127`, `128|-129|${'0'.repeat(40)}128`],
  ['long', '9223372036854775807', `9223372036854775808|${'1'.repeat(40)}`],
  ['unsignedInt', '-0|4294967295', '-1|4294967296'],
  ['positiveInteger', '9'.repeat(40), `0|-${'9'.repeat(40)}`],
  ['hexBinary', '|0aFF', 'abc|zz'],
  ['base64Binary', '|QQ==|QU I=|QUJD', 'Q|QR==|QUJ=| QUJD'],
  ['language', 'en|zh-Hant-TW', 'en_US|zh-classical|en-|1a|'],
  ['token', '|a b', ' a|a  b|a\tb'],
  ['NCName', 'é-1', '1a|a:b'],
])('xsd:%s has the lexical space of XML Schema 1.1', (name, good, bad) => {
  const texts = [...good.split('|'), ...bad.split('|')]
  expect(texts.filter((text) => isIllTyped(literalKey(text, XSD + name)))).toEqual(bad.split('|'))
})

test.each([
  [
    'a.ttl',
    `@prefix xsd: <${XSD}> . <urn:a> <urn:p> "x"^^<urn:own>, 1,\n"ca. 1835"^^xsd:date .\n<urn:b> <urn:p> "ca. 1835"^^xsd:date .`,
  ],
  [
    'a.jsonld',
    `[{"@id": "urn:a", "urn:p": ["x", 1,\n{"@value": "ca. 1835", "@type": "${XSD}date"},\n{"@value": "?", "@type": "${XSD}int"}]}]`,
  ],
])('ill-typed literals in %s are loaded and counted, and the first is shown', async (name, text) => {
  const { quads, illTyped, firstIllTyped } = await read(name, text)
  expect([quads.length, illTyped, firstIllTyped]).toEqual([4, 2, `${name}, line 2: "ca. 1835"^^xsd:date`])
})
