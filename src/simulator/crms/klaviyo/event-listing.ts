// The list endpoints for metrics and events, with cursor pagination.
import { buildJsonResponse, type MockRequest, type MockResponse } from '../../loopback-server.ts';
import type { KlaviyoAccount } from './account.ts';

const DEFAULT_PAGE_SIZE = 200;
const MAX_PAGE_SIZE = 1000;

interface ListContext {
  request: MockRequest;
  account: KlaviyoAccount;
}

const getMetricId = (name: string): string => Buffer.from(name).toString('base64url');

function buildPageResponse<Item>(
  url: URL,
  items: Item[],
  serializeItem: (item: Item) => object,
): MockResponse {
  const start = Number(url.searchParams.get('page[cursor]') ?? 0);
  const end =
    start + Math.min(MAX_PAGE_SIZE, Number(url.searchParams.get('page[size]') ?? DEFAULT_PAGE_SIZE));
  const nextUrl = new URL(url);
  nextUrl.searchParams.set('page[cursor]', String(end));
  return buildJsonResponse(200, {
    data: items.slice(start, end).map(serializeItem),
    links: { self: url.href, next: end < items.length ? nextUrl.href : null },
  });
}

/** Lists the metrics. A metric is created by its first event. */
export const listMetrics = ({ request, account }: ListContext): MockResponse =>
  buildPageResponse(request.url, [...account.metrics], (name) => ({
    type: 'metric',
    id: getMetricId(name),
    attributes: { name, integration: { name: 'API', category: 'API' } },
  }));

/** Supports `equals` on `profile_id` and `metric_id`, and `greater-or-equal` and `less-or-equal` on `datetime`. */
export function listEvents({ request: { url }, account }: ListContext): MockResponse {
  const filter = url.searchParams.get('filter') ?? '';
  const parseOperand = (operator: string, field: string): string | undefined =>
    new RegExp(`${operator}\\(${field},"?([^)"]+)"?\\)`).exec(filter)?.[1];
  const profileId = parseOperand('equals', 'profile_id');
  const metricId = parseOperand('equals', 'metric_id');
  const metricName = metricId && Buffer.from(metricId, 'base64url').toString();
  const from = Date.parse(parseOperand('greater-or-equal', 'datetime') ?? '') || 0;
  const to = Date.parse(parseOperand('less-or-equal', 'datetime') ?? '') || Infinity;
  const matches = account.eventIndex
    .listEvents(metricName ? [metricName] : [...account.metrics], from, to)
    .filter((entry) => entry.profileId === (profileId ?? entry.profileId));
  if (url.searchParams.get('sort') !== 'datetime') matches.reverse();
  return buildPageResponse(url, matches, ({ profileId: ownerId, event }) => ({
    type: 'event',
    id: `${ownerId}:${event.metric}:${event.uniqueId}`,
    attributes: {
      datetime: event.time,
      event_properties: {
        ...event.properties,
        $event_id: event.uniqueId,
        $value: event.value,
        $value_currency: event.currency,
      },
    },
    relationships: {
      profile: { data: { type: 'profile', id: ownerId } },
      metric: { data: { type: 'metric', id: getMetricId(event.metric) } },
    },
  }));
}
