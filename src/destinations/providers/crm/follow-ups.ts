import { z } from 'zod';
import type { OutgoingEvent } from '../../../delivery/transport.ts';
import type { DestinationStateStore } from '../../state-store.ts';
import { parseEvent } from './parse-event.ts';
import { extractWithdrawals } from './withdrawal.ts';

/**
 * Returns those `excludedEvents` that a CRM gets whatever its `events` and filter say: later versions of an order or
 * a checkout that it holds, and consent withdrawals.
 */
export async function selectFollowUps(
  stateStore: DestinationStateStore,
  excludedEvents: OutgoingEvent[],
): Promise<OutgoingEvent[]> {
  const purchaseKeys = excludedEvents.map((event) => parseEvent(event, null)?.purchase?.key);
  const states = await stateStore.read(
    z.unknown(),
    purchaseKeys.filter((key) => key !== undefined),
  );
  const isWritten = (_: OutgoingEvent, index: number): boolean => states.has(purchaseKeys[index] ?? '');
  const otherEvents = excludedEvents.filter((event, index) => !isWritten(event, index));
  return [...excludedEvents.filter(isWritten), ...(await extractWithdrawals(stateStore, otherEvents))];
}
