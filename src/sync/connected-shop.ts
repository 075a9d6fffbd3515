import type { Resource, RunKind, Stream } from '../platform/database/prisma.ts';
import { minDate, maxDate, SECOND } from '../platform/time.ts';
import type { Connection, ConnectionOptions } from '../shopify/connection.ts';
import { createReader } from '../shopify/create-reader.ts';
import type { Reader, TimeRange } from '../shopify/reader.ts';
import { createConnection, type ShopServices } from '../shops/connect.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import { saveScopes } from '../shops/repository.ts';
import type { ForwardingPolicy } from './ingest/decide-event.ts';
import type { RunCounts, Usage } from './runs/repository/progress.ts';
import { getAbandonmentCutoff, getPollWindow, getSweepWindow } from './windows.ts';
import { buildCrmPolicy, listRequiredResources, type ShopWithDemand } from './policies.ts';

const ZERO_COUNTS: RunCounts = { pages: 0, read: 0, fresh: 0, duplicates: 0, setAside: 0, caught: 0 };

const PRIORITIES: Partial<Record<RunKind, ConnectionOptions['priority']>> = {
  poll: 'poll',
  fetch: 'webhook',
};

export type ShopWithStreams = ShopWithDemand & { streams: Stream[]; restoreGap: TimeRange | null };

/** A shop's Shopify connection and reader, with a snapshot of its settings from `startedAt`. */
export class ConnectedShop {
  readonly services: ShopServices;
  readonly shop: ShopWithStreams;
  /** The streams of the resources that the run reads. */
  readonly streams: Stream[];
  readonly startedAt: Date;
  readonly signal: AbortSignal;
  readonly connection: Connection;
  readonly reader: Reader;
  readonly #kind: RunKind;
  readonly #restoreGap: TimeRange | null;
  #counts = { ...ZERO_COUNTS };

  constructor(
    services: ShopServices,
    kind: RunKind,
    shop: ShopWithStreams,
    signal: AbortSignal,
    hasDestination = false,
  ) {
    this.services = services;
    this.shop = shop;
    const resources =
      kind === 'poll' || kind === 'sweep' || hasDestination ? listRequiredResources(shop) : shop.resources;
    this.streams = shop.streams.filter(({ resource }) => resources.includes(resource));
    this.startedAt = services.clock.now();
    this.signal = signal;
    this.connection = createConnection(services, shop, {
      signal,
      priority: PRIORITIES[kind] ?? 'background',
      isBlockingOthers: () => this.isBlockingOthers(),
    });
    this.reader = createReader(shop.api, this.connection, {
      scopes: getShopScopes(shop),
      extras: shop.extras,
      metafields: shop.metafields,
      onScopes: (scopes) => saveScopes(services.db, shop.id, scopes),
    });
    this.#kind = kind;
    this.#restoreGap = shop.restoreGap;
  }

  /** The start time on Shopify's clock. The first response can move it earlier, so do not cache it. */
  get now(): Date {
    return this.connection.options.clock.now;
  }

  /** The earliest window start over all streams. Null unless the run is a poll or a sweep. */
  get windowFrom(): Date | null {
    if (this.#kind !== 'poll' && this.#kind !== 'sweep') return null;
    const getWindow = this.#kind === 'poll' ? getPollWindow : getSweepWindow;
    return this.streams
      .map((stream) => getWindow(this.shop, stream, this.now).from)
      .reduce(minDate, this.now);
  }

  /**
   * Returns the forwarding policy for `resource`. A backfill or a retry passes an `earliestTime` before `syncFrom`.
   */
  getPolicy(resource: Resource, earliestTime = this.shop.syncFrom): ForwardingPolicy {
    const { track, syncFrom, abandonAfterSeconds, milestonesSince } = this.shop;
    const policy: ForwardingPolicy = {
      resource,
      track,
      since: minDate(syncFrom, earliestTime),
      abandonedBefore: getAbandonmentCutoff(this.shop, this.now),
      now: this.now,
      milestonesSince: milestonesSince ? maxDate(milestonesSince, syncFrom) : undefined,
      restoreGap: this.#restoreGap
        ? { ...this.#restoreGap, abandonAfterMs: abandonAfterSeconds * SECOND }
        : undefined,
    };
    const stream = this.streams.find((candidate) => candidate.resource === resource);
    return { ...policy, crm: buildCrmPolicy(this.shop, stream, policy) };
  }

  addCounts(counts: Partial<RunCounts>): void {
    for (const name of Object.keys(ZERO_COUNTS) as (keyof RunCounts)[])
      this.#counts[name] += counts[name] ?? 0;
  }

  /** Returns the counts and API usage since the previous call, and resets them. */
  flushCounts(): RunCounts & Usage {
    const counts = this.#counts;
    this.#counts = { ...ZERO_COUNTS };
    return { ...counts, ...this.connection.flushUsage() };
  }

  /** Returns true if a request that keeps failing should stop retrying, because other jobs are waiting. */
  protected isBlockingOthers(): Promise<boolean> {
    return Promise.resolve(true);
  }
}
