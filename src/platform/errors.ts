/** Invalid input that the caller can fix. The message names the cause and is safe to display. */
export class InputError extends Error {}

export class NotFoundError extends Error {}

/** The request is valid but conflicts with the current state. */
export class ConflictError extends Error {}

/** A startup failure that requires operator action, which the message describes. */
export class StartupError extends Error {}

/** Returns `error.message`, or the string form of a value that is not an `Error`. */
export const getErrorMessage = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);
