/** The linter's rules on imports, tried on lines that are added to real files. */
import { Linter } from 'eslint'
import { expect, test } from 'vitest'
import imports from '../../scripts/lint/imports.js'
import { ROOT } from '../support/processes.js'

const config = {
  files: ['**/*.ts'],
  plugins: { imports },
  rules: { 'imports/layers': 'error', 'imports/no-cycle': 'error' },
}
const faults = (file, line) =>
  new Linter({ cwd: ROOT }).verify(line, config, `${ROOT}${file}`).map(({ message }) => message)

test.each([
  ['packages/store/src/store.ts', "import '../../sparql/src/index.js'", 'store may import only common'],
  ['packages/peer/src/runtime.ts', "import '../../store/src/store.js'", 'through its src/index.js'],
  ['simulations/src/report.ts', "import '../../packages/cli/src/program.js'", 'simulations may import only'],
  ['packages/store/src/tables/table.ts', "export * from '../disk/damage.js'", 'tables is below disk'],
  [
    'packages/store/src/tables/sorting.ts',
    "await import('./view.js')",
    'a cycle: sorting.ts → view.ts → table.ts → sorting.ts',
  ],
  ['packages/store/src/fresh/file.ts', "import '../tables/view.js'", 'give the folder fresh its place'],
])('%s may not have %s', (file, line, message) => {
  expect(faults(file, line)).toContainEqual(expect.stringContaining(message))
})

test('a folder may import one below it, and a package the entry point of one below it', () => {
  expect(
    faults('packages/store/src/disk/lock.ts', "import '../tables/view.js'\nimport '../../../common/src/index.js'"),
  ).toEqual([])
})
