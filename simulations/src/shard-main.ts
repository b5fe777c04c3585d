import { serveParent } from './shard.js'

serveParent()
