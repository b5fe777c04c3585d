/** /check and /module. */
import type { CheckOptions } from '../../peer/src/index.js'
import { reportIncomplete } from './answers.js'
import type { Exchange } from './exchange.js'
import type { Parameters } from './parameters.js'

const optionsIn = ({ signal }: Exchange, parameters: Parameters): CheckOptions => ({
  timeout: parameters.timeout(),
  sameAs: parameters.choice('same-as'),
  signal,
})

export async function check(exchange: Exchange): Promise<void> {
  const parameters = await exchange.parameters()
  const partial = parameters.flag('partial')
  const report = await exchange.peer.check(optionsIn(exchange, parameters))
  // Nothing that is missing could take a contradiction away.
  reportIncomplete(exchange, report.missing, partial || report.consistent === false)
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
  reportIncomplete(exchange, missing, partial)
  exchange.sendText(turtle, 200, 'text/turtle')
}
