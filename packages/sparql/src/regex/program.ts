/** Compiles a pattern to instructions for the matcher. */
import { entry, limitReached } from '../../../common/src/index.js'
import { membership } from './characters.js'
import { lengthsOf, type Node, type Syntax } from './syntax.js'

/** Tries `first`, and `second` if that leads to no match. Forks are numbered, so that visits can be recorded. */
interface Fork {
  type: 'fork'
  first: number
  second: number
  number: number
}

export type Instruction =
  | Fork
  /** Each test is compiled when it is first needed. */
  | { type: 'character'; test: () => (code: number) => boolean }
  | { type: 'anchor'; expression: RegExp }
  | { type: 'jump'; to: number }
  /** `save` puts the position in a register, and `progress` fails if the position is still that. */
  | { type: 'save' | 'progress'; register: number }
  | { type: 'reference'; index: number }
  /** Its body follows it, and ends with `accept`. `reach` is the most UTF-16 units that the body can match. */
  | { type: 'look'; behind: boolean; negated: boolean; reach: number; next: number }
  | { type: 'accept' }

export interface Program {
  instructions: Instruction[]
  forks: number
  /** Group n has registers 2n and 2n + 1, for its start and its end. Those of loops come after. */
  registers: number
}

/** A counted repeat is unrolled, so `(a{1000}){1000}` exceeds this. */
const MAX_INSTRUCTIONS = 200_000

export function programOf({ root, groups, ignoreCase }: Syntax): Program {
  const program: Program = { instructions: [], forks: 0, registers: 2 * groups + 2 }
  const { instructions } = program
  const shared = new Map<Node, Instruction>()
  const anchors = new Map<string, RegExp>()
  const lengths = new Map<Node, [number, number]>()
  const measured = (node: Node): [number, number] => entry(lengths, node, () => lengthsOf(node))
  let written = 0

  function fork(): Fork {
    const added: Fork = { type: 'fork', first: instructions.length + 1, second: 0, number: program.forks++ }
    instructions.push(added)
    return added
  }

  function choice(parts: Node[]): void {
    const exits = parts.slice(0, -1).map((part) => {
      const [branch, exit] = [fork(), { type: 'jump' as const, to: 0 }]
      write(part)
      branch.second = instructions.push(exit)
      return exit
    })
    write(parts[parts.length - 1])
    for (const exit of exits) exit.to = instructions.length
  }

  function repeat({ body, least, most, greedy }: Node & { type: 'repeat' }): void {
    for (let count = 0; count < least; count++) write(body)
    // An optional round that matches nothing is refused, or a loop would never end.
    const register = measured(body)[0] === 0 ? program.registers++ : undefined
    const forks: Fork[] = []
    const start = instructions.length
    while (forks.length < (most === Infinity ? 1 : most - least)) {
      forks.push(fork())
      if (register !== undefined) instructions.push({ type: 'save', register })
      write(body)
      if (register !== undefined) instructions.push({ type: 'progress', register })
    }
    if (most === Infinity) instructions.push({ type: 'jump', to: start })
    for (const each of forks)
      [each.first, each.second] = greedy ? [each.first, instructions.length] : [instructions.length, each.first]
  }

  function write(node: Node): void {
    if (Math.max(++written, instructions.length) > MAX_INSTRUCTIONS) {
      const limit = MAX_INSTRUCTIONS.toLocaleString('en')
      throw limitReached('regex-size', `a regular expression's counted repeats pass the limit of ${limit} parts`)
    }
    switch (node.type) {
      case 'character': {
        let test: ((code: number) => boolean) | undefined
        instructions.push(
          entry(shared, node, () => ({ type: 'character', test: () => (test ??= membership(node.set, ignoreCase)) })),
        )
        return
      }
      case 'anchor':
        instructions.push({ type: 'anchor', expression: entry(anchors, node.source, () => RegExp(node.source, 'uy')) })
        return
      case 'reference':
        instructions.push(node)
        return
      case 'sequence':
        return node.parts.forEach(write)
      case 'choice':
        return choice(node.parts)
      case 'repeat':
        return repeat(node)
      case 'group':
        instructions.push({ type: 'save', register: 2 * node.index })
        write(node.body)
        instructions.push({ type: 'save', register: 2 * node.index + 1 })
        return
      case 'look': {
        const { behind, negated, body } = node
        const look = { type: 'look' as const, behind, negated, reach: 2 * measured(body)[1], next: 0 }
        instructions.push(look)
        write(body)
        look.next = instructions.push({ type: 'accept' })
      }
    }
  }

  write({ type: 'group', body: root, index: 0 })
  instructions.push({ type: 'accept' })
  return program
}
