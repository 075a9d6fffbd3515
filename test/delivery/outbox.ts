import { expect } from 'vitest';
import { publishEvents } from '../../src/delivery/repository/publish.ts';
import { generateId } from '../../src/platform/ids.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitForAssertion } from '../support/wait.ts';
import { startReceiver } from './receiver.ts';

export const createRange = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);

/**
 * Publishes an event for each of `records`. A record is an id, or a `data` object with optional `type` and
 * `eventId`.
 */
export function publishRecords(app, shop, records, { bulk = false, backfill = false } = {}) {
  const events = records.map((record) => {
    const {
      type = 'order.created',
      eventId = generateId('evt'),
      ...data
    } = record.id === undefined ? { id: record } : record;
    const payload = app.encryption.encryptPayload(data);
    return { id: eventId, type, recordId: String(data.id), payload, lookupKeys: [-1n, 2n ** 62n] };
  });
  return app.db.$transaction((tx) => publishEvents(app, tx, shop, events, { bulk, backfill }));
}

/** Starts Tidemark with one shop and one destination that points to a mock receiver. */
export async function startOutbox({ respond, settings, schedule } = {}) {
  const crm = await startReceiver(respond);
  const tidemark = await startTidemark({ env: schedule && { TIDEMARK_RETRY_SCHEDULE: schedule } });
  const { app, db, api } = tidemark;
  const shop = await insertShop(db, 'acme');
  const destination = await api('POST', '/destinations', { shops: null, url: crm.url, ...settings });
  const path = `/destinations/${destination.id}`;
  return {
    ...tidemark,
    crm,
    shop,
    destination,
    path,
    sendRecords: (records, options?) => publishRecords(app, shop, records, options),
    /** Waits until exactly `count` deliveries have `status`. */
    waitForDeliveries: (status, count) =>
      waitForAssertion(async () => expect(await db.delivery.count({ where: { status } })).toBe(count)),
  };
}

export const getRecordIds = (events) => events.map(({ data }) => data.id);
