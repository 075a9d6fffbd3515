import { SECOND } from '../../platform/time.ts';

/** The maximum number of completed sends that a crash may cause to be repeated. */
const MAX_UNCOMMITTED_SENDS = 500;
/** Capacity that only a destination without uncommitted sends may use. */
const RESERVED_CAPACITY = 100;
/** The total checkpoint rate of all stalled senders. */
const STALLED_CHECKPOINTS_PER_SECOND = 20;

/**
 * Limits uncommitted sends across the destinations of one process. An in-flight request counts only against its own
 * destination.
 */
export class UncommittedSendLimit {
  #uncommittedCount = 0;
  readonly #stalled = new Set<object>();

  /**
   * Returns whether a destination may start a send. The more uncommitted sends it has, the more capacity must
   * remain for the others.
   */
  canStartSend({ inFlightCount, resultCount }: { inFlightCount: number; resultCount: number }): boolean {
    const usedCount = inFlightCount + resultCount;
    return (
      MAX_UNCOMMITTED_SENDS - this.#uncommittedCount - inFlightCount >
      (usedCount === 0 ? 0 : RESERVED_CAPACITY + usedCount / 2)
    );
  }

  recordResult(): void {
    this.#uncommittedCount++;
  }

  releaseResults(count: number): void {
    this.#uncommittedCount -= count;
  }

  setStalled(sender: object, isStalled: boolean): void {
    if (isStalled) this.#stalled.add(sender);
    else this.#stalled.delete(sender);
  }

  /** The interval between the checkpoints of one stalled sender. */
  get stalledIntervalMs(): number {
    return Math.max(1, this.#stalled.size / STALLED_CHECKPOINTS_PER_SECOND) * SECOND;
  }
}
