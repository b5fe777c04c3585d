/** XPath regular expressions (Functions and Operators, section 5.6) as JavaScript's. */
import { LRUCache } from 'lru-cache'

const NAME_START = String.raw`\p{L}_:`
const NAME = String.raw`\p{L}\p{N}\p{M}_:.\-`
/** Escapes that XPath reads differently, as the insides of a character class. Upper case is the complement. */
const CLASSES: Partial<Record<string, string>> = {
  d: String.raw`\p{Nd}`,
  w: String.raw`\p{L}\p{M}\p{N}\p{S}`,
  s: String.raw` \t\n\r`,
  i: NAME_START,
  c: NAME,
}

const literally = (character: string): string =>
  /\w/.test(character) ? character : `\\u{${character.codePointAt(0)?.toString(16) ?? ''}}`

/** To the syntax of the `v` flag, which has nested classes and subtraction as XPath does. */
function translate(pattern: string, ignoreSpaces: boolean): string {
  const tokens = pattern.match(/\\[pP]\{[^}]*\}|\\.|\[\^?|./gsu) ?? []
  /** Where each open class starts in the output. */
  const open: number[] = []
  let output = ''
  tokens.forEach((token, at) => {
    const inClass = open.length > 0
    if (token.startsWith('\\') && token.length > 1) {
      const letter = token.slice(1)
      const members = CLASSES[letter.toLowerCase()]
      if (members !== undefined) output += `[${letter === letter.toLowerCase() ? '' : '^'}${members}]`
      else output += /^[a-z0-9]/i.test(letter) ? token : literally(letter)
    } else if (token.startsWith('[') && (!inClass || tokens[at - 1] === '-')) {
      open.push(output.length)
      output += token
    } else if (!inClass) {
      if (token === ']') output += literally(token)
      else if (!(ignoreSpaces && /[ \t\n\r]/.test(token))) output += token
    } else if (token === ']') {
      open.pop()
      output += token
    } else if (token === '-' && tokens.at(at + 1)?.startsWith('[') === true) {
      const start = open[open.length - 1]
      output = `${output.slice(0, start)}[${output.slice(start)}]--`
    } else {
      const isRange = token === '-' && !tokens[at - 1].startsWith('[') && tokens[at + 1] !== ']'
      output += isRange ? token : Array.from(token, literally).join('')
    }
  })
  return output
}

const compiled = new LRUCache<string, RegExp | false>({ max: 256 })

/** A global expression, or undefined if the pattern or the flags are not valid. */
export function regex(pattern: string, flags: string): RegExp | undefined {
  const key = `${flags.length}/${flags}${pattern}`
  let found = compiled.get(key)
  if (found === undefined) compiled.set(key, (found = compile(pattern, flags)))
  return found === false ? undefined : found
}

function compile(pattern: string, flags: string): RegExp | false {
  if (!/^[smixq]*$/.test(flags)) return false
  const source = flags.includes('q') ? Array.from(pattern, literally).join('') : translate(pattern, flags.includes('x'))
  try {
    return new RegExp(source, `gv${['s', 'm', 'i'].filter((flag) => flags.includes(flag)).join('')}`)
  } catch {
    return false
  }
}

/** fn:replace. Undefined where XPath raises an error. */
export function replace(text: string, pattern: string, replacement: string, flags: string): string | undefined {
  const expression = regex(pattern, flags)
  if (expression === undefined || ''.search(expression) === 0) return undefined
  if (flags.includes('q')) return text.replace(expression, () => replacement)
  if (/[\\$]/.test(replacement.replace(/\\[\\$]|\$\d/g, ''))) return undefined

  let result = ''
  let end = 0
  for (const match of text.matchAll(expression)) {
    result += text.slice(end, match.index)
    result += replacement.replace(/\\(.)|\$(\d+)/g, (_, escaped: string | undefined, digits: string) => {
      if (escaped !== undefined) return escaped
      // Digits that would name a group that is not there are text.
      let length = digits.length
      while (length > 1 && Number(digits.slice(0, length)) >= match.length) length--
      return (match.at(Number(digits.slice(0, length))) ?? '') + digits.slice(length)
    })
    end = match.index + match[0].length
  }
  return result + text.slice(end)
}
