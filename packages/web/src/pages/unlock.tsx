/** The Unlock button and its dialog, which take the peer's token for this tab. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { Await, Dialog } from '../components/parts.js'
import { get } from '../state/api.js'
import { keep } from '../state/browser-storage.js'
import { useWork } from '../state/use-work.js'

export type AccessLevel = 'owner' | 'local' | 'public' | 'stranger'

export const fetchAccessLevel = async (signal: AbortSignal): Promise<AccessLevel> =>
  (await get<{ standing: AccessLevel }>('access', signal)).standing

export function Unlock({ isOwner, onChange }: { isOwner: boolean; onChange: () => void }): VNode {
  const [isOpen, setOpen] = useState(false)
  const [token, setToken] = useState('')
  const work = useWork()
  const lock = (): void => keep('sessionStorage', 'token', '')
  const close = (): void => {
    setOpen(false)
    setToken('')
    work.reset()
  }
  const onSubmit = (event: Event): void => {
    event.preventDefault()
    work.start(async (signal) => {
      keep('sessionStorage', 'token', token.replace(/[^!-~]/g, ''))
      if ((await fetchAccessLevel(signal)) !== 'owner') {
        lock()
        throw new Error("that is not this peer's token")
      }
      close()
      onChange()
    })
  }
  const onClick = (): void => {
    if (!isOwner) return setOpen(true)
    lock()
    onChange()
  }
  return (
    <>
      <button onClick={onClick}>{isOwner ? 'Lock' : 'Unlock'}</button>
      {isOpen && (
        <Dialog title="Unlock this peer" onClose={close}>
          <p>
            Changes need the token that <code>somerdfs token DIR</code> prints. It is kept in this tab alone, until you
            close it.
          </p>
          <form class="row" onSubmit={onSubmit}>
            <input
              class="grow"
              type="password"
              aria-label="Token"
              autocomplete="off"
              autofocus
              value={token}
              onInput={({ currentTarget }) => setToken(currentTarget.value)}
            />
            <button class="primary">Use token</button>
          </form>
          <Await work={work} doing="Checking" />
        </Dialog>
      )}
    </>
  )
}
