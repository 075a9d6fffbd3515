import { buildJsonResponse, type MockResponse } from '../loopback-server.ts';
import { paginateList } from './graphql/connection.ts';
import type { FieldError, Source } from './graphql/execute.ts';
import type { PlannedField } from './graphql/plan.ts';
import { type Removal, toSecond, formatUtcTime } from './records/record.ts';
import { buildErrorResponse } from './error-responses.ts';
import { formatLocalTime, toRestId } from './rest/wire-values.ts';
import type { SimulatedShop } from './shop.ts';

// The deletion events of Shopify's event log. Only order deletions are logged.

/** Returns order deletions since `from`, oldest first. Like the search index, the log lags by `indexLagSeconds`. */
function listOrderDeletions(shop: SimulatedShop, from: string | undefined): Removal[] {
  const first = from === undefined ? -Infinity : toSecond(from);
  const last = toSecond(shop.now()) - shop.behavior.indexLagSeconds;
  return shop.removals.filter(
    ({ record, second }) => record.resource === 'orders' && second >= first && second <= last,
  );
}

export function resolveEvents(shop: SimulatedShop, field: PlannedField): Source | FieldError | null {
  if (!shop.behavior.hasEventLog) return null;
  const from = /created_at:>='([^']+)'/.exec(String(field.args.query))?.[1];
  return paginateList(field, listOrderDeletions(shop, from), ({ record, second }) => ({
    __typename: 'BasicEvent',
    action: 'destroy',
    subjectType: 'ORDER',
    subjectId: `gid://shopify/Order/${record.id}`,
    createdAt: formatUtcTime(second),
  }));
}

export function listEvents(shop: SimulatedShop, { pathname, searchParams }: URL): MockResponse {
  if (!shop.behavior.hasEventLog) return buildErrorResponse(403);
  const pageInfo = new URLSearchParams(
    Buffer.from(searchParams.get('page_info') ?? '', 'base64url').toString(),
  );
  const from = pageInfo.get('from') ?? searchParams.get('created_at_min') ?? formatUtcTime(0);
  const start = Number(pageInfo.get('start'));
  const limit = Number(searchParams.get('limit') ?? 50);
  if (limit > shop.behavior.timeoutAbovePageSize) return buildErrorResponse(504);
  const deletions = listOrderDeletions(shop, from);
  const events = deletions.slice(start, start + limit).map(({ record, second }) => ({
    verb: 'destroy',
    subject_type: 'Order',
    subject_id: toRestId(record.id),
    created_at: formatLocalTime(second, shop.timezone),
  }));
  const next = new URLSearchParams({ from, start: String(start + limit) }).toString();
  const link = `<https:/${pathname}?limit=${String(limit)}&page_info=${Buffer.from(next).toString('base64url')}>; rel="next"`;
  return buildJsonResponse(200, { events }, start + limit < deletions.length ? { link } : {});
}
