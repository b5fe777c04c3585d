import { relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { defineConfig } from 'vitest/config'

/** Tests import the sources, and a thread cannot run TypeScript. So a source that starts one starts it from the build. */
const threadsFromBuild = {
  name: 'threads-from-build',
  enforce: 'pre',
  transform(code, path) {
    const built = pathToFileURL(`dist/${relative(import.meta.dirname, path)}`).href
    return code.includes('new Worker(new URL(') ? code.replace('import.meta.url', JSON.stringify(built)) : undefined
  },
}

export default defineConfig({
  plugins: [threadsFromBuild],
  test: {
    include: ['packages/*/test/**/*.test.ts', 'test/**/*.test.ts'],
    tags: [{ name: 'slow', description: 'Starts many processes or a server, or takes over ten seconds.' }],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    // To load the sources anew for each file would take a third of the run. So no test may leave anything changed.
    isolate: false,
    restoreMocks: true,
    unstubEnvs: true,
  },
})
