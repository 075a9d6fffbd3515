import type { OutgoingEvent } from '../../../delivery/transport.ts';
import { splitBySize } from '../../../platform/split-by-size.ts';
import type { RejectedResult } from '../crm/bisect.ts';
import { omitBlankValues } from '../crm/normalize.ts';
import type { TrackedPurchase } from '../crm/purchases.ts';
import type { Api } from './api.ts';
import type { ProfileMatch } from './match-profiles.ts';
import { buildKlaviyoEvents, type EventOptions, type KlaviyoEvent } from './purchase-events.ts';
import { resetZeroValueRefunds } from './refunds.ts';

const JOB_LIMITS = { items: 1000, size: 4_500_000 };

export interface SendResult {
  events: KlaviyoEvent[];
  rejectedResult?: RejectedResult;
}

/**
 * Builds a job entry with either `email` or `phone_number`. Klaviyo silently drops an event whose identifiers
 * conflict.
 */
function buildJobEntry(
  { profile: { id, email, phone_number } }: ProfileMatch,
  { isBackfill, attributes }: KlaviyoEvent,
): object {
  const identifiers = email ? { email } : omitBlankValues({ phone_number });
  return {
    type: 'event-bulk-create',
    attributes: {
      backfill: isBackfill,
      profile: { data: { type: 'profile', id, attributes: identifiers } },
      events: { data: [{ type: 'event', attributes }] },
    },
  };
}

function markEventsSent(purchase: TrackedPurchase, { events }: SendResult): void {
  // An order remains assigned to the profile that received its Placed Order event.
  if (purchase.kind === 'order' && purchase.hasContactChanged) return;
  purchase.markWritten({ parts: [...new Set([...purchase.parts, ...events.map(({ part }) => part)])] });
}

/** Sends the Klaviyo events for the purchases of `matches`. Returns the result for each Tidemark event. */
export async function sendEvents(
  api: Api,
  matches: ProfileMatch[],
  options: EventOptions,
): Promise<Map<OutgoingEvent, SendResult>> {
  for (const { contact, profile } of matches)
    for (const { purchase } of contact.entries)
      if (purchase && profile.id) await resetZeroValueRefunds(api, profile.id, purchase);

  const results = new Map<OutgoingEvent, SendResult>();
  const items = matches.flatMap((match) =>
    match.contact.entries.flatMap(({ event, purchase }) => {
      if (!purchase) return [];
      const sendResult: SendResult = { events: [] };
      results.set(event, sendResult);
      // Recorded although no event is sent, so that a replay of the abandonment starts no flow.
      if (purchase.isRecovered) purchase.markWritten({});
      return buildKlaviyoEvents(event, purchase, options).map((klaviyoEvent) => ({
        klaviyoEvent,
        purchase,
        sendResult,
        entry: buildJobEntry(match, klaviyoEvent),
      }));
    }),
  );
  for (const job of splitBySize(items, JOB_LIMITS, ({ entry }) => Buffer.byteLength(JSON.stringify(entry)))) {
    const rejectedItems = await api.postJob('event-bulk-create-jobs', job, (chunk) =>
      buildEventJob(chunk.map(({ entry }) => entry)),
    );
    for (const item of job) {
      if (rejectedItems.has(item)) item.sendResult.rejectedResult = rejectedItems.get(item);
      else item.sendResult.events.push(item.klaviyoEvent);
    }
    for (const [purchase, sendResult] of new Map(job.map((item) => [item.purchase, item.sendResult])))
      markEventsSent(purchase, sendResult);
  }
  return results;
}

export const buildEventJob = (entries: object[]): object => ({
  type: 'event-bulk-create-job',
  attributes: { 'events-bulk-create': { data: entries } },
});
