import type { Command } from 'commander';
import type { SettingsLoader } from './settings.ts';
import type { Output } from './terminal/output.ts';

export const EXIT_CODES = {
  ok: 0,
  /** The command ran, but its operation failed or it found an error. */
  failure: 1,
  invalidInput: 2,
  /** A configuration error, a database error or an internal error. */
  fatalError: 3,
  interrupted: 130,
} as const;

export type ExitCode = (typeof EXIT_CODES)[keyof typeof EXIT_CODES];

/** The I/O streams, settings and abort signal that the process passes to a command. */
export interface Invocation {
  out: Output;
  stdin: () => NodeJS.ReadStream;
  settings: SettingsLoader;
  /** Aborts on SIGINT, SIGTERM or SIGHUP. */
  stop: AbortSignal;
}

/** `input` contains the command's options and named arguments. An undefined result means exit code 0. */
type CommandHandler = (invocation: Invocation, input: never) => Promise<ExitCode | undefined> | Promise<void>;

/**
 * Creates a commander action that imports its module on first use, which keeps `--help` fast. `name` is the
 * exported handler.
 */
export type ActionFactory = <Name extends string>(
  importModule: () => Promise<Record<NoInfer<Name>, CommandHandler>>,
  name: Name,
) => (this: Command) => Promise<void>;

export function createActionFactory(
  invocation: Invocation,
  onEnd: (exitCode: ExitCode) => void,
): ActionFactory {
  return <Name extends string>(importModule: () => Promise<Record<Name, CommandHandler>>, name: Name) =>
    async function (this: Command) {
      const values: unknown[] = this.processedArgs;
      const namedArguments = this.registeredArguments.map((argument, index) => [
        argument.name(),
        values[index],
      ]);
      const handler = (await importModule())[name];
      const input: unknown = { ...this.opts(), ...Object.fromEntries(namedArguments) };
      onEnd((await handler(invocation, input as never)) ?? EXIT_CODES.ok);
    };
}
