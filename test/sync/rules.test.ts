import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { readInSlices } from '../../src/shopify/slices.ts';
import { decideEvent } from '../../src/sync/ingest/decide-event.ts';
import { getAbandonmentCutoff, getPollWindow, getSweepWindow } from '../../src/sync/windows.ts';

const PROPERTY_OPTIONS = { seed: 20_261_218, numRuns: 400 };
const toDate = (seconds) => new Date((1_800_000_000 + seconds) * 1000);
const resources = fc.constantFrom('orders', 'customers', 'checkouts');
const settings = fc.record({
  track: fc.constantFrom('new', 'changes'),
  overlapSeconds: fc.nat(600),
  abandonAfterSeconds: fc.nat(3600),
  syncFrom: fc.constant(toDate(0)),
});

/** A checkout last updated at this time becomes abandoned at `syncFrom`. */
const getEarliestStart = (shop, resource) => toDate(resource === 'checkouts' ? -shop.abandonAfterSeconds : 0);

test('poll windows leave no gap when settings change between polls', async () => {
  const polls = fc.array(fc.tuple(fc.nat(5000), settings), { minLength: 1, maxLength: 20 });
  await fc.assert(
    fc.property(resources, polls, (resource, steps) => {
      const stream = { resource, watermark: null, cutoff: null, byUpdateTime: false, verifiedThrough: null };
      let [clock, processedThrough] = [0, toDate(0)];
      for (const [delaySeconds, shop] of steps) {
        const now = toDate((clock += delaySeconds));
        const { from, to } = getPollWindow(shop, stream, now);
        const stableCutoff = resource === 'checkouts' ? getAbandonmentCutoff(shop, now) : now;
        expect(
          from >= getEarliestStart(shop, resource) && from <= processedThrough,
          'starts at or before the previous cutoff',
        ).toBe(true);
        expect(to >= stableCutoff && to <= now, 'ends between the stable cutoff and now').toBe(true);
        if (stableCutoff > processedThrough) processedThrough = stableCutoff;
        Object.assign(stream, { watermark: now, cutoff: processedThrough });
      }
    }),
    PROPERTY_OPTIONS,
  );
});

test('a sweep window starts 48 hours back or at verifiedThrough, but never before syncFrom', async () => {
  await fc.assert(
    fc.property(settings, resources, fc.nat(1e6), fc.nat(1e6), (shop, resource, verified, age) => {
      const now = toDate(verified + age);
      const { from } = getSweepWindow(shop, { resource, verifiedThrough: toDate(verified) }, now);
      expect(
        from >= getEarliestStart(shop, resource) &&
          from <= toDate(verified) &&
          from <= toDate(Math.max(0, verified + age - 48 * 3600)),
      ).toBe(true);
    }),
    PROPERTY_OPTIONS,
  );
});

test('slices partition their window exactly at any record density', async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 3e8 }), fc.nat(150), async (seconds, firstPages) => {
      let end = toDate(0);
      const slices = readInSlices(
        { field: 'createdAt', from: toDate(0), to: toDate(seconds) },
        async function* ({ from, to }) {
          expect(from).toEqual(end);
          end = to;
          for (let page = 0; page < (from > toDate(0) ? 1 : firstPages); page++) yield { records: [] };
        },
      );
      for await (const { readThrough } of slices) if (readThrough) expect(readThrough).toEqual(end);
      expect(end).toEqual(toDate(seconds));
    }),
    { ...PROPERTY_OPTIONS, numRuns: 60 },
  );
});

const recordVersion = fc.record({
  second: fc.nat(4),
  content: fc.nat(2),
  mapping: fc.constantFrom('g1', 'r1'),
  completed: fc.boolean(),
});

function simulateEvents(resource, track, recordVersions) {
  const policy = { resource, track, since: toDate(0), abandonedBefore: toDate(3), now: toDate(5) };
  let entry;
  return recordVersions.flatMap((version) => {
    const timestamps = {
      createdAt: toDate(0),
      updatedAt: toDate(version.second),
      completedAt: resource === 'checkouts' && version.completed ? toDate(version.second) : null,
    };
    const decision = decideEvent(
      policy,
      timestamps,
      `${version.mapping}:${version.content}${timestamps.completedAt ? 'c' : ''}`,
      entry,
    );
    entry = decision.entry ?? entry;
    return decision.type ? { ...version, action: decision.type.split('.')[1] } : [];
  });
}

test('decideEvent emits a valid event sequence for record versions in any order', async () => {
  await fc.assert(
    fc.property(
      resources,
      fc.constantFrom('new', 'changes'),
      fc.array(recordVersion, { minLength: 1, maxLength: 15 }),
      (resource, track, recordVersions) => {
        const events = simulateEvents(resource, track, recordVersions);
        const [first, ...rest] = events;
        if (resource !== 'checkouts') expect(first.action).toBe('created');
        else if (first) expect(first).toMatchObject({ action: 'abandoned', completed: false });
        expect(rest.filter(({ action }) => action !== 'updated' && action !== 'recovered')).toEqual([]);
        expect(rest.filter(({ action }) => action === 'recovered').length).toBeLessThan(2);
        expect(events.map(({ second }) => second)).toEqual(events.map(({ second }) => second).sort());
        const versions = events.map(
          ({ second, content, mapping, completed }) =>
            `${second} ${content} ${mapping} ${resource === 'checkouts' && completed}`,
        );
        expect(new Set(versions).size).toBe(events.length);
        if (track === 'new') expect(rest).toEqual([]);
      },
    ),
    PROPERTY_OPTIONS,
  );
});

test('decideEvent emits the newest version when track is changes', async () => {
  await fc.assert(
    fc.property(fc.array(recordVersion, { minLength: 1, maxLength: 15 }), (recordVersions) => {
      const events = simulateEvents('orders', 'changes', recordVersions);
      expect(events.at(-1).second).toBe(Math.max(...recordVersions.map(({ second }) => second)));
    }),
    PROPERTY_OPTIONS,
  );
});

test('decideEvent emits no further events when all versions are read again', async () => {
  await fc.assert(
    fc.property(fc.array(recordVersion, { minLength: 1, maxLength: 15 }), (recordVersions) => {
      const events = simulateEvents('orders', 'changes', recordVersions);
      expect(simulateEvents('orders', 'changes', [...recordVersions, ...recordVersions])).toEqual(events);
    }),
    PROPERTY_OPTIONS,
  );
});
