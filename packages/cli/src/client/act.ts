/** Calls a route that changes something, and prints its report. */
import { printable } from '../../../common/src/index.js'
import type { Reporting } from '../terminal/options.js'
import { print } from '../terminal/terminal.js'
import type { Values } from './client.js'
import { withPeer } from './connect.js'

/** @param say Gives the lines to print, unless JSON is wanted. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- it names what the route returns
export async function act<Report>(
  dir: string,
  route: string,
  values: Values,
  { json }: Reporting,
  say: (report: Report) => string | string[],
): Promise<void> {
  const report = await withPeer(dir, route === '/revoke' ? 'alone' : 'linked', (client) =>
    client.json<Report>(route, { values }),
  )
  print(json ? JSON.stringify(report) : [say(report)].flat().map(printable).join('\n'))
}
