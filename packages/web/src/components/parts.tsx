/** Small components that the pages share. Text from a peer is only ever rendered as a text node, never as HTML. */
import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Missing } from '../../../common/src/index.js'
import type { Cited } from '../../../peer/src/minimal.js'
import type { Action } from '../state/use-action.js'
import type { Work } from '../state/use-work.js'

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? one : many}`

const UNITS = [
  ['day', 86_400],
  ['hour', 3_600],
  ['minute', 60],
] as const

/** In the largest unit of which there are two. It is never negative, though another peer's clock may be ahead. */
export function duration(seconds: number): string {
  const [unit, size] = UNITS.find((each) => seconds >= 2 * each[1]) ?? ['second', 1]
  return counted(Math.max(0, Math.floor(seconds / size)), unit)
}

/** Capitalises a message and ends it with a full stop. A first word such as a file's name keeps its case. */
export const sentence = (text: string): string =>
  text.replace(/^[a-z](?=[a-z]*[ ,])/, (first) => first.toUpperCase()).replace(/\.?$/, '.')

/** A job's progress, its failure, or what `children` make of its result. */
export function Await<T>(props: { work: Work<T>; doing: string; children?: (value: T) => ComponentChildren }): VNode {
  const { work, doing, children } = props
  const { outcome } = work
  if (outcome.state === 'idle') return <></>
  if (outcome.state === 'done') return <>{children?.(outcome.value)}</>
  if (outcome.state === 'busy')
    return (
      <p class="row quiet" role="status">
        <progress aria-label={doing} /> {doing}… <button onClick={work.cancel}>Cancel</button>
      </p>
    )
  return (
    <p class={outcome.state === 'failed' ? 'row notice bad' : 'row quiet'} role="alert">
      <span class="grow">{outcome.state === 'failed' ? sentence(outcome.message) : 'Cancelled.'}</span>
      <button onClick={work.again}>Try again</button>
    </p>
  )
}

/** A change's progress, its failure, or what came of it. */
export const Acted = ({ action: { work, doing } }: { action: Action }): VNode => (
  <Await work={work} doing={doing}>
    {(text) => (
      <p class="notice good" role="status">
        {text}
      </p>
    )}
  </Await>
)

export const Empty = ({ children }: { children: ComponentChildren }): VNode => <p class="empty">{children}</p>

export function Incomplete({
  title = 'This is incomplete',
  missing,
}: {
  title?: string
  missing: readonly Missing[]
}): VNode {
  if (missing.length === 0) return <></>
  const causes = missing.map(({ kind, name, reason }) => (kind === 'peer' ? `peer ${name} ${reason}` : reason))
  return <Warning title={title}>{sentence(causes.join('; '))}</Warning>
}

export const Warning = ({ title, children }: { title: string; children: ComponentChildren }): VNode => (
  <div class="notice warning" role="alert">
    <strong>{title}</strong>
    <span>{children}</span>
  </div>
)

export const Card = ({ title, children }: { title: string; children: ComponentChildren }): VNode => (
  <section class="card" aria-label={title}>
    <h2>{title}</h2>
    {children}
  </section>
)

export const PeerName = ({ name }: { name: string }): VNode => <span class="peer">{name}</span>

export const Step = ({ text, annotation, weakest }: Omit<Cited, 'terms'>): VNode => (
  <>
    <code>{text}</code>
    {annotation && (
      <span class={weakest ? 'badge warning' : 'badge'}>{weakest ? `weakest: ${annotation}` : annotation}</span>
    )}
  </>
)

/** Statements, each with what it is and who stated it. */
export function Statements({ groups }: { groups: Record<string, readonly Omit<Cited, 'terms'>[]> }): VNode {
  const lines = Object.entries(groups).flatMap(([kind, all]) =>
    all.map((each, at) => ({ ...each, kind: at ? '' : kind })),
  )
  return (
    <ul class="statements">
      {lines.map(({ kind, ...step }) => (
        <li>
          <span class="kind">{kind}</span>
          <span>
            <Step {...step} />
          </span>
          <PeerName name={step.statedBy} />
        </li>
      ))}
    </ul>
  )
}

/** The start of a long list, and a button for more. */
export function Some<T>(props: { of: readonly T[]; first?: number; children: (item: T) => ComponentChildren }): VNode {
  const { of: items, first = 10, children } = props
  const [shown, setShown] = useState(first)
  return (
    <>
      <ul class="list">
        {items.slice(0, shown).map((item) => (
          <li>{children(item)}</li>
        ))}
      </ul>
      {items.length > shown && (
        <button class="plain" onClick={() => setShown(shown + 100)}>
          Show more of the other {(items.length - shown).toLocaleString('en')}
        </button>
      )}
    </>
  )
}

export function Dialog(props: { title: string; onClose: () => void; children: ComponentChildren }): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  useEffect(() => dialog.current?.showModal(), [])
  return (
    <dialog ref={dialog} onClose={props.onClose} aria-label={props.title}>
      <div class="row">
        <h2 class="grow">{props.title}</h2>
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
      {props.children}
    </dialog>
  )
}

/** Where there is no clipboard, as over plain HTTP from another machine, it offers the text to copy by hand. */
export function Copy({ label, text }: { label: string; text: () => string }): VNode {
  const [state, setState] = useState<'ready' | 'copied' | 'refused'>('ready')
  const copy = async (): Promise<void> => navigator.clipboard.writeText(text())
  const onClick = (): void =>
    void copy().then(
      () => setState('copied'),
      () => setState('refused'),
    )
  if (state === 'refused')
    return <input readOnly aria-label={label} value={text()} onFocus={({ currentTarget }) => currentTarget.select()} />
  return (
    <button onClick={onClick} onBlur={() => setState('ready')} aria-live="polite">
      {state === 'copied' ? 'Copied' : label}
    </button>
  )
}

/**
 * A button for an action that cannot be undone. The first press only asks for confirmation. `what` tells a screen reader
 * what it acts on.
 */
export function Confirm({ verb, what, onConfirm }: { verb: string; what?: string; onConfirm: () => void }): VNode {
  const [isAsking, setAsking] = useState(false)
  const onClick = (): void => {
    setAsking(!isAsking)
    if (isAsking) onConfirm()
  }
  const text = isAsking ? `Really ${verb.toLowerCase()}?` : verb
  return (
    <button class="plain" aria-label={what && `${text} ${what}`} onClick={onClick} onBlur={() => setAsking(false)}>
      {text}
    </button>
  )
}
