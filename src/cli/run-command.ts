import { CommanderError } from 'commander';
import { EXIT_CODES, type ExitCode, type Invocation, createActionFactory } from './invocation.ts';
import { describeFailure } from './failure.ts';
import { createProgram } from './program.ts';

function reportError({ out, stop }: Invocation, error: unknown): ExitCode {
  if (error instanceof CommanderError && /help|version/.test(error.code))
    return error.exitCode === 0 ? EXIT_CODES.ok : EXIT_CODES.invalidInput;
  if (stop.aborted && error instanceof Error && error.name === 'AbortError') {
    out.printError('interrupted', 'Interrupted.');
    return EXIT_CODES.interrupted;
  }
  const { code, message, exitCode } = describeFailure(error);
  out.printError(code, message);
  return exitCode;
}

/** Runs the command in `args`, prints any error, and returns the exit code. */
export async function runCommand(args: string[], invocation: Invocation): Promise<ExitCode> {
  let exitCode: ExitCode = EXIT_CODES.ok;
  try {
    const createAction = createActionFactory(invocation, (code) => (exitCode = code));
    await createProgram(createAction).parseAsync(args, { from: 'user' });
    return exitCode;
  } catch (error) {
    return reportError(invocation, error);
  }
}
