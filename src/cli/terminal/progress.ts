import { escapeControlCharacters } from './format.ts';

const BAR_WIDTH = 24;
const REDRAW_INTERVAL_MS = 100;
const PLAIN_LINE_INTERVAL_MS = 3000;
const CLEAR_LINE = '\r\x1b[K';

function formatProgressBar(fraction: number): string {
  const filledWidth = Math.round(fraction * BAR_WIDTH);
  return `${'█'.repeat(filledWidth)}${'░'.repeat(BAR_WIDTH - filledWidth)} `;
}

/** A progress line: redrawn in place on a TTY, otherwise printed at most once per `PLAIN_LINE_INTERVAL_MS`. */
export class Progress implements Disposable {
  readonly #stream: NodeJS.WriteStream;
  readonly #isInteractive: boolean;
  #shownAt: number;
  #isDisposed = false;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    this.#isInteractive = stream.isTTY && process.env.TERM !== 'dumb';
    // Delay the first plain line, so that a short command produces no output for cron to mail.
    this.#shownAt = this.#isInteractive ? -Infinity : performance.now();
  }

  /** Displays `text`, with a percentage if `fraction` (0 to 1) is set. */
  show(text: string, fraction?: number): void {
    const now = performance.now();
    if (
      this.#isDisposed ||
      now - this.#shownAt < (this.#isInteractive ? REDRAW_INTERVAL_MS : PLAIN_LINE_INTERVAL_MS)
    )
      return;
    this.#shownAt = now;
    const line =
      fraction === undefined
        ? escapeControlCharacters(text)
        : `${Math.floor(fraction * 100)}%  ${escapeControlCharacters(text)}`;
    const terminalLine = (fraction === undefined ? '' : formatProgressBar(fraction)) + line;
    // Truncate to the terminal width, because a wrapped line cannot be redrawn.
    this.#stream.write(
      this.#isInteractive
        ? CLEAR_LINE + terminalLine.slice(0, (this.#stream.columns || 80) - 1)
        : `${line}\n`,
    );
  }

  [Symbol.dispose](): void {
    if (this.#isInteractive && !this.#isDisposed) this.#stream.write(CLEAR_LINE);
    this.#isDisposed = true;
  }
}
