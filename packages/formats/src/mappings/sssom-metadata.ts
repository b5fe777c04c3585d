/** An SSSOM table may have its metadata in a YAML file beside it: `a.sssom.yml` for `a.sssom.tsv`. */
import { peekBytes, Spool, type NamedBytes } from '../input/bytes.js'
import { withoutCompression } from '../input/compression.js'

const [TABLE, YAML] = [/(?:\.sssom)?\.[tc]sv$/i, /(?:\.sssom)?\.ya?ml$/i]

const stemOf = (name: string, ending: RegExp): string | undefined =>
  ending.test(name) ? name.replace(ending, '') : undefined

/** The names that a table's metadata may have, likeliest first. None, if the name is not a table's. */
export function metadataNames(name: string): string[] {
  const table = withoutCompression(name)
  const stem = stemOf(table, TABLE)
  const starts = stem === undefined ? [] : [table.slice(0, -4), `${stem}.sssom`, stem]
  return [...new Set(starts)].flatMap((start) => [`${start}.yml`, `${start}.yaml`])
}

/**
 * Gives each table its metadata, among files that can be read only once and in their order. A table that may yet need
 * it waits in a temporary file, and comes after the rest. So does YAML that belongs to no table.
 */
export async function* withMetadata<T extends NamedBytes>(
  files: AsyncIterable<T>,
): AsyncGenerator<T & { metadata?: NamedBytes }> {
  let spool: Spool | undefined
  const kept = async (file: T): Promise<T> => ({
    ...file,
    bytes: await (spool ??= await Spool.open()).append(file.bytes),
  })
  const [yaml, waiting, wanted] = [new Map<string, T>(), new Array<T>(), new Set<string>()]
  const metadataOf = ({ name }: T): T | undefined => metadataNames(name).flatMap((each) => yaml.get(each) ?? [])[0]
  try {
    for await (const file of files) {
      const names = metadataNames(file.name)
      for (const name of names) wanted.add(name)
      if (YAML.test(file.name)) yaml.set(file.name, await kept(file))
      else if (names.length === 0 || metadataOf(file) !== undefined) yield { ...file, metadata: metadataOf(file) }
      else {
        const [head, bytes] = await peekBytes(file.bytes, 2 ** 16)
        if (head.includes('curie_map')) yield { ...file, bytes }
        else waiting.push(await kept({ ...file, bytes }))
      }
    }
    for (const file of waiting) yield { ...file, metadata: metadataOf(file) }
    for (const [name, file] of yaml) if (!wanted.has(name)) yield file
  } finally {
    await spool?.close()
  }
}
