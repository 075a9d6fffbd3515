import { RESOURCES } from '../../src/shopify/records.ts';

/** Inserts a paused shop row, for tests that do not need the Shopify simulator. */
export function insertShop(db, name, fields = {}) {
  return db.shop.create({
    data: {
      domain: `${name}.myshopify.com`,
      name,
      credentialKind: 'access_token',
      api: 'graphql',
      track: 'new',
      resources: [...RESOURCES],
      schedule: '*/10 * * * *',
      timezone: 'UTC',
      timezonePinned: false,
      overlapSeconds: 300,
      abandonAfterSeconds: 1800,
      syncFrom: new Date(),
      paused: true,
      createdAt: new Date(),
      streams: { create: RESOURCES.map((resource) => ({ resource })) },
      ...fields,
    },
  });
}
