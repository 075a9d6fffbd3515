import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { InputError, getErrorMessage } from '../../platform/errors.ts';
import type { Invocation } from '../invocation.ts';
import { raceWithAbort } from '../stop-signal.ts';
import { decodeUnicode } from '../../platform/decode-text.ts';

const MAX_SECRET_BYTES = 8192;

/**
 * Reads the file at `path`, or stdin for `-`. Stops after the chunk that exceeds `maxBytes`, so oversized input is
 * not read in full.
 */
export async function readInput(
  maxBytes: number,
  path: string,
  { stdin, stop: signal }: Invocation,
): Promise<Buffer> {
  async function readChunks(): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of (path === '-' ? stdin() : createReadStream(path)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((size += chunk.length) > maxBytes) break;
    }
    return Buffer.concat(chunks);
  }
  const contents = readChunks().catch((error: unknown) => {
    throw new InputError(`file: cannot be read (${getErrorMessage(error)})`);
  });
  return raceWithAbort(contents, signal);
}

/** Prompts on the terminal and returns the input. Ctrl-C and Ctrl-D interrupt the command. */
async function promptUser(
  question: string,
  { stdin, stop: signal }: Invocation,
  { hidden = false } = {},
): Promise<string> {
  using terminal = createInterface({
    input: stdin(),
    output: hidden ? undefined : process.stderr,
    terminal: true,
  });
  // The terminal is in raw mode, where Ctrl-C sends no signal.
  const emitSigint = (): boolean => process.emit('SIGINT');
  terminal.once('close', emitSigint);
  if (hidden) process.stderr.write(question);
  try {
    return (await terminal.question(question, { signal })).trim();
  } finally {
    terminal.off('close', emitSigint);
    if (hidden) process.stderr.write('\n');
  }
}

/**
 * Prompts before an irreversible action. Throws an InputError with `declinedMessage` unless the input is "y" or
 * "yes".
 */
export async function requireConfirmation(
  question: string,
  declinedMessage: string,
  invocation: Invocation,
): Promise<void> {
  if (!invocation.stdin().isTTY) throw new InputError(`${question} Confirm with --yes.`);
  if (!/^y(es)?$/i.test(await promptUser(`${question} [y/N] `, invocation)))
    throw new InputError(declinedMessage);
}

/** Reads a secret from stdin. An argument would expose it in the process list and the shell history. */
export async function readSecret(name: string, invocation: Invocation): Promise<string> {
  if (invocation.stdin().isTTY) return promptUser(`${name} (not shown): `, invocation, { hidden: true });
  const bytes = await readInput(MAX_SECRET_BYTES, '-', invocation);
  if (bytes.length > MAX_SECRET_BYTES)
    throw new InputError(`${name}: stdin exceeds the limit of ${MAX_SECRET_BYTES} bytes`);
  return decodeUnicode(bytes).trim();
}
