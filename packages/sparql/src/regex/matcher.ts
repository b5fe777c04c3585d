/**
 * A backtracking matcher that can pause. It records each fork that it has tried at each position, and never tries one
 * twice, so its time is linear in the text. That is unsound where what follows depends on a group's text, or inside a
 * look-around: there the time is bounded only by the query's deadline.
 */
import { IdList, type Work } from '../../../common/src/index.js'
import { STEP, type QueryPace } from '../execution/pace.js'
import { mapPieces } from '../values/strings.js'
import type { Instruction, Program } from './program.js'
import type { Syntax } from './syntax.js'

/** Past this size, visits are not recorded. */
const MAX_VISIT_BITS = 2 ** 29
const UNSET = 0xffffffff
/** Marks an entry of the stack that restores a register. Any other is a choice to go back to. */
const RESTORE = 0x40000000

const folded = (text: string): string => text.toLowerCase().toUpperCase()

/** Matches one pattern in one text. */
export class Matcher {
  readonly #registers: number[]
  /** Pairs: an instruction and a position, or a register and its former value. */
  readonly #stack = new IdList()
  readonly #visits: Uint8Array | undefined
  #stackRoom = 0
  #taken = 0

  constructor(
    readonly syntax: Syntax,
    readonly program: Program,
    readonly text: string,
    readonly pace: QueryPace,
  ) {
    this.#registers = Array<number>(program.registers).fill(UNSET)
    const bits = program.forks * (text.length + 1)
    if (syntax.hasReferences || bits > MAX_VISIT_BITS) return
    this.#take(Math.ceil(bits / 8))
    this.#visits = new Uint8Array(Math.ceil(bits / 8))
  }

  /** Gives its memory back to the query's allowance. */
  release(): void {
    this.pace.allowance.give(this.#taken)
  }

  /** Where the last match starts and ends. */
  get span(): [start: number, end: number] {
    return [this.#registers[0], this.#registers[1]]
  }

  /** What a group of the last match captured. */
  group(index: number): string {
    const [start, end] = [this.#registers[2 * index], this.#registers[2 * index + 1]]
    return end === UNSET ? '' : this.text.slice(start, end)
  }

  /**
   * Finds the first match at or after `from`. `nextStart` skips positions where no match can start, and returns -1 when
   * none is left.
   */
  *find(from: number, nextStart: (at: number) => number): Work<boolean> {
    const { forks } = this.program
    this.#registers.fill(UNSET)
    this.#stack.length = 0
    // The visits at this position may have been on the way to the last match, and not failures.
    if (this.#visits)
      for (let bit = from * forks; bit < (from + 1) * forks; bit++) this.#visits[bit >>> 3] &= ~(1 << (bit & 7))
    return yield* this.#run(0, nextStart(from), this.#visits, -1, nextStart)
  }

  #take(bytes: number): void {
    this.pace.allowance.take(bytes)
    this.#taken += bytes
  }

  #push(what: number, value: number): void {
    if (this.#stack.length >= this.#stackRoom) {
      const more = Math.max(256, this.#stackRoom)
      this.#take(8 * more)
      this.#stackRoom += more
    }
    this.#stack.push(what)
    this.#stack.push(value)
  }

  /** @param end Where the match must end, or -1 for anywhere. */
  *#run(
    entry: number,
    from: number,
    visits: Uint8Array | undefined,
    end: number,
    nextStart: (at: number) => number = () => -1,
  ): Work<boolean> {
    const { text, pace } = this
    const { instructions, forks } = this.program
    const [registers, stack] = [this.#registers, this.#stack]
    const base = stack.length
    let [start, at, next] = [from, from, entry]
    for (let steps = 1; start >= 0; steps++) {
      if (steps % 16 === 0 && pace.spend(2 * STEP)) yield
      const instruction = instructions[next++]
      let holds = true
      switch (instruction.type) {
        case 'character': {
          const code = text.codePointAt(at)
          holds = code !== undefined && instruction.test()(code)
          at += code !== undefined && code > 0xffff ? 2 : 1
          break
        }
        case 'fork':
          if (visits !== undefined) {
            const bit = at * forks + instruction.number
            holds = (visits[bit >>> 3] & (1 << (bit & 7))) === 0
            visits[bit >>> 3] |= 1 << (bit & 7)
          }
          if (holds) this.#push(instruction.second, at)
          next = instruction.first
          break
        case 'jump':
          next = instruction.to
          break
        case 'save':
          this.#push(RESTORE + instruction.register, registers[instruction.register])
          registers[instruction.register] = at
          break
        case 'progress':
          holds = registers[instruction.register] !== at
          break
        case 'anchor':
          instruction.expression.lastIndex = at
          holds = instruction.expression.test(text)
          break
        case 'reference': {
          const captured = this.group(instruction.index)
          const here = text.slice(at, (at += captured.length))
          holds =
            here === captured ||
            (this.syntax.ignoreCase &&
              here.length === captured.length &&
              (yield* mapPieces(here, folded, pace)) === (yield* mapPieces(captured, folded, pace)))
          if (pace.spend(captured.length)) yield
          break
        }
        case 'look':
          holds = (yield* this.#look(instruction, next, at)) !== instruction.negated
          next = instruction.next
          break
        case 'accept':
          if (end < 0 || at === end) return true
          holds = false
      }
      while (!holds && stack.length > base) {
        const [what, value] = [stack.ids[stack.length - 2], stack.ids[stack.length - 1]]
        stack.length -= 2
        holds = what < RESTORE
        if (holds) [next, at] = [what, value]
        else registers[what - RESTORE] = value
      }
      if (holds) continue
      const failed = start
      start = start < text.length ? nextStart(start + ((text.codePointAt(start) ?? 0) > 0xffff ? 2 : 1)) : -1
      ;[next, at] = [entry, start]
      if (start - failed > STEP && pace.spend(start - failed)) yield
    }
    return false
  }

  /** Whether the body matches after, or before, a position. What it captures is kept, and its other choices are not. */
  *#look({ behind, reach }: Instruction & { type: 'look' }, body: number, at: number): Work<boolean> {
    const stack = this.#stack
    const base = stack.length
    const found = behind
      ? yield* this.#run(body, Math.max(0, at - reach), undefined, at, (start) => (start <= at ? start : -1))
      : yield* this.#run(body, at, undefined, -1)
    let kept = base
    for (let pair = base; pair < stack.length; pair += 2) {
      if (stack.ids[pair] < RESTORE) continue
      stack.ids.copyWithin(kept, pair, pair + 2)
      kept += 2
    }
    stack.length = kept
    if (this.pace.spend(STEP)) yield
    return found
  }
}
