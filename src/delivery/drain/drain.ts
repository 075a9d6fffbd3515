import { setTimeout as sleep } from 'node:timers/promises';
import { withSqlTransaction } from '../../platform/database/sql.ts';
import type { Platform } from '../../platform/platform.ts';
import { MINUTE, SECOND } from '../../platform/time.ts';
import type { Task, Worker } from '../../platform/jobs/worker.ts';
import { commitCheckpoint, type CheckpointResult } from './checkpoint.ts';
import { Sender, type SenderServices } from './sender.ts';

/**
 * The maximum time between checkpoints unless the sender is stalled. It bounds the delay until a settings change or
 * a new event is detected.
 */
const CHECKPOINT_INTERVAL_MS = 200;
/** Shorter waits run inside the task, because `resumeInMs` has a resolution of 1 second. */
const MAX_IN_TASK_WAIT_MS = 2 * SECOND;
/**
 * Erasing a delivery may unblock the next one of its record without enqueueing a task, so the drain polls at this
 * interval.
 */
const MAX_RESUME_DELAY_MS = MINUTE;

type Services = SenderServices & Pick<Platform, 'db' | 'pool'>;

/** Sends one destination's due deliveries until none remain. Requests continue during each checkpoint. */
export async function drainOutbox(services: Services, task: Task): ReturnType<Worker['run']> {
  const { uncommittedSendLimit } = services;
  let endWait: (() => void) | undefined;
  const sender: Sender = new Sender(services, task, () => {
    if (endWait && sender.needsCheckpoint) endWait();
  });
  const waitForProgress = (ms: number): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(() => endWait?.(), ms);
      endWait = () => {
        clearTimeout(timer);
        endWait = undefined;
        resolve();
      };
    });
  try {
    for (;;) {
      const next = await commitCheckpointWithRetry(services, task, sender);
      if (next?.isExpiring && !sender.isHalted) continue;
      const checkedAt = performance.now();
      let waitMs = CHECKPOINT_INTERVAL_MS;
      if (sender.isIdle) {
        if (!next?.nextDueAt) return undefined;
        if (sender.isHalted) return { resumeInMs: 0 };
        const idleMs = Math.max(Number(next.nextDueAt) - Number(services.clock.now()), sender.pauseMs, 0);
        if (idleMs > MAX_IN_TASK_WAIT_MS)
          return { resumeInMs: Math.min(idleMs - SECOND, MAX_RESUME_DELAY_MS) };
        waitMs = Math.min(idleMs, CHECKPOINT_INTERVAL_MS);
      }
      if (sender.needsCheckpoint) continue;
      do {
        await waitForProgress(waitMs);
        uncommittedSendLimit.setStalled(sender, sender.isStalled);
      } while (sender.isStalled && performance.now() - checkedAt < uncommittedSendLimit.stalledIntervalMs);
    }
  } finally {
    uncommittedSendLimit.setStalled(sender, false);
    sender.close();
  }
}

/**
 * Retries a failed checkpoint while the sender has uncommitted results, because dropping them would resend their
 * requests.
 */
async function commitCheckpointWithRetry(
  services: Services,
  task: Task,
  sender: Sender,
): Promise<CheckpointResult | null> {
  for (let attempt = 1; ; attempt++) {
    const snapshot = sender.createSnapshot();
    try {
      const next = await withSqlTransaction(
        services.pool,
        (tx) => commitCheckpoint(services, tx, task.key, snapshot),
        { cachePlans: true },
      );
      sender.applyCheckpoint(snapshot, next);
      return next;
    } catch (error) {
      if (sender.uncommittedCount === 0 || (task.stopping.aborted && task.signal.aborted)) throw error;
      if (attempt === 1)
        services.log.warn(
          { destination: task.key, err: error },
          'failed to commit delivery results; retrying the checkpoint',
        );
      await sleep(CHECKPOINT_INTERVAL_MS);
    }
  }
}
