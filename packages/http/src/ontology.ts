/** /check and /module. */
import { IncompleteAnswerError, type Missing } from '../../common/src/index.js'
import type { CheckOptions } from '../../peer/src/index.js'
import { incompleteHeaders } from './answers.js'
import type { Exchange, Parameters } from './exchange.js'

const optionsIn = ({ signal }: Exchange, parameters: Parameters): CheckOptions => ({
  timeout: parameters.number('timeout'),
  sameAs: parameters.choice('same-as'),
  signal,
})

function admitShortfall({ response }: Exchange, missing: Missing[], isOfUse: boolean): void {
  if (missing.length === 0) return
  const incomplete = new IncompleteAnswerError(missing)
  if (!isOfUse) throw incomplete
  for (const [name, value] of incompleteHeaders(incomplete)) response.setHeader(name, value)
}

export async function check(exchange: Exchange): Promise<void> {
  const parameters = await exchange.parameters()
  const partial = parameters.flag('partial')
  const report = await exchange.peer.check(optionsIn(exchange, parameters))
  // Nothing that is missing could take a contradiction away.
  admitShortfall(exchange, report.missing, partial || report.consistent === false)
  exchange.sendJson(report)
}

export async function ontologyModule(exchange: Exchange): Promise<void> {
  const parameters = await exchange.parameters()
  const partial = parameters.flag('partial')
  const options = {
    ...optionsIn(exchange, parameters),
    data: parameters.flag('data'),
    robust: parameters.all('robust'),
  }
  const { turtle, missing } = await exchange.peer.module(parameters.all('term'), options)
  admitShortfall(exchange, missing, partial)
  exchange.sendText(turtle, 200, 'text/turtle')
}
