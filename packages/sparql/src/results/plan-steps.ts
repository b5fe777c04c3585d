/** A plan as users see it: each operator in words, where it runs, and its rows. */
import { counted, TYPE, type PlanStep } from '../../../common/src/index.js'
import type { Expression } from '../algebra/operations.js'
import { existsIn } from '../algebra/variables.js'
import { SEED_ROW } from '../execution/batch.js'
import type { Profile } from '../operators/profile.js'
import type { Condition, JoinKind, Plan, PlanOf } from '../plan/plan.js'
import { listed, writeExpression, writeNode, writeShape, type Namer } from './expressions.js'

const JOINS: Record<JoinKind, string> = {
  inner: 'join',
  optional: 'optional',
  semi: 'semijoin',
  anti: 'anti-join',
  minus: 'minus',
}

function describeJoin({ method, shared, equal, condition }: PlanOf<'join'>, name: Namer): string {
  const on = shared.filter((variable) => variable !== SEED_ROW).map((variable) => writeNode(variable, name))
  if (equal) on.push(equal.map((side) => writeExpression(side, name)).join(' = '))
  const where = condition ? `, where ${writeExpression(condition, name)}` : ''
  return `by ${method}${on.length > 0 ? ` on ${listed(on, String)}` : ''}${where}`
}

/** An operator's name, what it does, and the plans that it has inside. */
function partsOf(plan: Plan, name: Namer): [operator: string, detail: string, inputs: Plan[]] {
  const node = (each: string): string => writeNode(each, name)
  const expression = (each: Expression<unknown>): string => writeExpression(each, name)
  const tested = (expressions: readonly (Condition | undefined)[]): Plan[] =>
    expressions.flatMap((each) => (each ? existsIn(each) : [])).map(({ pattern }) => pattern)
  switch (plan.type) {
    case 'unit':
      return ['start', 'from one empty row', []]
    case 'seed':
      return ['start', 'from the rows being tested', []]
    case 'scan': {
      const shapes = (plan.shapes ?? plan.pattern).map((shape, at) =>
        at === 1 && shape === TYPE ? 'a' : writeShape(shape, name),
      )
      return [
        'scan',
        shapes.join(' ') + (plan.filters.length > 0 ? `, given ${listed(plan.filters, expression)}` : ''),
        [],
      ]
    }
    case 'values':
      return ['values', `${listed(plan.variables, node)}, ${counted(plan.table.length, 'row')}`, []]
    case 'service':
      return ['service', node(plan.endpoint) + (plan.silent ? ', silent' : ''), []]
    case 'path': {
      const ends = plan.forwards
        ? `from ${node(plan.from)} to ${node(plan.to)}`
        : `back from ${node(plan.to)} to ${node(plan.from)}`
      return ['path', `${ends}, in ${plan.zero ? 0 : 1} ${plan.many ? 'or more steps' : 'or 1 step'}`, [plan.step]]
    }
    case 'join':
      return [JOINS[plan.kind], describeJoin(plan, name), [plan.input, plan.right, ...tested([plan.condition])]]
    case 'union':
      return ['union', '', plan.inputs]
    case 'unnamed':
      return ['unnamed', 'adds what holds only through unnamed things', [plan.input, plan.right]]
    case 'filter':
      return ['filter', expression(plan.condition), [plan.input, ...tested([plan.condition])]]
    case 'extend': {
      const bound = listed(plan.bindings, ([variable, value]) => `${expression(value)} AS ${node(variable)}`)
      return ['bind', bound, [plan.input, ...tested(plan.bindings.map(([, value]) => value))]]
    }
    case 'graph':
      return ['graph', node(plan.name), [plan.input]]
    case 'group': {
      const values = listed(plan.aggregates, ({ name: aggregate, distinct, argument, variable }) => {
        const of = `${distinct ? 'DISTINCT ' : ''}${argument ? expression(argument) : '*'}`
        return `${aggregate.toUpperCase()}(${of}) AS ${node(variable)}`
      })
      const detail = [plan.keys.length > 0 ? `by ${listed(plan.keys, node)}` : 'all rows', values]
        .filter(Boolean)
        .join(': ')
      return ['group', detail, [plan.input, ...tested(plan.aggregates.map(({ argument }) => argument))]]
    }
    case 'order': {
      const keys = listed(plan.keys, (key) =>
        key.descending ? `DESC(${expression(key.expression)})` : expression(key.expression),
      )
      const first =
        plan.limit === undefined ? '' : `, first ${plan.limit}${plan.threshold ? " from the store's order" : ''}`
      const { attempts = [] } = plan
      const tried = attempts.length > 0 ? `, from the first of ${attempts.length + 1} inputs that has enough` : ''
      return [
        'order',
        `by ${keys}${first}${tried}`,
        [...attempts, plan.input, ...tested(plan.keys.map((key) => key.expression))],
      ]
    }
    case 'project':
    case 'distinct':
      return [plan.type, listed(plan.variables, node), [plan.input]]
    case 'slice': {
      const bounds = [
        ...(plan.offset > 0 ? [`offset ${plan.offset}`] : []),
        ...(plan.limit === undefined ? [] : [`limit ${plan.limit}`]),
      ]
      return ['slice', bounds.join(', '), [plan.input]]
    }
    case 'extremes': {
      const each = plan.keys.length > 0 ? ` for each ${listed(plan.keys, node)}` : ''
      return ['extremes', `the ${plan.greatest ? 'greatest' : 'least'} ${node(plan.variable)}${each}`, [plan.input]]
    }
    case 'subplan':
      return [
        'subplan',
        `about ${node(plan.centre)}, giving ${listed(plan.variables, node) || 'its rows'}`,
        [plan.input],
      ]
    case 'shared':
      return ['shared', 'evaluated once, for each place that has it', [plan.input]]
    case 'grade':
      return ['grade', `the annotations or sources of ${counted(plan.patterns.length, 'pattern')}`, [plan.input]]
  }
}

const tenths = (number: number): number => Math.round(number * 10) / 10

/**
 * @param self The name of the peer that runs the plan, or the names of several.
 * @param profile What running it did, if it has been run.
 */
export function stepsOf(plan: Plan, self: string | readonly string[], name: Namer, profile?: Profile): PlanStep {
  const [operator, detail, inputs] = partsOf(plan, name)
  const at =
    'peers' in plan || plan.type === 'scan'
      ? [...(plan.peers ?? [])]
      : plan.type === 'service'
        ? [writeNode(plan.endpoint, name)]
        : [self].flat()
  const measured = profile?.of(plan)
  const steps = inputs.map((input) => stepsOf(input, plan.type === 'subplan' ? plan.peers : self, name, profile))
  const bytes = steps.reduce((total, step) => total + (step.bytes ?? 0), measured?.bytes ?? 0)
  return {
    ...{ operator, detail, at, estimatedRows: tenths(plan.rows) },
    ...(measured && { ...measured, bytes, milliseconds: tenths(measured.milliseconds) }),
    inputs: steps,
  }
}
