import { z } from 'zod';
import { buildJsonResponse, parseJson, type MockResponse } from '../../loopback-server.ts';
import type { Resource, SimulatedRecord } from '../records/record.ts';
import {
  countRecords,
  decodeCursor,
  encodeCursor,
  findRecord,
  MAX_PAGE_SIZE,
  searchRecords,
  type Search,
} from '../records/search.ts';
import { comparePositions, isWithinBounds } from '../records/sorted-index.ts';
import { buildErrorResponse } from '../error-responses.ts';
import type { SimulatedShop } from '../shop.ts';
import { toRestBody } from './bodies.ts';
import { FILTER_SCHEMAS, toSearch } from './filters.ts';

const pagingSchema = z.looseObject({
  limit: z.coerce.number().int().min(1).max(MAX_PAGE_SIZE).default(50),
  fields: z.string().optional(),
  page_info: z.string().optional(),
});

/** The content of `page_info`: the first request's filters and the cursor to resume from. */
const pageInfoSchema = z.object({
  filters: z.unknown(),
  cursor: z.string(),
  rel: z.enum(['previous', 'next']),
});

export function listRecords(shop: SimulatedShop, resource: Resource, url: URL): MockResponse {
  const paging = pagingSchema.safeParse(Object.fromEntries(url.searchParams));
  if (!paging.success) return buildValidationErrorResponse(paging.error);
  const { limit, fields, page_info: pageInfo, ...filterParams } = paging.data;
  if (limit > shop.behavior.timeoutAbovePageSize) return buildErrorResponse(504);

  const decodedPageInfo = pageInfoSchema.safeParse(
    parseJson(Buffer.from(pageInfo ?? '', 'base64url').toString()),
  ).data;
  const after = decodedPageInfo && decodeCursor(decodedPageInfo.cursor);
  if (pageInfo !== undefined) {
    const [extra] = Object.keys(filterParams);
    if (!after) return buildJsonResponse(400, { errors: { page_info: 'Invalid value.' } });
    if (extra !== undefined) {
      return buildJsonResponse(400, {
        errors: { [extra]: `${extra} cannot be passed when page_info is present.` },
      });
    }
  }
  const filters = FILTER_SCHEMAS[resource].safeParse(decodedPageInfo?.filters ?? filterParams);
  if (!filters.success) return buildValidationErrorResponse(filters.error);

  if (shop.behavior.pagingById === 'refused' && filters.data.since_id !== undefined)
    return buildJsonResponse(400, { errors: { since_id: 'since_id is not supported.' } });

  const backwards = decodedPageInfo?.rel === 'previous';
  const search = { ...toSearch(shop, filters.data), limit, after };
  if (backwards) search.reverse = !search.reverse;
  const { ids } = filters.data;
  const page =
    ids === undefined ? searchRecords(shop, resource, search) : readByIds(shop, resource, ids, search);
  if (page === 'past the paging cap') {
    return buildJsonResponse(400, {
      errors: `Pagination is limited to ${String(shop.behavior.pagingCap)} objects.`,
    });
  }

  const records = backwards ? page.records.toReversed() : page.records;
  const buildLink = (rel: 'previous' | 'next', record: SimulatedRecord | undefined): string[] => {
    if (!record) return [];
    const cursor = encodeCursor(record, (after?.served ?? 0) + records.length);
    const info = Buffer.from(JSON.stringify({ filters: filters.data, cursor, rel })).toString('base64url');
    const query = new URLSearchParams({ limit: String(limit), ...(fields && { fields }), page_info: info });
    // Simulator paths start with the shop's domain, which becomes the link's host.
    return [`<https:/${url.pathname}?${query.toString()}>; rel="${rel}"`];
  };
  const links = [
    ...((backwards ? page.hasNextPage : after) ? buildLink('previous', records[0]) : []),
    ...(backwards || page.hasNextPage ? buildLink('next', records.at(-1)) : []),
  ];

  const bodies = records.map((record) =>
    pickFields(toRestBody(record, shop), resource === 'checkouts' ? '' : fields),
  );
  return buildJsonResponse(200, { [resource]: bodies }, links.length > 0 ? { link: links.join(', ') } : {});
}

export function countMatchingRecords(shop: SimulatedShop, resource: Resource, url: URL): MockResponse {
  const filters = FILTER_SCHEMAS[resource].safeParse(Object.fromEntries(url.searchParams));
  if (!filters.success) return buildValidationErrorResponse(filters.error);
  return buildJsonResponse(200, { count: countRecords(shop, resource, toSearch(shop, filters.data)) });
}

function readByIds(
  shop: SimulatedShop,
  resource: Resource,
  ids: string,
  { bounds, where, sortKey, reverse, after, limit }: Search<Resource>,
): { records: SimulatedRecord[]; hasNextPage: boolean } {
  const direction = reverse ? -1 : 1;
  const found = [...new Set(ids.split(/, ?/))]
    .flatMap((id) => findRecord(shop, resource, id) ?? [])
    .filter((record) => isWithinBounds(bounds, record) && where?.(record) !== false)
    .filter((record) => !after || comparePositions(sortKey, record, after) * direction > 0)
    .sort((a, b) => comparePositions(sortKey, a, b) * direction);
  return { records: found.slice(0, limit), hasNextPage: found.length > limit };
}

function pickFields(body: Record<string, unknown>, fields: string | undefined): Record<string, unknown> {
  return fields ? Object.fromEntries(fields.split(/, ?/).map((name) => [name, body[name]])) : body;
}

function buildValidationErrorResponse({ issues }: z.ZodError): MockResponse {
  return buildJsonResponse(400, {
    errors: Object.fromEntries(issues.map(({ path, message }) => [path.join('.'), message])),
  });
}
