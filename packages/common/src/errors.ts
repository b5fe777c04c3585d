/** What the user gave cannot be used. The message names the place and the cause; nothing was changed. */
export class InputError extends Error {
  override name = 'InputError'
}

/** The request was sound but could not be carried out, as when an inviter is down. */
export class OperationError extends Error {
  override name = 'OperationError'
}

/** The peer has too much in hand. The same request may succeed later. */
export class BusyError extends OperationError {}

/** The request needs the peer's token. */
export class AccessError extends Error {
  override name = 'AccessError'
}

/** One cause of an incomplete answer: a peer that did not answer, or a limit that was reached. */
export interface Missing {
  kind: 'peer' | 'limit'
  /** The peer's name, or the limit's. */
  name: string
  /** The peer's id. */
  id?: string
  reason: string
}

/** Ends an answer that may lack rows. */
export class IncompleteAnswerError extends Error {
  override name = 'IncompleteAnswerError'

  /** @param unsound Whether the query has operators that can turn missing facts into wrong rows. */
  constructor(
    readonly missing: readonly Missing[],
    unsound = false,
  ) {
    const causes = missing.map(({ kind, name, reason }) => (kind === 'peer' ? `peer ${name} ${reason}` : reason))
    const caveat = unsound ? '. With this query, missing facts can make rows wrong, not just few' : ''
    super(`the answer is incomplete: ${causes.join('; ')}${caveat}`)
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The `code` of a Node or LevelDB error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

const FILE_PROBLEMS: Partial<Record<string, string>> = {
  ENOENT: 'no such file',
  EISDIR: 'is a folder, not a file',
  EACCES: 'permission denied',
  ENOTDIR: 'a part of the path is not a folder',
  EEXIST: 'a file is in the way',
  EROFS: 'the file system is read-only',
}

/** Restates a file system error that the user can mend; any other error is returned as it is. */
export function fileError(path: string, error: unknown): unknown {
  const problem = FILE_PROBLEMS[codeOf(error) ?? '']
  return problem === undefined ? error : new InputError(`${path}: ${problem}`)
}

/** Returns `value` if it is one of `choices`, and otherwise refuses it by listing them. */
export function oneOf<T extends string>(what: string, value: string, choices: readonly T[]): T {
  const found = choices.find((choice) => choice === value)
  if (found === undefined) throw new InputError(`unknown ${what} "${value}": use one of ${choices.join(', ')}`)
  return found
}
