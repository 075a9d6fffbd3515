// Lists Klaviyo's metrics, and the events of a metric in time ranges.
import { z } from 'zod';
import { DeliveryAbortError } from '../../../delivery/delivery-result.ts';
import { SECOND } from '../../../platform/time.ts';
import { type Api, parseResponseData } from './api.ts';
import { REQUIRED_SCOPES } from './settings.ts';

/** Bounds pagination, because `apiOrigin` may be an untrusted server. */
const MAX_PAGES = 2000;
/** The maximum of `page[size]`. The default is 200. */
const EVENT_PAGE_SIZE = 1000;

const linksSchema = z.object({ links: z.object({ next: z.url() }) });

const metricSchema = z.object({
  id: z.string(),
  attributes: z.object({
    name: z.string().nullish(),
    integration: z.object({ name: z.string().nullish() }).nullish(),
  }),
});

const optionalValue = z.unknown().optional();

/** Only the properties that a verification uses, so that a page's line items and addresses are not retained. */
const propertiesSchema = z.object({
  $event_id: optionalValue,
  $value: optionalValue,
  $value_currency: optionalValue,
  Currency: optionalValue,
  OrderId: optionalValue,
  Shop: optionalValue,
});

const eventSchema = z
  .object({
    id: z.string(),
    attributes: z.object({ event_properties: propertiesSchema.nullish() }),
    relationships: z
      .object({ profile: z.object({ data: z.object({ id: z.string() }).nullish() }).nullish() })
      .nullish(),
  })
  .transform(({ id, attributes, relationships }) => ({
    id,
    profileId: relationships?.profile?.data?.id,
    properties: attributes.event_properties ?? {},
  }));

const PAGE_SCHEMAS = { events: z.compile(z.array(eventSchema)), metrics: z.array(metricSchema) };

export type ListedEvent = z.output<typeof eventSchema>;

/** Inclusive bounds in epoch milliseconds. */
export type TimeRange = [from: number, to: number];

export const createReadScopeError = (scope: string): DeliveryAbortError =>
  new DeliveryAbortError({
    type: 'revoked',
    reason: `apiKey has no read access to ${scope}`,
    fix: `In Klaviyo, under Settings → API keys, create a private key with ${REQUIRED_SCOPES}, and set it as apiKey of this destination.`,
  });

async function* listPages<Resource>(
  api: Api,
  endpoint: 'events' | 'metrics',
  parameters: Record<string, string>,
  pageSchema: z.ZodType<Resource[]>,
): AsyncGenerator<Resource[]> {
  const query = new URLSearchParams(parameters);
  for (let pageCount = 0; pageCount < MAX_PAGES; pageCount++) {
    const response = await api.get(endpoint, `?${query.toString()}`);
    if (response.rejection?.status === 403) throw createReadScopeError(endpoint);
    yield parseResponseData(response, pageSchema);
    const nextUrl = response.rejection ? undefined : linksSchema.safeParse(response.body).data?.links.next;
    // Only the cursor is used, so that `apiKey` is never sent to an origin from a response.
    const cursor = nextUrl && new URL(nextUrl).searchParams.get('page[cursor]');
    if (!cursor) return;
    query.set('page[cursor]', cursor);
  }
  throw new DeliveryAbortError({
    type: 'too_large',
    reason: `the list of ${endpoint} exceeds the maximum of ${MAX_PAGES} pages`,
  });
}

/** Returns the metric ids by name. Omits the metrics of built-in integrations, which Klaviyo reports separately. */
export async function fetchMetricIds(api: Api): Promise<Map<string, string>> {
  const metricIds = new Map<string, string>();
  const pages = listPages(api, 'metrics', { 'fields[metric]': 'name,integration' }, PAGE_SCHEMAS.metrics);
  for (const { id, attributes } of (await Array.fromAsync(pages)).flat())
    if (attributes.name && (attributes.integration?.name ?? 'API') === 'API')
      metricIds.set(attributes.name, id);
  return metricIds;
}

/** Merges the `ranges` that are at most `maxGapMs` apart, and pads each to whole seconds. */
export function mergeTimeRanges(ranges: TimeRange[], maxGapMs: number): TimeRange[] {
  const merged: TimeRange[] = [];
  for (const [from, to] of ranges.toSorted(([first], [second]) => first - second)) {
    const previous = merged.at(-1);
    if (previous && from - previous[1] <= maxGapMs) previous[1] = Math.max(previous[1], to);
    else merged.push([from, to]);
  }
  return merged.map(([from, to]) => [
    Math.floor(from / SECOND) * SECOND,
    (Math.floor(to / SECOND) + 1) * SECOND,
  ]);
}

/** Yields the events of `metricId` in `ranges`, in pages. A metric does not exist until its first event. */
export async function* listEvents(
  api: Api,
  metricId: string | undefined,
  ranges: TimeRange[],
): AsyncGenerator<ListedEvent[]> {
  if (metricId === undefined) return;
  for (const [from, to] of ranges) {
    const filter = [
      `equals(metric_id,${JSON.stringify(metricId)})`,
      `greater-or-equal(datetime,${new Date(from).toISOString()})`,
      `less-or-equal(datetime,${new Date(to).toISOString()})`,
    ].join();
    const parameters = {
      filter,
      'fields[event]': 'event_properties',
      sort: 'datetime',
      'page[size]': String(EVENT_PAGE_SIZE),
    };
    yield* listPages(api, 'events', parameters, PAGE_SCHEMAS.events);
  }
}
