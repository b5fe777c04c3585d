// Bundles the web page into a folder, with the licences of the libraries that go into it.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'

export async function buildPage(outdir) {
  rmSync(outdir, { recursive: true, force: true })
  const { metafile } = await build({
    entryPoints: ['packages/web/src/main.tsx', 'packages/web/src/style.css'],
    outdir,
    chunkNames: '[name]-[hash]',
    target: 'es2022',
    format: 'esm',
    legalComments: 'none',
    ...{ bundle: true, splitting: true, minify: true, metafile: true },
  })
  for (const name of ['index.html', 'icon.svg']) cpSync(`packages/web/src/${name}`, `${outdir}/${name}`)

  const folders = Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [])
  const notices = [...new Set(folders)].sort().map((folder) => {
    const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name))
    return `${folder.replace(/^.*node_modules\//, '')}\n\n${readFileSync(`${folder}/${licence}`, 'utf8')}`
  })
  writeFileSync(`${outdir}/licences.txt`, notices.join('\n\n'))
}
