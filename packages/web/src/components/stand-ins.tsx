/** The notice that mirrors answered for peers that are down. */
import type { VNode } from 'preact'
import type { StandIn } from '../state/answers.js'
import { duration, Warning } from './parts.js'

export function StandIns({ of: mirrors, within }: { of: readonly StandIn[]; within?: string }): VNode {
  if (mirrors.length === 0) return <></>
  const names = mirrors.map(({ peer }) => peer).join(', ')
  return (
    <Warning
      title={`${mirrors.length > 1 ? 'Mirrors' : 'A mirror'} stood in for ${names}${within ? ` in ${within}` : ''}`}
    >
      {mirrors.map(
        ({ peer, keeper, seconds }) => `${peer} is down, and its copy at ${keeper} is ${duration(seconds)} old.\n`,
      )}
      Later changes are not in it. To refuse copies, choose "Fresh facts only" under Peers.
    </Warning>
  )
}
