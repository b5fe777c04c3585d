import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { get } from './api.js'
import { keep } from './kept.js'
import { Await, Dialog } from './parts.js'
import { useWork } from './work.js'

export type Standing = 'owner' | 'local' | 'public' | 'stranger'

export const standingNow = async (signal: AbortSignal): Promise<Standing> =>
  (await get<{ standing: Standing }>('access', signal)).standing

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
      if ((await standingNow(signal)) !== 'owner') {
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
