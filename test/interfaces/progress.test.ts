import { expect, onTestFinished, test, vi } from 'vitest'
import { Progress } from '../../packages/cli/src/terminal/terminal.js'

test('without a terminal, a long job writes where it is every five seconds, until it stops', () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] })
  const lines = []
  const write = vi.spyOn(process.stderr, 'write').mockImplementation((line) => lines.push(line) > 0)
  const { isTTY } = process.stderr
  process.stderr.isTTY = false
  onTestFinished(() => {
    process.stderr.isTTY = isTTY
    write.mockRestore()
    vi.useRealTimers()
  })
  const progress = new Progress().orLines()
  progress.update('Linking peers', 1, 5_000)
  vi.advanceTimersByTime(4_000)
  progress.update('Linking peers', 1_200, 5_000)
  vi.advanceTimersByTime(7_000)
  progress.stop()
  vi.advanceTimersByTime(10_000)
  expect(lines).toEqual(['Linking peers: 1,200 of 5,000 (5 s)\n', 'Linking peers: 1,200 of 5,000 (10 s)\n'])
})
