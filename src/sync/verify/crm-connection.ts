// Reads one CRM for a run, through the destination's guarded client and within its rate limit.
import { setTimeout as sleep } from 'node:timers/promises';
import { type DeliveryResult, getAbortResult, getErrorMessage } from '../../delivery/delivery-result.ts';
import { type Clients, getOutboundClient } from '../../delivery/outbound/clients.ts';
import type { MakeRequest } from '../../delivery/transport.ts';
import { openDestination } from '../../destinations/open.ts';
import type { CrmReader } from '../../destinations/providers/read-back.ts';
import type { Destination } from '../../platform/database/prisma.ts';
import { DAY, MINUTE, SECOND } from '../../platform/time.ts';
import type { ActiveRun } from '../runs/active-run.ts';
import { failRun, requireRunDestination } from '../runs/run-destination.ts';
import { saveFailure } from './store-results.ts';

/** The fractions of the rate limit for a daily run, and for a requested run while deliveries are being sent. */
const DAILY_RATE_FRACTION = 0.1;
const CONCURRENT_RATE_FRACTION = 0.5;
const RECENT_DELIVERY_MS = 5 * SECOND;
/** Applies to a provider whose `ratePerSecond` is null. */
const DEFAULT_RATE_PER_SECOND = 25;
/** Per day of a daily run's range. Protects the CRM's quota. One request reads at least 200 orders. */
const MAX_REQUESTS_PER_DAY = 1000;
const MAX_RATE_LIMIT_RETRIES = 10;
const MAX_ERROR_RETRIES = 3;
const MAX_RETRY_DELAY_MS = 5 * MINUTE;
const MIN_SLICE_SIZE = 100;

/** The earliest start of the next request by destination id. Concurrent runs of different shops share it. */
const nextRequestTimes = new Map<string, number>();

async function waitForRateSlot(
  destinationId: string,
  intervalMs: number,
  signal: AbortSignal,
): Promise<void> {
  const now = performance.now();
  for (const [id, time] of nextRequestTimes) if (time <= now) nextRequestTimes.delete(id);
  const startTime = nextRequestTimes.get(destinationId) ?? now;
  nextRequestTimes.set(destinationId, startTime + intervalMs);
  if (startTime > now) await sleep(startTime - now, undefined, { signal });
}

/** Returns the delay before the next attempt, or null if `result` is final after `retryCount` retries. */
function getRetryDelayMs(result: DeliveryResult, retryCount: number): number | null {
  if (result.type !== 'slow_down' && result.type !== 'unavailable' && result.type !== 'retryable')
    return null;
  if (retryCount >= (result.type === 'slow_down' ? MAX_RATE_LIMIT_RETRIES : MAX_ERROR_RETRIES)) return null;
  const delayMs = result.waitMs ?? Math.min(MINUTE, SECOND * 2 ** retryCount);
  return delayMs <= MAX_RETRY_DELAY_MS ? delayMs : null;
}

export class CrmConnection {
  readonly #activeRun: ActiveRun;
  readonly #clients: Clients;
  readonly #isDaily: boolean;
  #destination: Destination;
  #client: ReturnType<typeof openDestination>;
  #requestCount = 0;

  constructor(activeRun: ActiveRun, clients: Clients, destination: Destination) {
    this.#activeRun = activeRun;
    this.#clients = clients;
    this.#isDaily = activeRun.run.trigger === 'schedule';
    this.#destination = destination;
    this.#client = openDestination(activeRun.services, destination);
  }

  /** The destination's row as of the latest read. */
  get destination(): Destination {
    return this.#destination;
  }

  /** Calls `readSlice` for all `records`, with retries. Fails the run if the CRM cannot be read. */
  async readRecords<Item, Result>(
    records: Item[],
    readSlice: (reader: CrmReader, slice: Item[], request: MakeRequest) => Promise<Result[]>,
  ): Promise<Result[]> {
    const { signal } = this.#activeRun;
    const results: Result[] = [];
    let sliceSize = records.length;
    for (let offset = 0, retryCount = 0; offset < records.length;) {
      const reader = await this.#prepareReader();
      const slice = records.slice(offset, offset + sliceSize);
      try {
        results.push(...(await readSlice(reader, slice, (request) => this.#sendRequest(request))));
        offset += slice.length;
        retryCount = 0;
      } catch (error) {
        signal.throwIfAborted();
        const result = getAbortResult(error);
        const delayMs = getRetryDelayMs(result, retryCount++);
        const fix = result.type === 'revoked' ? `. ${result.fix}` : '';
        if (delayMs === null) return this.#failRun(`${getErrorMessage(result) ?? result.type}${fix}`);
        // A retry repeats all requests of the slice, so a large one could exceed the rate limit every time.
        sliceSize = Math.max(MIN_SLICE_SIZE, Math.ceil(sliceSize / 2));
        await sleep(delayMs, undefined, { signal });
      }
    }
    return results;
  }

  async #failRun(cause: string): Promise<never> {
    await saveFailure(this.#activeRun, this.#destination.id);
    return failRun(this.#activeRun, 'crm_unreadable', `The CRM could not be read: ${cause}`);
  }

  /** Reloads the destination, so that a changed scope, credential or suspension applies to the next request. */
  async #prepareReader(): Promise<CrmReader> {
    const { services, signal, run } = this.#activeRun;
    const destination = await requireRunDestination(this.#activeRun, this.#destination.id);
    if (destination.account !== this.#destination.account)
      return this.#failRun('the destination was changed to another account during the run');
    if (destination.revision !== this.#destination.revision)
      this.#client = openDestination(services, destination);
    this.#destination = destination;

    const suspensionMs = Number(destination.suspendedUntil ?? 0) - services.clock.now().getTime();
    if (destination.hold === 'slow_down' && suspensionMs > 0)
      await sleep(Math.min(suspensionMs, MAX_RETRY_DELAY_MS), undefined, { signal });
    if (this.#isDaily) {
      if (destination.disabled) return this.#failRun('the destination is disabled');
      if (destination.hold === 'quota_spent' && suspensionMs > 0)
        return this.#failRun('its quota is exceeded');
      const dayCount = Math.max(1, Math.round((Number(run.windowTo) - Number(run.windowFrom)) / DAY));
      if (this.#requestCount >= dayCount * MAX_REQUESTS_PER_DAY)
        return this.#failRun(
          `a daily verification is limited to ${MAX_REQUESTS_PER_DAY} requests for each day. Request a verification of this range`,
        );
    }
    return this.#client.reader ?? this.#failRun(`the provider ${destination.kind} has no reader`);
  }

  async #sendRequest(request: Parameters<MakeRequest>[0]): ReturnType<MakeRequest> {
    const { services, signal } = this.#activeRun;
    const { id, lastRequestAt } = this.#destination;
    const isDelivering = services.clock.now().getTime() - Number(lastRequestAt ?? 0) < RECENT_DELIVERY_MS;
    const requestedFraction = isDelivering ? CONCURRENT_RATE_FRACTION : 1;
    const ratePerSecond =
      (this.#client.limits.ratePerSecond ?? DEFAULT_RATE_PER_SECOND) *
      (this.#isDaily ? DAILY_RATE_FRACTION : requestedFraction);
    await waitForRateSlot(id, SECOND / ratePerSecond, signal);
    this.#requestCount++;
    return getOutboundClient(this.#clients, this.#destination).send({ ...request, signal });
  }
}
