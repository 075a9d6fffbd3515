import { expect, test } from 'vitest';
import { createApiClient } from '../support/api-client.ts';
import { createHubSpotDifference } from '../support/hubspot-difference.ts';
import { createTestContext } from '../support/test-context.ts';

test("a report redacts a shared destination's id and name for a scoped key, and retains the result", async () => {
  const context = await createTestContext();
  const shop = await context.addShop('acme');
  const { destination } = await createHubSpotDifference(context, shop, null);
  const range = { from: context.getTimeAgo(3600), to: context.getTimeAgo(0) };
  await context.executeRun(shop, { kind: 'verify', destination: destination.id, ...range });
  const { token } = await context.api('POST', '/api-keys', { name: 'Acme', shops: [shop.domain] });
  const path = `/shops/${shop.domain}/report`;
  const result = { last: { verification: { missingCount: 1 } }, openDifferenceCount: 1 };

  expect((await context.api('GET', path)).verifications).toMatchObject([
    { destination: { id: destination.id, name: 'Agency HubSpot' }, ...result },
  ]);
  expect((await createApiClient(context.url, token).api('GET', path)).verifications).toMatchObject([
    { destination: { id: null, name: 'Shared destination' }, ...result },
  ]);
});
