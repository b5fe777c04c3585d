/** settings.json: what an operator would otherwise give `serve` as flags each time. Its keys are the flags' names. */
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import * as v from 'valibot'
import { LOG_LEVELS } from '../../../common/src/index.js'
import { readText } from '../../../formats/src/index.js'
import { parseJson } from '../files/json.js'
import { fileSource } from '../files/sources.js'
import { FILES } from './layout.js'

/** One value will do for a list of one. */
const texts = v.optional(
  v.pipe(
    v.union([v.string(), v.array(v.string())]),
    v.transform((given) => [given].flat()),
  ),
)
const amount = v.optional(v.pipe(v.number(), v.gtValue(0)))

const SettingsFile = v.pipe(
  v.strictObject({
    ...{ listen: texts, announce: texts, http: v.optional(v.string()), cors: texts, 'allow-url': texts },
    ...{ 'public-read': v.optional(v.boolean()), 'log-level': v.optional(v.picklist(LOG_LEVELS)) },
    'same-as': v.optional(v.boolean()),
    'require-token': v.optional(v.boolean()),
    'sealed-only': v.optional(v.boolean()),
    admins: texts,
    ...{ timeout: amount, 'max-rows': amount, 'max-memory': amount, 'max-queries': amount },
  }),
  v.transform((file) => ({
    ...{ listen: file.listen, announce: file.announce, http: file.http, cors: file.cors, allowUrl: file['allow-url'] },
    ...{ publicRead: file['public-read'], logLevel: file['log-level'], timeout: file.timeout, sameAs: file['same-as'] },
    ...{ requireToken: file['require-token'], sealedOnly: file['sealed-only'], admins: file.admins },
    ...{ maxRows: file['max-rows'], maxMemory: file['max-memory'], maxQueries: file['max-queries'] },
  })),
)

export type FolderSettings = Partial<v.InferOutput<typeof SettingsFile>>

export async function readSettings(dir: string): Promise<FolderSettings> {
  const file = join(dir, FILES.options)
  return existsSync(file) ? parseJson(file, await readText(file, fileSource(file).bytes), SettingsFile) : {}
}
