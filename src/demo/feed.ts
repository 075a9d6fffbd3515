import { z } from 'zod';
import type { CrmEvent } from '../simulator/sample-crm.ts';
import type { SlackMessage } from '../simulator/sample-slack.ts';

const LINE_INTERVAL_MS = 700;
const MAX_QUEUE_LENGTH = 4;

/** Writes `lines` in text mode, or `value` in JSON mode. */
interface Output {
  printResult(value: object, lines: string[]): void;
}

const text = z.string().nullish();
const summary = z.object({ name: text, email: text, totalPrice: text, currency: text });

const formatLinePrefix = (source: string): string =>
  `${new Date().toTimeString().slice(0, 8)}  ${source.padEnd(5)}  `;

function formatEvent({ type, shop = '', data }: CrmEvent): string {
  const { name, email, totalPrice, currency } = summary.safeParse(data).data ?? {};
  const details = [type.startsWith('order') ? name : email, totalPrice && `${totalPrice} ${currency ?? ''}`];
  return `${type.padEnd(21)}  ${shop.padEnd(36)}  ${details.filter(Boolean).join('  ')}`;
}

/** Prints one event per `LINE_INTERVAL_MS`. Events beyond `MAX_QUEUE_LENGTH` are only counted. */
export class Feed implements Disposable {
  readonly #out: Output;
  readonly #queue: CrmEvent[] = [];
  readonly #timer = setInterval(() => this.#printNextEvent(), LINE_INTERVAL_MS);
  #skippedCount = 0;

  constructor(out: Output) {
    this.#out = out;
  }

  addEvent(event: CrmEvent): void {
    if (this.#queue.length < MAX_QUEUE_LENGTH) this.#queue.push(event);
    else this.#skippedCount++;
  }

  printAlert({ text: message }: SlackMessage): void {
    const unescaped = message.replaceAll('&lt;', '<').replaceAll('&gt;', '>').replaceAll('&amp;', '&');
    this.#printParagraph({ printAlert: message }, 'Slack', unescaped.split('\n'));
  }

  printMessage(...lines: string[]): void {
    this.#printParagraph({ story: lines.join('\n') }, 'Demo', lines);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }

  #printParagraph(value: object, source: string, lines: string[]): void {
    const prefix = formatLinePrefix(source);
    const indented = lines.map((line, index) => (index === 0 ? prefix : ' '.repeat(prefix.length)) + line);
    this.#out.printResult(value, indented);
  }

  #printNextEvent(): void {
    const event = this.#queue.shift();
    if (event) this.#printParagraph({ event }, 'CRM', [formatEvent(event)]);
    if (this.#queue.length > 0 || this.#skippedCount === 0) return;
    this.#printParagraph({ moreEvents: this.#skippedCount }, 'CRM', [`and ${this.#skippedCount} more`]);
    this.#skippedCount = 0;
  }
}
