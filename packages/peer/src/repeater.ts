/** Background work that is repeated for as long as it says that there is more to do. */
import { messageOf, type Logger } from '../../common/src/index.js'

/** The pause after a run is at least this many times as long as the run, since such work often takes a census. */
const REST = 20
const LONGEST_PAUSE_MS = 60_000

export class Repeater {
  /** From when a run is planned until it has ended. */
  #isBusy = false
  #isWanted = false

  /** @param work Tells whether it is to be run again. */
  constructor(
    readonly work: () => Promise<boolean>,
    readonly pauseMs: number,
    readonly log: Logger,
    readonly stopping: AbortSignal,
  ) {}

  /** Has it run after a pause, unless a run is already planned. */
  soon(pauseMs = this.pauseMs): void {
    this.#isWanted = true
    if (!this.#isBusy) setTimeout(() => void this.#run(), pauseMs).unref()
    this.#isBusy = true
  }

  async #run(): Promise<void> {
    const started = performance.now()
    this.#isWanted = false
    if (this.stopping.aborted) return
    const isUnfinished = await this.work().catch((error: unknown) => {
      this.log.debug({ cause: messageOf(error) }, 'background work failed, and will be tried again')
      return true
    })
    this.#isBusy = false
    // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- `soon` may have been called meanwhile
    if (isUnfinished || this.#isWanted)
      this.soon(Math.max(this.pauseMs, Math.min(LONGEST_PAUSE_MS, REST * (performance.now() - started))))
  }
}
