/** The entry point of a shard's child process, which shards.ts forks. */
import { serveParent } from './shard.js'

serveParent()
