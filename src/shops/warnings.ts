import { z } from 'zod';
import type { Shop, Stream } from '../platform/database/prisma.ts';
import { DAY, addMilliseconds } from '../platform/time.ts';
import { hasLineItems } from '../shopify/graphql/documents.ts';
import { ERROR_FIXES } from '../shopify/errors.ts';
import type { WithheldCause } from '../shopify/reader.ts';
import { hasScope, getOldestVisibleTime, PRODUCT_SCOPE, describeHistoryLimit } from '../shopify/scopes.ts';
import { getShopScopes } from './granted-scopes.ts';

export const warningView = z.object({
  code: z.enum([
    'protected_data',
    'plan_limit',
    'missing_scope',
    'missing_currency',
    'api_version',
    'set_aside',
    'hidden_history',
    'future_sync_from',
  ]),
  message: z.string(),
  fix: z.string(),
});

export type Warning = z.infer<typeof warningView>;

/** A `syncFrom` up to this far in the future is probably a planned launch, not a mistyped month or year. */
const FUTURE_SYNC_THRESHOLD_MS = 7 * DAY;

const storedFields = z
  .array(z.object({ name: z.string(), cause: z.string(), scope: z.string().nullable() }))
  .catch([]);

const formatList = (names: string[]): string => new Intl.ListFormat('en-GB').format(new Set(names));
const formatDate = (time: Date): string => time.toISOString().slice(0, 10);

/** Returns the resources, fields and scopes withheld for `cause` as formatted lists, or null if there are none. */
function summarizeWithheld(
  streams: Stream[],
  cause: WithheldCause,
): { resources: string; fields: string; scopes: string } | null {
  const getDeniedFields = ({ deniedFields }: Stream): z.infer<typeof storedFields> =>
    storedFields.parse(deniedFields).filter((field) => field.cause === cause);
  const affectedStreams = streams.filter(
    (stream) => stream.withheld === cause || getDeniedFields(stream).length > 0,
  );
  if (affectedStreams.length === 0) return null;
  const fields = affectedStreams.flatMap(getDeniedFields);
  return {
    resources: affectedStreams.map(({ resource }) => resource).join(', '),
    fields: formatList(fields.map(({ name }) => name)),
    scopes: formatList(fields.flatMap(({ scope }) => scope ?? [])),
  };
}

function getProtectedDataWarnings(streams: Stream[]): Warning[] {
  const withheld = summarizeWithheld(streams, 'protected_data');
  if (!withheld) return [];
  const fieldSuffix = withheld.fields && ` (${withheld.fields})`;
  const message = `Shopify withholds personal fields of ${withheld.resources}${fieldSuffix} until the app has approval, so they arrive as null`;
  return [{ code: 'protected_data', message, fix: ERROR_FIXES.not_approved }];
}

function getPlanLimitWarnings(streams: Stream[]): Warning[] {
  const withheld = summarizeWithheld(streams, 'plan_limit');
  if (!withheld) return [];
  const message = `Shopify withholds personal fields of ${withheld.resources} on this shop’s plan, so they arrive as null`;
  return [{ code: 'plan_limit', message, fix: ERROR_FIXES.plan_limit }];
}

function getMissingScopeWarnings(streams: Stream[]): Warning[] {
  const withheld = summarizeWithheld(streams, 'missing_scope');
  if (!withheld) return [];
  const { resources, fields, scopes } = withheld;
  const message = `Shopify denies the app ${fields || 'some fields'} in ${resources}, so null is sent instead`;
  const fix = scopes
    ? `Grant the app the scope ${scopes} and reconnect the shop.`
    : "Check the app's scopes and reconnect the shop.";
  return [{ code: 'missing_scope', message, fix }];
}

/**
 * Warns if `syncFrom` precedes the visible history: predicted from the scopes before the first poll, and from
 * `hiddenBefore` after it.
 */
function getHiddenHistoryWarnings(
  shop: Shop,
  { resource, watermark, hiddenBefore }: Stream,
  now: Date,
): Warning[] {
  const oldest = getOldestVisibleTime(resource, getShopScopes(shop), now);
  const before = watermark ? hiddenBefore : oldest;
  if (!oldest || !before || shop.syncFrom >= before) return [];
  const message = `syncFrom asks for ${resource} from before ${formatDate(before)}. ${describeHistoryLimit(resource)}`;
  const suggestedChange = `syncFrom to ${formatDate(addMilliseconds(before, 2 * DAY))} or later`;
  const fix =
    resource === 'orders'
      ? `Grant the app read_all_orders, reconnect the shop and backfill the older orders. To do without them, move ${suggestedChange}.`
      : `To clear this warning, move ${suggestedChange}.`;
  return [{ code: 'hidden_history', message, fix }];
}

function getFutureSyncWarnings({ syncFrom }: Shop, now: Date): Warning[] {
  if (syncFrom <= addMilliseconds(now, FUTURE_SYNC_THRESHOLD_MS)) return [];
  const message = `syncFrom lies in the future, so nothing is forwarded before ${formatDate(syncFrom)}`;
  return [{ code: 'future_sync_from', message, fix: 'If that is not meant, move syncFrom back.' }];
}

function getApiVersionWarnings({ apiWarning }: Shop): Warning[] {
  return apiWarning ? [{ code: 'api_version', message: apiWarning, fix: 'Upgrade Tidemark.' }] : [];
}

function getQuarantineWarnings(count: number): Warning[] {
  if (count === 0) return [];
  const message = `${count === 1 ? 'A record was' : `${count} records were`} set aside and not forwarded`;
  return [
    { code: 'set_aside', message, fix: 'See the cause under set-aside records, fix it, and retry them.' },
  ];
}

/** Returns the conditions that need attention but do not stop forwarding. */
export const getShopWarnings = (
  shop: Shop,
  streams: Stream[],
  quarantinedCount: number,
  now: Date,
): Warning[] => [
  ...getProtectedDataWarnings(streams),
  ...getPlanLimitWarnings(streams),
  ...getMissingScopeWarnings(streams),
  ...getApiVersionWarnings(shop),
  ...getQuarantineWarnings(quarantinedCount),
  ...streams.flatMap((stream) => getHiddenHistoryWarnings(shop, stream, now)),
  ...getFutureSyncWarnings(shop, now),
];

/** Describes the fields that `read_products` would add. It is not a warning, because the scope is optional. */
export function getProductsHint(shop: Shop): string | null {
  if (!shop.resources.some(hasLineItems)) return null;
  if (shop.api === 'rest')
    return `Lines have no product image or link, which only the GraphQL API gives, with the scope ${PRODUCT_SCOPE}.`;
  return hasScope(getShopScopes(shop) ?? [], PRODUCT_SCOPE)
    ? null
    : `The optional scope ${PRODUCT_SCOPE} would add each line’s product image, link and ids, which a cart email needs.`;
}
