// Two ESLint rules: imports follow layers.js, and no files form a cycle. Imports of types count, and so does import().
import { existsSync, readFileSync } from 'node:fs'
import { basename, dirname, join, relative, sep } from 'node:path'
import ts from 'typescript'
import { ENTRY_POINTS, FOLDERS, PACKAGES } from './layers.js'

const ROOT = join(import.meta.dirname, '../..')

/** The source file that a relative import means. */
function sourceOf(from, specifier) {
  const stem = join(dirname(from), specifier).replace(/\.js$/, '')
  return specifier.startsWith('.') ? ['.ts', '.tsx'].map((ending) => stem + ending).find(existsSync) : undefined
}

/** A file's package, and the folder or file directly under its `src`. */
function placeOf(file) {
  const [name, , part = ''] = relative(ROOT, file)
    .split(sep)
    .filter((each, at) => at > 0 || each !== 'packages')
  return { name, part: part.replace(/\.tsx?$/, ''), isFolder: !/\.tsx?$/.test(part) }
}

function faultIn(file, target) {
  const [from, to] = [placeOf(file), placeOf(target)]
  if (from.name !== to.name) {
    // The benchmarks and the conformance suites are above everything.
    if (!(from.name in PACKAGES)) return undefined
    const allowed = ['common', ...PACKAGES[from.name]]
    if (!allowed.includes(to.name)) return `${from.name} may import only ${allowed.join(', ')}`
    return !to.isFolder && ENTRY_POINTS.includes(to.part) ? undefined : `import ${to.name} through its src/index.js`
  }
  const order = FOLDERS[from.name] ?? []
  const unlisted = [from, to].find(({ part, isFolder }) => isFolder && !order.includes(part))
  if (unlisted) return `give the folder ${unlisted.part} its place in scripts/lint/layers.js`
  const [ours, theirs] = [from, to].map(({ part }) => (order.includes(part) ? order.indexOf(part) : order.length))
  return theirs > ours ? `${from.part} is below ${to.part}, and may not import it` : undefined
}

const importsByFile = new Map()

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'))
    importsByFile.set(
      file,
      importedFiles.flatMap(({ fileName }) => sourceOf(file, fileName) ?? []),
    )
  }
  return importsByFile.get(file)
}

function cycleThrough(file, target) {
  const ways = new Map([[target, [target]]])
  for (const [reached, way] of ways) {
    if (reached === file) return `a cycle: ${[file, ...way].map((each) => basename(each)).join(' → ')}`
    for (const next of importsOf(reached)) if (!ways.has(next)) ways.set(next, [...way, next])
  }
  return undefined
}

const ruleFor = (check) => ({
  create(context) {
    const visit = (node) => {
      const specifier = String(node.source?.value ?? '')
      const target = sourceOf(context.filename, specifier)
      const byName = specifier.startsWith('@somerdfs/') ? 'import a package of ours by its relative path' : undefined
      const message = target === undefined ? byName : check(context.filename, target)
      if (message !== undefined) context.report({ node, message })
    }
    const kinds = ['ImportDeclaration', 'ImportExpression', 'ExportNamedDeclaration', 'ExportAllDeclaration']
    return Object.fromEntries(kinds.map((kind) => [kind, visit]))
  },
})

export default { rules: { layers: ruleFor(faultIn), 'no-cycle': ruleFor(cycleThrough) } }
