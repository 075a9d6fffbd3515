import { AFFECTED_SHOPS_PREFIX, type AlertContent, truncateList, type Section } from './content.ts';

const MAX_GROUP_LINES = 5;
const SEPARATOR = '\n\n';

/** The text format and length limit of a provider. */
export interface Layout {
  maxTextLength: number;
  /** Escapes the section for the channel's markup. */
  format: (section: Section) => string;
}

/**
 * Returns the longest of `buildText(0)` to `buildText(maxCount)` whose length is at most `limit`, by binary search.
 */
function findTextWithinLimit(maxCount: number, limit: number, buildText: (count: number) => string): string {
  let [low, high] = [0, maxCount];
  if (buildText(maxCount).length <= limit) low = maxCount;
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (buildText(middle).length <= limit) low = middle;
    else high = middle - 1;
  }
  return buildText(low);
}

const formatAlert = ({ format, maxTextLength }: Layout, alert: AlertContent): string =>
  findTextWithinLimit(alert.lines.length, maxTextLength, (count) =>
    format({ ...alert, lines: truncateList(alert.lines, count) }),
  );

/**
 * Returns how many of `notices` fit in one message. Notices are never aggregated, because each has distinct
 * content.
 */
export function countNoticesWithinLimit(layout: Layout, notices: AlertContent[]): number {
  let length = -SEPARATOR.length;
  const overflowIndex = notices.findIndex((notice) => {
    length += SEPARATOR.length + formatAlert(layout, notice).length;
    return length > layout.maxTextLength;
  });
  return overflowIndex === -1 ? notices.length : Math.max(1, overflowIndex);
}

/**
 * Formats alerts of one topic as one message. Incidents are aggregated, listing as many subjects as `maxTextLength`
 * allows.
 */
export function composeMessage(
  layout: Layout,
  alerts: AlertContent[],
  publicUrl: string,
): { title: string; text: string } {
  const [first] = alerts;
  if (!first?.incident || alerts.length === 1) {
    return {
      title: first && alerts.length === 1 ? first.title : `${alerts.length} notices`,
      text: alerts.map((alert) => formatAlert(layout, alert)).join(SEPARATOR),
    };
  }

  const title = `${first.incident.headline}: ${alerts.length} ${first.incident.subjects}`;
  const subjects = alerts.flatMap((alert) => alert.incident?.subject ?? []);
  const lines = getTopLines(alerts);
  const text = findTextWithinLimit(lines.length + subjects.length, layout.maxTextLength, (count) => {
    const subjectCount = Math.max(0, count - lines.length);
    const list = subjectCount > 0 ? [truncateList(subjects, subjectCount).join(', ')] : [];
    return layout.format({
      title,
      lines: [...lines.slice(0, count), ...list],
      link: `${publicUrl}/incidents`,
    });
  });
  return { title, text };
}

/**
 * Returns the most frequent causes, then the most frequent fixes. A line that applies to only some alerts includes
 * their count.
 */
function getTopLines(alerts: AlertContent[]): string[] {
  const texts = alerts.map(({ lines }) => lines.filter((line) => !line.startsWith(AFFECTED_SHOPS_PREFIX)));
  const depth = Math.max(...texts.map(({ length }) => length));
  return Array.from({ length: depth }, (_, index) => {
    const lines = texts.flatMap((text) => text[index] ?? []);
    return [...Map.groupBy(lines, (line) => line)]
      .sort(([, a], [, b]) => b.length - a.length)
      .slice(0, Math.ceil(MAX_GROUP_LINES / depth))
      .map(([line, { length }]) => (length < alerts.length ? `${line} (${length} of them)` : line));
  }).flat();
}
