import { createAlertWorkers } from './alerts/workers.ts';
import { createWriteFailureAlerter } from './alerts/write-failure-alerts.ts';
import type { Clients } from './delivery/outbound/clients.ts';
import { createDeliveryWorkers } from './delivery/workers.ts';
import { openDestination } from './destinations/open.ts';
import { createDigestWorker } from './digests/worker.ts';
import { createInstallWorkers } from './install/workers.ts';
import { createRequeueWorker, REQUEUE_WORKER } from './platform/jobs/requeue.ts';
import { startTicker, type Ticker } from './platform/jobs/ticker.ts';
import type { Worker } from './platform/jobs/worker.ts';
import { createReceiptSyncTick } from './privacy/receipts/sync.ts';
import { PRIVACY } from './privacy/requests.ts';
import { createRetentionWorker } from './retention/worker.ts';
import type { AddShopServices } from './shops/destination-choice.ts';
import { createImportWorker } from './shops/import/worker.ts';
import { createSyncWorkers } from './sync/workers.ts';
import { createSchedulerTick } from './triggers/run-due.ts';

type Services = AddShopServices & Clients;

function createWorkers(services: Services): Worker[] {
  const workers = [
    ...createSyncWorkers(services),
    ...createDeliveryWorkers(services, (destination) => openDestination(services, destination)),
    ...createAlertWorkers(services),
    ...createInstallWorkers(services),
    createDigestWorker(services),
    createImportWorker(services),
    createRetentionWorker(services),
  ];
  return [...workers, createRequeueWorker(services.queue, workers)];
}

/** An erasure must not wait for the resume, after which it would race with the buyer's deliveries. */
const isActiveWhilePaused = ({ name }: Worker): boolean => name === PRIVACY || name === REQUEUE_WORKER;

/** The workers and tickers of one process. */
export class BackgroundWork {
  readonly #services: Services;
  readonly #tickers = new AsyncDisposableStack();
  /** The tickers without which due jobs do not start. */
  readonly #schedulingTickers: Ticker[] = [];
  #waitingWorkers: Worker[];
  #resumePromise: Promise<void> | undefined;
  #isStopping = false;

  constructor(services: Services) {
    this.#services = services;
    this.#waitingWorkers = createWorkers(services);
  }

  async start(): Promise<void> {
    const { pause, queue } = this.#services;
    if (await pause.getPausedAt()) {
      await queue.startWorkers(this.#waitingWorkers.filter(isActiveWhilePaused));
      this.#waitingWorkers = this.#waitingWorkers.filter((worker) => !isActiveWhilePaused(worker));
      this.#schedulingTickers.push(this.#startTicker('resume detection', () => this.#startIfResumed()));
    } else await this.#startWaitingWorkers();
    this.#schedulingTickers.push(this.#startTicker('queue polling', () => queue.pollQueues()));
    this.#startTicker('erasure receipt sync', createReceiptSyncTick(this.#services));
  }

  isScheduling(): boolean {
    return this.#schedulingTickers.every((ticker) => ticker.isHealthy());
  }

  /** Waits for in-flight tasks and ticks. Call it only after `start` has settled. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.allSettled([this.#resumePromise]);
    await Promise.all([this.#services.queue.stopWorkers(), this.#tickers.disposeAsync()]);
  }

  #startTicker(name: string, tick: () => Promise<unknown>): Ticker {
    return this.#tickers.use(startTicker(name, tick, this.#services.log));
  }

  async #startWaitingWorkers(): Promise<void> {
    const services = this.#services;
    await services.queue.startWorkers(this.#waitingWorkers);
    this.#waitingWorkers = [];
    this.#startTicker('write monitoring', createWriteFailureAlerter(services));
    if (services.config.schedulerOn)
      this.#schedulingTickers.push(this.#startTicker('scheduling', createSchedulerTick(services)));
  }

  async #startIfResumed(): Promise<void> {
    if (this.#waitingWorkers.length === 0 || (await this.#services.pause.getPausedAt()) || this.#isStopping)
      return;
    await (this.#resumePromise = this.#startWaitingWorkers());
  }
}
