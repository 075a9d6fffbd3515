import type { Resource, Stream } from '../platform/database/prisma.ts';
import { minDate, HOUR, maxDate, SECOND, addMilliseconds } from '../platform/time.ts';
import type { TimeField, Window } from '../shopify/reader.ts';
import type { ShopWithDemand } from './policies.ts';

export const SWEEP_LOOKBACK_MS = 48 * HOUR;

type WindowSettings = Pick<
  ShopWithDemand,
  'crm' | 'track' | 'milestones' | 'syncFrom' | 'overlapSeconds' | 'abandonAfterSeconds'
>;
type StreamPosition = Pick<Stream, 'resource' | 'watermark' | 'cutoff' | 'byUpdateTime' | 'verifiedThrough'>;

/** Returns true if the shop's records are fetched again when they change. */
export const isTrackingChanges = ({ track, milestones, crm }: WindowSettings): boolean =>
  track === 'changes' || milestones || crm !== undefined;

/** Returns true if the shop's deleted and merged records are detected. */
export const isTrackingDeletions = ({ milestones, crm }: WindowSettings): boolean =>
  milestones || crm !== undefined;

export const getAbandonmentCutoff = (shop: WindowSettings, now: Date): Date =>
  addMilliseconds(now, -shop.abandonAfterSeconds * SECOND);

/**
 * Returns the time after which an updated record can still produce its first event without another update, as a
 * checkout does when it becomes abandoned.
 */
export const getStableCutoff = (shop: WindowSettings, resource: Resource, now: Date): Date =>
  resource === 'checkouts' ? getAbandonmentCutoff(shop, now) : now;

const getWindowEnd = (shop: WindowSettings, resource: Resource, now: Date): Date =>
  isTrackingChanges(shop) ? now : getStableCutoff(shop, resource, now);

/** Returns the time up to which polls have processed the stream: `cutoff` for checkouts, otherwise `watermark`. */
export const getPollCursor = (stream: StreamPosition): Date | null =>
  stream.resource === 'checkouts' ? stream.cutoff : stream.watermark;

export function getPollField(shop: WindowSettings, stream: StreamPosition): TimeField {
  const byUpdateTime = stream.resource === 'checkouts' || isTrackingChanges(shop) || stream.byUpdateTime;
  return byUpdateTime ? 'updatedAt' : 'createdAt';
}

export function getPollWindow(shop: WindowSettings, stream: StreamPosition, now: Date): Window {
  const start = getStableCutoff(shop, stream.resource, shop.syncFrom);
  const from = addMilliseconds(getPollCursor(stream) ?? start, -shop.overlapSeconds * SECOND);
  return {
    field: getPollField(shop, stream),
    from: maxDate(start, from),
    to: getWindowEnd(shop, stream.resource, now),
  };
}

export function getSweepWindow(shop: WindowSettings, stream: StreamPosition, now: Date): Window {
  const start = getStableCutoff(shop, stream.resource, shop.syncFrom);
  const from = minDate(
    addMilliseconds(getStableCutoff(shop, stream.resource, now), -SWEEP_LOOKBACK_MS),
    stream.verifiedThrough ?? start,
  );
  return {
    field: 'updatedAt',
    from: maxDate(start, from),
    to: getWindowEnd(shop, stream.resource, now),
  };
}
