import js from '@eslint/js'
import { defineConfig, globalIgnores } from 'eslint/config'
import tseslint from 'typescript-eslint'

/** Imports run one way: each package may use those listed here, and `common`. */
const LAYERS = {
  common: [],
  proto: [],
  deca: [],
  annotations: [],
  formats: [],
  store: [],
  sparql: [],
  somerdfs: ['annotations', 'deca', 'sparql', 'store'],
  peer: ['annotations', 'proto', 'deca', 'formats', 'store', 'sparql', 'somerdfs'],
  http: ['peer'],
  web: ['peer'],
  cli: ['peer', 'http', '../simulations'],
}

const oneWay = Object.entries(LAYERS).map(([name, below]) => {
  const allowed = ['common', ...below].join('|')
  const message = `${name} may import only ${allowed}, through src/index.js`
  const sibling = `^\\.\\./\\.\\./(?!(${allowed})/src/(index|light)\\.js$)`
  return {
    files: [`packages/${name}/src/*.{ts,tsx}`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex: `${sibling}|^@somerdfs/`, message }] }],
      'no-restricted-syntax': [
        'error',
        { selector: `ImportExpression[source.value=/${sibling.replaceAll('/', '\\u002f')}/]`, message },
      ],
    },
  }
})

export default defineConfig(
  globalIgnores(['dist', 'packages/*/generated']),
  js.configs.recommended,
  { files: ['**/*.js'], languageOptions: { globals: { console: 'readonly', process: 'readonly' } } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['packages/*/src/*.{ts,tsx}', 'conformance/src/*.ts', 'simulations/src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
    },
  },
  oneWay,
)
