import { z } from 'zod';

/** The message structure that every provider can render. */
export interface Section {
  title: string;
  lines: string[];
  link: string;
}

/** The content of a queued alert. Its text is sanitized but not yet escaped for a provider. */
export const alertContent = z.object({
  type: z.enum(['incident.opened', 'incident.resolved', 'notice', 'test']),
  title: z.string(),
  lines: z.array(z.string()),
  link: z.string(),
  shop: z.string().nullable(),
  incident: z
    .object({
      id: z.string(),
      kind: z.string(),
      resolution: z.string().nullable(),
      /**
       * The shop or destination name. A grouped message builds its title from `headline` and its list from
       * `subject`.
       */
      subject: z.string(),
      subjects: z.enum(['shops', 'destinations', 'calls']),
      headline: z.string(),
    })
    .nullable(),
});

export type AlertContent = z.infer<typeof alertContent>;

const MAX_LISTED_SHOPS = 25;
export const AFFECTED_SHOPS_PREFIX = 'Shops left without records: ';

export const truncateList = (items: string[], count: number): string[] =>
  count < items.length ? [...items.slice(0, count), `and ${items.length - count} more`] : items;

/**
 * Appends `domains` as a last line and to `incident.subject`, the only per-alert field that a grouped message
 * includes.
 */
export function appendAffectedShops(content: AlertContent, domains: string[]): AlertContent {
  const { incident, lines, shop } = content;
  if (!incident || shop !== null || domains.length === 0) return content;
  const domainList = truncateList(domains, MAX_LISTED_SHOPS).join(', ');
  return {
    ...content,
    lines: [...lines, `${AFFECTED_SHOPS_PREFIX}${domainList}`],
    incident: { ...incident, subject: `${incident.subject} (${domainList})` },
  };
}

const SHARED_SUBJECT = 'a shared destination';

/** Removes a destination's name, error text and counts, which may concern shops outside the channel's scope. */
export const redactSharedAlert = ({ incident, ...content }: AlertContent): AlertContent => ({
  ...content,
  title: `${incident?.headline ?? 'Undelivered records'}: ${SHARED_SUBJECT}`,
  lines: ['The destination also serves other shops. The operator of this installation has the details.'],
  incident: incident && { ...incident, subject: SHARED_SUBJECT },
});

export interface Message {
  id: string;
  /** Formatted in the provider's markup and within its `maxTextLength`. */
  text: string;
  title: string;
  alerts: AlertContent[];
}

export const formatPlainText = ({ title, lines, link }: Section): string =>
  [title, ...lines, link].join('\n');

const MAX_LINE_LENGTH = 300;
const ZERO_WIDTH_SPACE = '\u200b';
/** Matches the characters by which chat and mail clients detect a mention, bot command, URL or host name. */
const AUTOLINK_PATTERN = /@|:(?=\/\/)|[.。．｡](?=\p{L})|(?<!\S)\/(?=\w)/gu;

/** Converts untrusted `text` to one truncated line that clients do not render as a mention or link. */
export function sanitizeText(text: string): string {
  const line = text
    .slice(0, 2 * MAX_LINE_LENGTH)
    .replace(/\p{Cf}/gu, '')
    .replace(/[\p{Cc}\s]+/gu, ' ');
  const truncatedLine = line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line;
  return truncatedLine.toWellFormed().replace(AUTOLINK_PATTERN, `$&${ZERO_WIDTH_SPACE}`);
}
