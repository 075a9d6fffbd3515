import { expect, test } from 'vitest';
import { UncommittedSendLimit } from '../../src/delivery/drain/uncommitted-send-limit.ts';
import { createRange } from './outbox.ts';

/**
 * Simulates one destination that records up to `maxCount` results without committing. Returns the number admitted.
 */
function recordResultsUpTo(sendLimit, maxCount) {
  let resultCount = 0;
  for (; resultCount < maxCount && sendLimit.canStartSend({ inFlightCount: 0, resultCount }); resultCount++)
    sendLimit.recordResult();
  return resultCount;
}

test('limits one destination to fewer than 300 uncommitted results', () => {
  expect(recordResultsUpTo(new UncommittedSendLimit(), 1000)).toBeLessThan(300);
});

test('limits all destinations to a total of 500 uncommitted results', () => {
  const sendLimit = new UncommittedSendLimit();
  const first = recordResultsUpTo(sendLimit, 1000);
  expect(createRange(1000).reduce((sum) => sum + recordResultsUpTo(sendLimit, 8), first)).toBe(500);
});

test('limits stalled senders to a total of 20 checkpoints per second', () => {
  const sendLimit = new UncommittedSendLimit();
  const senders = createRange(60).map(() => ({}));
  senders.forEach((sender) => sendLimit.setStalled(sender, true));
  expect(sendLimit.stalledIntervalMs).toBe(3000);
  senders.forEach((sender) => sendLimit.setStalled(sender, false));
  expect(sendLimit.stalledIntervalMs).toBe(1000);
});
