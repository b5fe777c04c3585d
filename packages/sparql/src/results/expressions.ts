/** Writes expressions and nodes as a person would in SPARQL, for a plan that is shown. */
import { isVariable, type Expression, type Node, type Shape } from '../algebra/operations.js'
import { bare } from './writer.js'

/** Writes a term, with whatever prefixes its reader knows. */
export type Namer = (key: string) => string

const INFIX = new Set(['||', '&&', '=', '!=', '<', '<=', '>', '>=', '+', '-', '*', '/'])
const PREFIX: Partial<Record<string, string>> = { '!': '!', uminus: '-', uplus: '+' }
/** Of a longer list, or a longer term, only the start is shown. */
const [MOST_LISTED, MOST_CHARACTERS] = [6, 120]

export function listed<Item>(items: readonly Item[], write: (item: Item) => string): string {
  const more = items.length - MOST_LISTED
  return [...items.slice(0, MOST_LISTED).map(write), ...(more > 0 ? [`and ${more} more`] : [])].join(', ')
}

export function writeNode(node: Node, name: Namer): string {
  if (isVariable(node)) return node.replace(/^\?_:(?:e_)?/, '_:')
  const text = bare(node) ?? name(node)
  return text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS).toWellFormed()}…` : text
}

export const writeShape = (shape: Shape, name: Namer): string =>
  typeof shape === 'string'
    ? writeNode(shape, name)
    : `<<( ${shape.map((part) => writeShape(part, name)).join(' ')} )>>`

/** @param within The operator that it is an operand of, if any. */
export function writeExpression(expression: Expression<unknown>, name: Namer, within?: string): string {
  if (expression.type === 'term') return writeNode(expression.node, name)
  if (expression.type === 'exists') return 'EXISTS {…}'
  const { name: operator, args } = expression
  const operand = (each: Expression<unknown>): string => writeExpression(each, name, operator)
  const argument = (each: Expression<unknown>): string => writeExpression(each, name)
  const isList = operator === 'in' || operator === 'notin'
  if (!INFIX.has(operator) && !isList) {
    const sign = PREFIX[operator]
    return sign
      ? sign + operand(args[0])
      : `${operator.includes(':') ? name(operator) : operator.toUpperCase()}(${listed(args, argument)})`
  }
  const text = isList
    ? `${operand(args[0])} ${operator === 'in' ? 'IN' : 'NOT IN'} (${listed(args.slice(1), argument)})`
    : args.map(operand).join(` ${operator} `)
  const isLogical = (each: string | undefined): boolean => each === '&&' || each === '||'
  const needsNone = within === undefined || (isLogical(within) && (operator === within || !isLogical(operator)))
  return needsNone ? text : `(${text})`
}
