/** The built command, as real processes. */
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const BIN = `${ROOT}dist/packages/cli/src/main.js`

/**
 * Runs commands in a folder.
 * @param program How the command is started, if not plainly.
 */
export function shell(cwd, program = [process.execPath, BIN]) {
  const start = (args) => {
    const child = spawn(program[0], [...program.slice(1), ...args], { cwd })
    const exited = once(child, 'close').then(([status]) => status)
    onTestFinished(() => child.kill('SIGKILL') && exited)
    return { child, exited, stderr: text(child.stderr) }
  }
  const run = async (args, input = '') => {
    const { child, exited, stderr } = start(args)
    child.stdin.on('error', () => undefined).end(input)
    return { stdout: await text(child.stdout), stderr: await stderr, status: await exited }
  }
  return {
    run,
    /** The output of a command that must succeed. */
    async ok(...args) {
      const { status, stdout, stderr } = await run(args)
      if (status !== 0) throw new Error(`somerdfs ${args.join(' ')} exited with ${status}: ${stderr}`)
      return stdout
    },
    /** Starts `serve` or `up`, and resolves with what it prints when it is ready. */
    async daemon(...args) {
      const started = start([...args, '--json', ...(args.includes('--http') ? [] : ['--http', '127.0.0.1:0'])])
      for await (const line of createInterface(started.child.stdout)) return { ...started, ...JSON.parse(line) }
      throw new Error(`somerdfs ${args.join(' ')} did not start: ${await started.stderr}`)
    },
  }
}
