/** A hook that sends a change to the peer, and keeps a sentence that says what came of it. */
import { useState } from 'preact/hooks'
import { post, type Values } from './api.js'
import { useWork, type Work } from './use-work.js'

export interface Action {
  work: Work<string>
  /** What the last change is called while it runs. */
  doing: string
  /** `describe` states the type of the route's reply. */
  run: (doing: string, route: string, values: Values, describe: (reply: never) => string) => void
}

/** @param onChange Is also called after a failure, since part of the change may have been made. */
export function useAction(onChange: () => void): Action {
  const [doing, setDoing] = useState('')
  const work = useWork<string>()
  return {
    work,
    doing,
    run: (name, route, values, describe) => {
      setDoing(name)
      work.start((signal) => post<never>(route, { values, signal }).then(describe).finally(onChange))
    },
  }
}
