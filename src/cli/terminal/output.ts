import { escapeControlCharacters } from './format.ts';
import { Progress } from './progress.ts';

type Streams = Record<'stdout' | 'stderr', NodeJS.WriteStream>;

const writeLines = (stream: NodeJS.WriteStream, lines: string[]): void => {
  stream.write(lines.map((line) => `${escapeControlCharacters(line)}\n`).join(''));
};

/** Writes a command's output: results to stdout, everything else to stderr. */
export class Output {
  readonly json: boolean;
  readonly #streams: Streams;
  readonly #closed = new AbortController();

  constructor(streams: Streams, { json }: { json: boolean }) {
    this.json = json;
    this.#streams = streams;
    // A reader such as `head` may close the pipe early. That is not an error, and must not abort a write operation.
    streams.stdout.on('error', () => this.#closed.abort());
    streams.stderr.on('error', () => undefined);
  }

  /** Aborts when stdout is closed. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  /** Prints `value` as JSON if `--json` is set, otherwise `lines`. */
  printResult(value: unknown, lines: string[]): void {
    writeLines(this.#streams.stdout, this.json ? [JSON.stringify(value)] : lines);
  }

  printNotice(...lines: string[]): void {
    writeLines(this.#streams.stderr, lines);
  }

  createProgress(): Progress {
    return new Progress(this.#streams.stderr);
  }

  printError(code: string, message: string): void {
    if (this.json) this.printResult({ error: { code, message } }, []);
    else this.printNotice(`tidemark: ${message}`);
  }

  /** Waits for pending writes, because `process.exit` would truncate output to a pipe. */
  async flush(): Promise<void> {
    const flushStream = (stream: NodeJS.WriteStream): Promise<unknown> =>
      new Promise((resolve) => stream.write('', resolve));
    await Promise.all([flushStream(this.#streams.stdout), flushStream(this.#streams.stderr)]);
  }
}
