import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { publishRecords } from '../delivery/outbox.ts';
import { startReceiver } from '../delivery/receiver.ts';
import { insertShop } from '../support/rows.ts';
import { startTidemark } from '../support/tidemark.ts';
import { waitUntil } from '../support/wait.ts';

const SHOP_NAMES = ['acme', 'bolt', 'cove'];
const DOMAINS = SHOP_NAMES.map((name) => `${name}.myshopify.com`);

const createStep = (type, fields = {}) => fc.record({ type: fc.constant(type), ...fields });
const scopeArbitrary = fc.option(fc.subarray(DOMAINS, { minLength: 1, maxLength: 2 }), { freq: 8 });
const stepArbitrary = fc.oneof(
  { weight: 4, arbitrary: createStep('publish') },
  { weight: 4, arbitrary: createStep('editScope', { shops: scopeArbitrary }) },
  { weight: 2, arbitrary: createStep('setDisabled', { disabled: fc.boolean() }) },
  { weight: 2, arbitrary: createStep('setStatus', { status: fc.constantFrom(200, 422, 500) }) },
  {
    weight: 2,
    arbitrary: createStep('replay', {
      body: fc.constantFrom({ status: 'dead' }, { status: 'unsent' }, { since: '2020-01-01T00:00:00Z' }),
    }),
  },
  { weight: 2, arbitrary: createStep('replayDelivery', { index: fc.nat() }) },
  { weight: 1, arbitrary: createStep('restart') },
);

test('random scope edits, replays and restarts deliver no event outside the scope', async () => {
  let tidemark = await startTidemark({ env: { TIDEMARK_RETRY_SCHEDULE: '50ms' } });
  const shops = await Promise.all(SHOP_NAMES.map((name) => insertShop(tidemark.db, name)));
  let recordId = 0;

  async function runSteps(initialScope, batchSize, steps) {
    // While an edit is in progress, this is the union of the previous and the new scope.
    let allowedDomains = initialScope ?? DOMAINS;
    let responseStatus = 200;
    const violations = [];
    const acceptedIds = new Set();
    const crm = await startReceiver(({ json }) => {
      const events = [json].flat();
      violations.push(...events.filter(({ shop }) => !allowedDomains.includes(shop)));
      if (responseStatus === 200) for (const { data } of events) acceptedIds.add(data.id);
      return responseStatus;
    });
    const { id } = await tidemark.api('POST', '/destinations', {
      url: crm.url,
      shops: initialScope,
      batchSize,
    });
    const path = `/destinations/${id}`;
    const actions = {
      async publish() {
        for (const shop of shops) await publishRecords(tidemark.app, shop, [++recordId]);
      },
      async editScope({ shops: scope }) {
        allowedDomains = [...allowedDomains, ...(scope ?? DOMAINS)];
        await tidemark.api('PATCH', path, { shops: scope });
        allowedDomains = scope ?? DOMAINS;
      },
      setDisabled: ({ disabled }) => tidemark.api('PATCH', path, { disabled }),
      setStatus: ({ status }) => (responseStatus = status),
      replay: ({ body }) => tidemark.api('POST', `${path}/replay`, body),
      async replayDelivery({ index }) {
        const rows = await tidemark.db.delivery.findMany({
          where: { destinationId: id },
          orderBy: { id: 'asc' },
        });
        if (rows.length === 0) return;
        const { status } = await tidemark.call('POST', `/deliveries/${rows[index % rows.length].id}/replay`);
        expect([202, 409]).toContain(status);
      },
      async restart() {
        await tidemark.stop();
        tidemark = await startTidemark({ env: tidemark.env });
      },
    };
    try {
      for (const step of steps) await actions[step.type](step);

      // Resubmitting the URL ends a probe backoff.
      responseStatus = 200;
      await tidemark.api('PATCH', path, { disabled: false, url: crm.url });
      await waitUntil(async () => {
        await tidemark.api('POST', `${path}/replay`, { status: 'dead' });
        const { pending, dead } = await tidemark.api('GET', path);
        return pending + dead === 0;
      });
      expect(violations).toEqual([]);
      const delivered = await tidemark.db.delivery.findMany({
        where: { destinationId: id, status: 'delivered' },
        include: { event: true },
      });
      expect(delivered.filter(({ event }) => !acceptedIds.has(Number(event.recordId)))).toEqual([]);
    } finally {
      await tidemark.api('DELETE', path);
    }
  }

  await fc.assert(
    fc.asyncProperty(
      scopeArbitrary,
      fc.constantFrom(1, 5),
      fc.array(stepArbitrary, { minLength: 10, maxLength: 14 }),
      runSteps,
    ),
    {
      numRuns: 3,
      endOnFailure: true,
      examples: [
        [
          DOMAINS,
          1,
          [
            { type: 'setDisabled', disabled: true },
            { type: 'publish' },
            { type: 'editScope', shops: [DOMAINS[0]] },
            { type: 'restart' },
            { type: 'replayDelivery', index: 1 },
          ],
        ],
      ],
    },
  );
});
