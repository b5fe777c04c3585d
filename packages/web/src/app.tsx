/** The root component: the header, the navigation, and the query and answer that the pages share. */
import type { VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import type { Example, Explanation, LinkReport, Status, Vocabulary } from '../../peer/src/minimal.js'
import { Await, Warning } from './components/parts.js'
import { HealthView } from './pages/health.js'
import { MembersView } from './pages/members.js'
import { NetworkView } from './pages/network.js'
import { QueryView } from './pages/query.js'
import { Result } from './pages/result.js'
import { Thing } from './pages/thing.js'
import { fetchAccessLevel, Unlock } from './pages/unlock.js'
import { VocabularyView } from './pages/vocabulary.js'
import { WhyView } from './pages/why.js'
import { addressOf, parametersOf, readAddress, takeToken, VIEWS, type Question, type View } from './state/address.js'
import { ask } from './state/answers.js'
import { get, post } from './state/api.js'
import { useLoad } from './state/use-work.js'

/** The neighbours whose terms are offered for completion. */
const MOST_NEIGHBOURS = 32

async function neighbouringTerms(signal: AbortSignal): Promise<Vocabulary[]> {
  const links = (await get<LinkReport[]>('links', signal)).filter(({ up }) => up).slice(0, MOST_NEIGHBOURS)
  const all = await Promise.allSettled(links.map(({ id }) => get<Vocabulary>('vocabulary', signal, { peer: id })))
  return all.flatMap((each) => (each.status === 'fulfilled' ? each.value : []))
}

export function App(): VNode {
  const [{ view, question }, setPlace] = useState(readAddress)
  const [revision, setRevision] = useState(0)
  const [line, setLine] = useState<string>()
  const [thing, setThing] = useState<string>()
  const onChange = (): void => setRevision((count) => count + 1)

  useEffect(() => {
    const follow = (): void => {
      if (takeToken()) onChange()
      const next = readAddress()
      const isSame = (old: Question | undefined): boolean =>
        addressOf('query', old) === addressOf('query', next.question)
      setPlace((old) => ({ ...next, question: isSame(old.question) ? old.question : next.question }))
    }
    addEventListener('hashchange', follow)
    return () => removeEventListener('hashchange', follow)
  }, [])
  const go = (to: View, asked: Question | undefined): void => {
    if (addressOf(to, asked) !== location.hash) history.pushState(null, '', addressOf(to, asked))
    setPlace({ view: to, question: asked })
  }

  const access = useLoad(fetchAccessLevel, [revision])
  const standing = access.latest
  const isMember = standing === 'owner' || standing === 'local'
  const useIfMember = <T,>(job: (signal: AbortSignal) => Promise<T>): T | undefined =>
    useLoad(isMember ? job : undefined, [isMember, revision]).latest
  const own = useIfMember((signal) => get<Vocabulary>('vocabulary', signal))
  const examples = useIfMember((signal) => get<Example[]>('examples', signal))
  const status = useIfMember((signal) => get<Status>('status', signal))
  const theirs = useIfMember(neighbouringTerms)
  const name = own?.peer ?? 'SomeRDFS'
  useEffect(() => void (document.title = `${VIEWS[view]} · ${name}`), [view, name])

  const answering = useLoad(question && ((signal) => ask(question, signal)), [question])
  const answer = answering.value
  useEffect(() => setLine(undefined), [question])
  const isTraced = answer !== undefined && (view === 'why' || view === 'network')
  const explaining = useLoad(
    isTraced ? (signal) => post<Explanation>('explain', { values: parametersOf(question), signal }) : undefined,
    [answer, isTraced],
  )

  const prefixes = own?.prefixes ?? {}
  const onAsk = (asked: Question): void => go('query', asked)
  const onWhy = (chosen: string): void => {
    setLine(chosen)
    go('why', question)
  }
  return (
    <>
      <header>
        <div class="row">
          <img src="assets/icon.svg" alt="" width="30" height="30" />
          <h1>{name}</h1>
          <p class="grow quiet">
            Ask in this peer's own terms. Every peer that is mapped to it answers, from its own data.
          </p>
          <Unlock isOwner={standing === 'owner'} onChange={onChange} />
        </div>
        <nav aria-label="Views">
          {(Object.keys(VIEWS) as View[]).map((each) => (
            <a href={addressOf(each, question)} aria-current={each === view ? 'page' : undefined}>
              {VIEWS[each]}
            </a>
          ))}
        </nav>
      </header>
      <main>
        {standing === undefined && <Await work={access} doing="Connecting" />}
        {standing === 'stranger' && <Warning title="This peer is locked">Choose Unlock, and give its token.</Warning>}
        {standing === 'public' && (
          <Warning title="Answers come from this peer alone">With its token, they come from its whole network.</Warning>
        )}
        <div class="stack" hidden={view !== 'query'}>
          <QueryView
            question={question}
            examples={examples}
            sameAs={status?.sameAs ?? false}
            vocabularies={[...(own ? [own] : []), ...(theirs ?? [])]}
            onAsk={onAsk}
          >
            <Await work={answering} doing="Asking the network">
              {(value) => (
                <Result
                  answer={value}
                  prefixes={prefixes}
                  onPick={setThing}
                  onWhy={isMember ? onWhy : undefined}
                  onChange={standing === 'owner' ? onChange : undefined}
                />
              )}
            </Await>
          </QueryView>
        </div>
        {view === 'why' &&
          (answer || !question ? (
            <WhyView answer={answer} line={line} explaining={explaining} />
          ) : (
            <Await work={answering} doing="Asking the network" />
          ))}
        {view === 'network' && standing && <NetworkView key={standing} explanation={explaining.value} />}
        {view === 'mappings' && (
          <VocabularyView isOwner={standing === 'owner'} revision={revision} onChange={onChange} onAsk={onAsk} />
        )}
        {view === 'members' && standing && (
          <MembersView key={standing} isOwner={standing === 'owner'} revision={revision} onChange={onChange} />
        )}
        {view === 'health' && standing && <HealthView key={standing} />}
        {thing !== undefined && <Thing iri={thing} question={question} prefixes={prefixes} onPick={setThing} />}
      </main>
    </>
  )
}
