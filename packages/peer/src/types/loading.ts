/** What a load takes, and what it reports of each file. */

export interface LoadOptions {
  signal?: AbortSignal
  /** By default, found from the file. */
  format?: string
  /** Puts everything in the private graph with this IRI, or with `default` in the shared one. */
  graph?: string
  /** For a file that has been edited since it was loaded: swaps what it brought. */
  replace?: boolean
  /** For a file that has been edited since it was loaded: adds to what it brought. */
  append?: boolean
  /** Skips bad statements, and reports them, where they would fail the load. */
  lenient?: boolean
  /** Reads exact matches as owl:sameAs links between things, and not as mappings between classes or properties. */
  asIdentity?: boolean
  /** For a file that marks and declares none, such as `windows-1252`. UTF-8 by default. */
  encoding?: string
  /** Local files that stand in for JSON-LD contexts, by the contexts' URLs. */
  contexts?: Readonly<Record<string, string>>
  /** URL prefixes from which contexts and owl:imports may be fetched, beside those that the peer allows. */
  allowUrls?: readonly string[]
}

export interface FileReport {
  name: string
  outcome: 'loaded' | 'unchanged' | 'replaced' | 'appended'
  /** How many statements it has. */
  triples: number
  /** How many bad statements a lenient load skipped, and the messages of the first few. */
  skipped: number
  faults: string[]
  /** How many lines of a mapping file imply nothing, by reason. */
  leftOut: Record<string, number>
  /** How many statements have a literal that is not a value of its datatype. They are loaded all the same. */
  illTyped: number
  /** The first of those literals, after its file and line. */
  firstIllTyped?: string
  /** For an archive: how many members were read, how many were skipped as not RDF, and the first few of those. */
  members?: { read: number; skipped: number; firstSkipped: string[] }
  /** For one that is unchanged: how many of its triples have been deleted since, and stay so. */
  deleted: number
}
