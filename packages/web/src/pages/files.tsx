/** Loading and unloading files. */
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { LoadReport, Proposal, Status } from '../../../peer/src/minimal.js'
import { Await, Card, Confirm, counted, Dialog, Some, Warning } from '../components/parts.js'
import { Consequences } from '../components/proposal.js'
import { get, post, HttpError, type Values } from '../state/api.js'
import { useWork } from '../state/use-work.js'

/** Larger uploads are taken to be data and are not previewed, since a preview sends them twice. */
const PREVIEWED_BYTES = 4 * 2 ** 20

const nameOf = (path: string): string => path.replace(/^.*[/\\]/, '')

/** Maps a file name to the path of the loaded file, if only one has that name. A browser does not reveal paths. */
function pathsByName(loaded: Status['files']): Map<string, string> {
  const paths = new Map(loaded.map(({ path }) => [nameOf(path), path]))
  for (const { path } of loaded) if (paths.get(nameOf(path)) !== path) paths.delete(nameOf(path))
  return paths
}

/** Previews the consequences of the files' axioms. Undefined if there is nothing to warn of. */
async function warningsFor(files: File[], signal: AbortSignal): Promise<Proposal | undefined> {
  if (files.reduce((total, { size }) => total + size, 0) > PREVIEWED_BYTES) return undefined
  try {
    const proposal = await post<Proposal>('preview', { files, values: { replace: true }, signal })
    const { witnesses, contradictions, unsatisfiable, missing } = proposal
    return [witnesses, contradictions, unsatisfiable, missing].some(({ length }) => length > 0) ? proposal : undefined
  } catch (error) {
    // They have no axioms, or a fault that the load will report.
    if (error instanceof HttpError && error.status === 400) return undefined
    throw error
  }
}

function Loaded({
  files,
  facts,
  axioms,
  mappings,
  removed,
  views,
  unusedAxioms,
  privateGraphs,
  identityLinks,
  importsLeft,
}: LoadReport): VNode {
  const remarks = [
    ...(views > 0 ? [`It defines ${counted(views, 'view')}.`] : []),
    ...unusedAxioms.map(({ kind, count }) => `Not used, or only in part: ${count} × ${kind}.`),
    ...files.flatMap(({ leftOut }) =>
      Object.entries(leftOut).map(([reason, count]) => `Left out: ${count} × ${reason}.`),
    ),
    ...files.flatMap(({ illTyped, firstIllTyped }) =>
      firstIllTyped === undefined ? [] : `Loaded ${counted(illTyped, 'ill-typed literal')}, as in ${firstIllTyped}.`,
    ),
    ...files.flatMap(({ name, members }) =>
      members?.skipped
        ? `Skipped ${counted(members.skipped, 'member')} of ${name} as not RDF, such as ${members.firstSkipped.slice(0, 3).join(', ')}.`
        : [],
    ),
    ...privateGraphs.map(({ graph }) => `The graph ${graph} stays private.`),
    ...importsLeft.map((url) => `The import ${url} was not fetched.`),
    ...(identityLinks > 0 ? ['Its owl:sameAs links count only where a query follows them.'] : []),
  ]
  const added = `Added ${counted(facts, 'fact')}, ${counted(axioms, 'axiom')} and ${counted(mappings, 'mapping')}`
  return (
    <p class="notice good" role="status">
      {files.every(({ outcome }) => outcome === 'unchanged') ? 'That was loaded already' : added}
      {removed > 0 && `, and removed ${counted(removed, 'triple')}`}. {remarks.join(' ')}
    </p>
  )
}

export function Files({ loaded, onChange }: { loaded: Status['files']; onChange: () => void }): VNode {
  const [files, setFiles] = useState<File[]>([])
  const [isOver, setOver] = useState(false)
  const [loading, unloading] = [useWork<LoadReport>(), useWork()]
  const [warnings, setWarnings] = useState<Proposal>()
  const previewing = useWork()
  const load = (given: File[], values?: Values): void => {
    setWarnings(undefined)
    loading.start(async (signal) => {
      const paths = pathsByName((await get<Status>('status', signal)).files)
      return post<LoadReport>('load', { files: given, paths, values, signal }).finally(onChange)
    })
  }
  const offer = (given: File[]): void => {
    if (given.length === 0) return
    setFiles(given)
    loading.reset()
    previewing.start(async (signal) => {
      const found = await warningsFor(given, signal)
      if (found === undefined) load(given)
      else setWarnings(found)
    })
  }
  const unload = (path: string): void => {
    loading.reset()
    unloading.start((signal) => post('unload', { values: { path }, signal }).finally(onChange))
  }
  const onDrag = (event: DragEvent): void => {
    event.preventDefault()
    setOver(event.type === 'dragover')
    if (event.type === 'drop') offer([...(event.dataTransfer?.files ?? [])])
  }
  const named = pathsByName(loaded)
  const isEdited = loading.outcome.state === 'failed' && loading.outcome.message.includes('--replace')
  return (
    <Card title="Files">
      <label class={isOver ? 'drop over' : 'drop'} onDragOver={onDrag} onDragLeave={onDrag} onDrop={onDrag}>
        Drop RDF or mapping files here, or <u>choose some</u>
        <input
          type="file"
          multiple
          onChange={({ currentTarget }) => {
            offer([...(currentTarget.files ?? [])])
            currentTarget.value = ''
          }}
        />
      </label>
      <Await work={previewing} doing="Finding what would follow" />
      {warnings && (
        <Dialog title="What would follow" onClose={() => setWarnings(undefined)}>
          <Consequences {...warnings} />
          <p>
            <button class="primary" onClick={() => load(files)}>
              Load anyway
            </button>
          </p>
        </Dialog>
      )}
      {isEdited ? (
        <Warning title="A file of that name was loaded before, and has changed">
          <button onClick={() => load(files, { replace: true })}>Replace what it brought</button>{' '}
          <button onClick={() => load(files, { append: true })}>Add to it</button>
        </Warning>
      ) : (
        <Await work={loading} doing="Loading">
          {Loaded}
        </Await>
      )}
      <Await work={unloading} doing="Unloading" />
      <Some of={loaded.toReversed()} first={5}>
        {({ path, triples }) => (
          <div class="row tight">
            <span class="grow" title={path}>
              {named.has(nameOf(path)) ? nameOf(path) : path}
            </span>
            <span class="quiet">{counted(triples, 'triple')}</span>
            <Confirm verb="Unload" onConfirm={() => unload(path)} />
          </div>
        )}
      </Some>
    </Card>
  )
}
