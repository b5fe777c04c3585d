/** Traqula's grammar of SPARQL 1.2, with ADJUST (SEP-0002), strings of any length, and decimals such as .5. */
import { createToken, LexerBuilder, ParserBuilder } from '@traqula/core'
import { sparql12ParserBuilder } from '@traqula/parser-sparql-1-2'
import { funcExpr2, lex as lex11 } from '@traqula/rules-sparql-1-1'
import { AstFactory, completeParseContext, gram, lex, type SparqlQuery } from '@traqula/rules-sparql-1-2'
import type { PrefixTable } from '../../../common/src/index.js'

/** The token at which the grammar failed. Its offset is NaN at the end of the text. */
export class Unexpected extends Error {
  constructor(readonly token: { image: string; startOffset: number }) {
    super()
  }
}

const CODE_POINT = String.raw`u[\dA-Fa-f]{4}|U[\dA-Fa-f]{8}`
const ESCAPE = String.raw`\\(?:["'\\bfnrt]|${CODE_POINT})`
const IN_IRI = String.raw`[^\x00-\x20"<>\\^\x60{|}]*`

// Traqula's patterns keep a place to backtrack to for each character, and run out of stack on a long string or IRI.
const IRI = new RegExp(String.raw`<${IN_IRI}(?:\\(?:${CODE_POINT})${IN_IRI})*>`)
const short = (quote: string): RegExp => {
  const plain = String.raw`[^${quote}\\\n\r]*`
  return new RegExp(`${quote}${plain}(?:${ESCAPE}${plain})*${quote}`)
}
const long = (quote: string): RegExp => {
  const [plain, three] = [String.raw`[^${quote}\\]*`, quote.repeat(3)]
  return new RegExp(`${three}${plain}(?:(?:${ESCAPE}|${quote}(?!${quote}${quote}))${plain})*${three}`)
}

function build(): (text: string, prefixes: PrefixTable) => SparqlQuery {
  const adjust = createToken({ name: 'BuiltInAdjust', pattern: /adjust/i, label: 'ADJUST' })
  const { tokenVocabulary } = LexerBuilder.create(lex.sparql12LexerBuilder)
    .addBefore(lex11.builtIn.langmatches, adjust)
    // Copies, since the rules know a token by a number that it was given when it was made.
    // Traqula wants a digit before the point.
    .replace({ ...lex11.terminals.decimal, PATTERN: /\d*\.\d+/ })
    .replace({ ...lex11.terminals.decimalPositive, PATTERN: /\+\d*\.\d+/ })
    .replace({ ...lex11.terminals.decimalNegative, PATTERN: /-\d*\.\d+/ })
    .replace({ ...lex.iriRef, PATTERN: IRI })
    .replace({ ...lex.stringLiteral1, PATTERN: short("'") })
    .replace({ ...lex.stringLiteral2, PATTERN: short('"') })
    .replace({ ...lex.stringLiteralLong1, PATTERN: long("'") })
    .replace({ ...lex.stringLiteralLong2, PATTERN: long('"') })
  const adjustCall = funcExpr2(adjust)
  const builtInCall: typeof gram.builtInCall = {
    name: 'builtInCall',
    impl: ($) => (context) =>
      $.OR3([{ ALT: () => gram.builtInCall.impl($)(context) }, { ALT: () => $.SUBRULE(adjustCall) }]),
  }
  const parser = ParserBuilder.create(sparql12ParserBuilder)
    .addRule(adjustCall)
    .patchRule(builtInCall)
    .build({
      tokenVocabulary,
      errorHandler: ([{ token }]) => {
        throw new Unexpected(token)
      },
      lexerConfig: { positionTracking: 'full' },
    })
  const astFactory = new AstFactory()
  return (text, prefixes) => parser.queryOrUpdate(text, completeParseContext({ astFactory, prefixes }))
}

let parser: ReturnType<typeof build> | undefined

export function parseTree(text: string, prefixes: PrefixTable): SparqlQuery {
  // Building the parser takes as long as a thousand parses, and a peer that only serves never needs one.
  return (parser ??= build())(text, prefixes)
}
