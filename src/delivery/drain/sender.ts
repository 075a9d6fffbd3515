import { setTimeout as sleep } from 'node:timers/promises';
import type { Destination } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { SECOND } from '../../platform/time.ts';
import type { Task } from '../../platform/jobs/worker.ts';
import { getOutboundClient, type Clients } from '../outbound/clients.ts';
import type { Limits, MakeRequest, OpenTransport, Transport } from '../transport.ts';
import type { UncommittedSendLimit } from './uncommitted-send-limit.ts';
import { countBytes } from './stored-batches.ts';
import type { SenderSnapshot, CheckpointResult } from './checkpoint.ts';
import { type Health, computeNextHealth, getHealth } from './health.ts';
import { estimateRateLimit } from './suspensions.ts';
import { BatchQueue } from './batch-queue.ts';
import type { QueuedBatch, SendResult } from './queued-batch.ts';
import { sendBatch } from './send-batch.ts';

/** More than half of one destination's uncommitted send limit, so that sending continues during the commit. */
const COMMIT_BATCH_SIZE = 140;
const PREFETCH_WINDOW_MS = 400;
/** Timers fire late. Compensating by up to this much reaches a high rate limit without allowing a burst. */
const TIMER_TOLERANCE_MS = 5;
const STALLED_AFTER_MS = SECOND;

export type SenderServices = Pick<Platform, 'encryption' | 'clock' | 'log' | 'config'> &
  Clients & {
    uncommittedSendLimit: UncommittedSendLimit;
    openTransport: OpenTransport;
  };

/** A destination at one settings revision. */
interface DestinationState extends Pick<Destination, 'id' | 'revision' | 'disabled' | 'ownerShopId'> {
  transport: Transport;
  /** The transport's limits, with `batchBytes` reduced after a `too_large` result. */
  limits: Limits;
  health: Health;
}

/** Sends one destination's requests within its limits, and buffers the results until they are committed. */
export class Sender {
  readonly #services: SenderServices;
  readonly #task: Task;
  readonly #onProgress: () => void;
  readonly #queue = new BatchQueue();
  readonly #inFlight = new Set<QueuedBatch>();
  readonly #results: SendResult[] = [];
  #state: DestinationState | undefined;
  #isProbing = false;
  #hasMore = true;
  /** The scheduled start of the latest request, in fractional epoch milliseconds. */
  #lastSlotAt = 0;
  /** The time at which a send last started or ended, from `performance.now()`. */
  #activeAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(services: SenderServices, task: Task, onProgress: () => void) {
    this.#services = services;
    this.#task = task;
    this.#onProgress = onProgress;
  }

  /** The number of sends that have started and whose results are not committed. */
  get uncommittedCount(): number {
    return this.#inFlight.size + this.#results.length;
  }

  get isIdle(): boolean {
    return this.uncommittedCount === 0 && (this.#queue.length === 0 || this.isHalted);
  }

  get isHalted(): boolean {
    const { stopping, signal } = this.#task;
    const state = this.#state;
    return stopping.aborted || signal.aborted || !state || state.disabled || !!state.health.goneAt;
  }

  /** True if it has only waited for responses for longer than `STALLED_AFTER_MS`. */
  get isStalled(): boolean {
    const isWaiting = this.#inFlight.size > 0 && this.#results.length === 0;
    return isWaiting && performance.now() - this.#activeAt > STALLED_AFTER_MS;
  }

  /** The remaining delay before the next send, due to the rate limit, a suspension or the probe backoff. */
  get pauseMs(): number {
    const now = this.#services.clock.now().getTime();
    return Math.max(this.#getNextSlotTime(now), Number(this.#state?.health.suspendedUntil ?? 0)) - now;
  }

  get needsCheckpoint(): boolean {
    if (this.#results.length >= COMMIT_BATCH_SIZE || (this.#hasMore && this.#prefetchCount > 0)) return true;
    return this.#results.length > 0 && this.#inFlight.size === 0 && !this.#timer;
  }

  get #prefetchCount(): number {
    if (!this.#state || this.isHalted || this.pauseMs > PREFETCH_WINDOW_MS) return 0;
    const { health, limits } = this.#state;
    if (health.downSince) return this.#isProbing || this.#queue.length > 0 ? 0 : 1;
    if (this.#inFlight.size >= limits.concurrency && this.isStalled) return 0;
    return this.#queue.getPrefetchCount(limits, this.#getRateLimit(this.#services.clock.now().getTime()));
  }

  createSnapshot(): SenderSnapshot {
    this.#queue.dropStaleBatches();
    return {
      settings: this.#state && { revision: this.#state.revision, limits: this.#state.limits },
      health: this.#state?.health,
      results: [...this.#results],
      claimedBatches: [...this.#queue.batches, ...this.#inFlight],
      prefetchCount: this.#prefetchCount,
      isProbing: this.#isProbing,
    };
  }

  /** Discards the committed results of `snapshot` and enqueues the batches in `next`. */
  applyCheckpoint(snapshot: SenderSnapshot, next: CheckpointResult | null): void {
    this.#services.uncommittedSendLimit.releaseResults(
      this.#results.splice(0, snapshot.results.length).length,
    );
    if (next?.destination.revision !== snapshot.settings?.revision) this.#loadDestination(next?.destination);
    // Discard batches that were read before the circuit opened: probes must come from the tail of the queue.
    else if (next && (snapshot.health?.downSince || !this.#state?.health.downSince))
      this.#queue.enqueueBatches(next.batches);
    this.#hasMore = next?.hasMore ?? false;
    this.#dispatchBatches();
  }

  close(): void {
    this.#loadDestination(undefined);
    this.#services.uncommittedSendLimit.releaseResults(this.#results.splice(0).length);
    this.#inFlight.clear();
  }

  #loadDestination(row: Destination | undefined): void {
    this.#queue.clear();
    this.#clearTimer();
    this.#state = undefined;
    if (!row) return;
    const { id, revision, disabled, ownerShopId } = row;
    const transport = this.#services.openTransport(row);
    const { limits } = transport;
    this.#state = { id, revision, disabled, ownerShopId, transport, limits, health: getHealth(row) };
    this.#lastSlotAt = Math.max(this.#lastSlotAt, Number(row.lastRequestAt ?? 0));
  }

  #clearTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #getRateLimit(now: number): number {
    if (!this.#state) return Infinity;
    return Math.min(this.#state.limits.ratePerSecond ?? Infinity, estimateRateLimit(this.#state.health, now));
  }

  #getNextSlotTime(now: number): number {
    const rate = this.#getRateLimit(now);
    return rate === Infinity ? 0 : this.#lastSlotAt + SECOND / rate;
  }

  /** Reserves the next rate limit slot and returns the milliseconds until it starts. */
  #reserveRateSlot(state: DestinationState): number {
    const now = this.#services.clock.now();
    const waitMs = Math.max(this.#getNextSlotTime(now.getTime()) - now.getTime(), -TIMER_TOLERANCE_MS);
    this.#lastSlotAt = now.getTime() + waitMs;
    state.health = { ...state.health, lastRequestAt: now };
    return waitMs;
  }

  #dispatchBatches(): void {
    const state = this.#state;
    this.#clearTimer();
    while (
      state &&
      !this.isHalted &&
      this.#task.lease.isFresh &&
      this.#inFlight.size < state.limits.concurrency
    ) {
      const batch = this.#queue.next;
      const isSerial = state.health.downSince !== null || state.health.hold !== null;
      if (!batch || (isSerial && this.#isProbing)) break;
      const { pauseMs } = this;
      if (pauseMs > 0) {
        this.#timer = setTimeout(() => this.#dispatchBatches(), Math.min(Math.ceil(pauseMs), SECOND));
        break;
      }
      if (
        !this.#services.uncommittedSendLimit.canStartSend({
          inFlightCount: this.#inFlight.size,
          resultCount: this.#results.length,
        })
      )
        break;
      this.#queue.shift();
      void this.#sendQueuedBatch(state, batch, isSerial);
    }
    this.#onProgress();
  }

  /**
   * Returns a throttled `MakeRequest`. A send without requests, such as one whose events are filtered out, uses no
   * rate limit slot.
   */
  #createRequestFunction(state: DestinationState): MakeRequest {
    const { signal } = this.#task;
    const client = getOutboundClient(this.#services, state);
    return async (request) => {
      const waitMs = this.#reserveRateSlot(state);
      if (waitMs > 0) await sleep(waitMs, null, { signal }).catch(() => null);
      return client.send({ ...request, signal });
    };
  }

  async #sendQueuedBatch(state: DestinationState, batch: QueuedBatch, isSerial: boolean): Promise<void> {
    const { clock, config, encryption, uncommittedSendLimit } = this.#services;
    const [startedAt, isProbe] = [clock.now(), state.health.downSince !== null];
    this.#inFlight.add(batch);
    if (isSerial) this.#isProbing = true;
    this.#activeAt = performance.now();
    const attempt = await sendBatch(this.#services, state, batch, this.#createRequestFunction(state));
    this.#activeAt = performance.now();
    if (isSerial) this.#isProbing = false;

    const isClosed = !this.#inFlight.delete(batch);
    // A request that this process aborted does not count as a destination failure.
    const isAborted = attempt.status === null && this.#task.signal.aborted;
    if (!isClosed && !isAborted) {
      const result = { batch, attempt, revision: state.revision, isProbe, startedAt, endedAt: clock.now() };
      this.#results.push(result);
      uncommittedSendLimit.recordResult();
      state.health = computeNextHealth(state.health, result, config.retryScheduleMs);
      if (state === this.#state && state.health.downSince) this.#queue.clear();
      if (attempt.result.type === 'too_large') {
        const batchBytes = Math.min(state.limits.batchBytes, countBytes(encryption, batch.members) / 2);
        state.limits = { ...state.limits, batchBytes };
      }
    }
    this.#dispatchBatches();
  }
}
