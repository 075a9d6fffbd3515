import { CommanderError } from 'commander';
import { isDatabaseOutage } from '../platform/database/outage.ts';
import { ConflictError, InputError, NotFoundError, StartupError } from '../platform/errors.ts';
import { ShopifyError } from '../shopify/errors.ts';
import { EXIT_CODES, type ExitCode } from './invocation.ts';
import { PausedError } from '../platform/pause.ts';

interface Failure {
  code: string;
  message: string;
  exitCode: ExitCode;
}

const KNOWN_ERRORS = [
  [CommanderError, 'usage', EXIT_CODES.invalidInput],
  [InputError, 'invalid', EXIT_CODES.invalidInput],
  [NotFoundError, 'not_found', EXIT_CODES.invalidInput],
  [PausedError, 'paused', EXIT_CODES.failure],
  [ConflictError, 'conflict', EXIT_CODES.invalidInput],
  [ShopifyError, 'shopify', EXIT_CODES.failure],
  [StartupError, 'startup', EXIT_CODES.fatalError],
] as const;

const toSingleLine = (text: string): string => text.trim().replace(/\s*\n\s*/g, ' ');

/** Maps `error` to an error code, an exit code and a single-line message without a stack trace. */
export function describeFailure(error: unknown): Failure {
  if (!(error instanceof Error)) return describeFailure(new Error(String(error)));
  // If disposal also threw, report the original error.
  if (error instanceof SuppressedError) return describeFailure(error.suppressed);
  const knownError = KNOWN_ERRORS.find(([errorClass]) => error instanceof errorClass);
  if (knownError)
    return {
      code: knownError[1],
      message: toSingleLine(error.message).replace(/^error: /, ''),
      exitCode: knownError[2],
    };
  // Keep only the last line of a Prisma error: the preceding lines contain the query's arguments.
  const cause = error.name.startsWith('Prisma') ? error.message.trim().replace(/^.*\n/s, '') : error.message;
  return isDatabaseOutage(error)
    ? {
        code: 'database',
        message: `The database cannot be reached: ${toSingleLine(cause)}`,
        exitCode: EXIT_CODES.fatalError,
      }
    : { code: 'unexpected', message: toSingleLine(cause), exitCode: EXIT_CODES.fatalError };
}
