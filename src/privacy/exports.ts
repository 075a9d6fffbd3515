import { z } from 'zod';
import { queueNotice } from '../alerts/notices.ts';
import { eventView } from '../events/event.ts';
import { recordAudit } from '../platform/audit.ts';
import type { PrivacyRequest, Shop, Transaction } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { EncryptionService } from '../platform/crypto/encryption-service.ts';
import { DAY, addMilliseconds, timeOutput } from '../platform/time.ts';
import {
  type Buyer,
  buyerSchema,
  findBuyerEvents,
  type BuyerEvents,
  computeBuyerKeys,
  selectBuyerEvents,
} from './buyer.ts';

/** Matches Shopify's deadline for a merchant to respond to a data request. */
const EXPORT_RETENTION_DAYS = 30;

const NO_EXPORT = { encryptedExport: null, exportKeys: [], exportExpiresAt: null };

export const buyerExport = z
  .object({
    shop: z.string(),
    createdAt: timeOutput,
    buyer: buyerSchema,
    events: z.array(eventView),
    addresses: z
      .array(z.record(z.string(), z.unknown()))
      .describe("The person's addresses on other buyers' records, as on a gift to them"),
    tracking: z.array(z.record(z.string(), z.unknown())).describe('Of the parcels that others sent to them'),
    mentions: z
      .array(z.object({ name: z.string(), value: z.string() }))
      .describe(
        "The line properties and metafields of others' records that hold their email address or phone",
      ),
  })
  .meta({ id: 'BuyerExport' });

export type BuyerExport = z.infer<typeof buyerExport>;

const storedExport = buyerExport
  .extend({ events: z.array(eventView.extend({ backfill: z.boolean().default(false) })) })
  .partial({ addresses: true, tracking: true, mentions: true });

const deduplicateItems = <Item>(items: Item[]): Item[] => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
];

function buildExportContent({
  ownEvents,
  thirdPartyEvents,
}: BuyerEvents<BuyerExport['events'][number]>): Pick<
  BuyerExport,
  'events' | 'addresses' | 'tracking' | 'mentions'
> {
  return {
    events: ownEvents.map((event) => eventView.parse(event)),
    addresses: deduplicateItems(thirdPartyEvents.flatMap((match) => match.addresses)),
    tracking: deduplicateItems(thirdPartyEvents.flatMap((match) => match.tracking)),
    mentions: deduplicateItems(
      thirdPartyEvents.flatMap((match) => match.mentions.map(({ name, value }) => ({ name, value }))),
    ),
  };
}

/**
 * Decrypts an export. A legacy export without `addresses` contains other buyers' entire gift orders, so it is
 * filtered again.
 */
function decryptExport(encryption: EncryptionService, ciphertext: Uint8Array): BuyerExport {
  const {
    addresses,
    tracking = [],
    mentions = [],
    ...stored
  } = encryption.decryptJson(storedExport, ciphertext);
  if (addresses) return { ...stored, addresses, tracking, mentions };
  return {
    ...stored,
    ...buildExportContent(
      selectBuyerEvents(encryption, computeBuyerKeys(encryption, stored.buyer), stored.events),
    ),
  };
}

/**
 * Copies all stored data of `buyer` into an export, so that retention cannot purge the data before it is
 * downloaded.
 */
export async function exportBuyer(
  platform: Platform,
  tx: Transaction,
  { id, shop, webhookId }: PrivacyRequest & { shop: Shop },
  buyer: Buyer,
): Promise<Pick<PrivacyRequest, keyof typeof NO_EXPORT> & { events: number; matched: boolean }> {
  const { encryption, clock, config } = platform;
  const { domain } = shop;
  const buyerEvents = await findBuyerEvents(encryption, tx, shop, computeBuyerKeys(encryption, buyer));
  const content: BuyerExport = {
    shop: domain,
    createdAt: clock.now().toISOString(),
    buyer,
    ...buildExportContent(buyerEvents),
  };
  // Notify only for Shopify's requests: a null `webhookId` means that the operator made the request.
  if (webhookId !== null) {
    await queueNotice(platform, tx, {
      dedupeKey: `privacy:${id}`,
      title: `A buyer asked for their data: ${domain}`,
      lines: [`The export is ready for the merchant, and is kept for ${EXPORT_RETENTION_DAYS} days.`],
      link: `${config.publicUrl}/shops/${domain}`,
      shop,
    });
  }
  return {
    events: buyerEvents.ownEvents.length,
    matched: buyerEvents.matched,
    encryptedExport: encryption.encryptJson(content),
    exportKeys: [
      ...new Set([...buyerEvents.keys, ...buyerEvents.ownEvents.flatMap((event) => event.lookupKeys)]),
    ],
    exportExpiresAt: addMilliseconds(clock.now(), EXPORT_RETENTION_DAYS * DAY),
  };
}

/** Deletes the exports of the buyer identified by `keys`, and removes their address from other buyers' exports. */
export async function eraseFromExports(
  encryption: EncryptionService,
  tx: Transaction,
  shopId: number,
  keys: bigint[],
): Promise<void> {
  const rows = await tx.privacyRequest.findMany({
    where: { shopId, exportKeys: { hasSome: keys } },
  });
  for (const { id, encryptedExport } of rows) {
    if (!encryptedExport) continue;
    const content = decryptExport(encryption, encryptedExport);
    const { ownEvents, thirdPartyEvents } = selectBuyerEvents(encryption, keys, content.events);
    const belongsToBuyer =
      ownEvents.length > 0 || computeBuyerKeys(encryption, content.buyer).some((key) => keys.includes(key));
    for (const { event, redactedData } of thirdPartyEvents) event.data = redactedData;
    await tx.privacyRequest.updateMany({
      where: { id, encryptedExport: { not: null } },
      data: belongsToBuyer ? NO_EXPORT : { encryptedExport: encryption.encryptJson(content) },
    });
  }
}

/** Returns the export of request `id`. If `shopId` is set, another shop's export throws NotFoundError. */
export async function readExport(
  { db, encryption, clock }: Pick<Platform, 'db' | 'encryption' | 'clock'>,
  id: string,
  shopId?: number,
): Promise<BuyerExport> {
  const row = await db.privacyRequest.findUnique({
    where: { id, shopId, exportExpiresAt: { gt: clock.now() } },
  });
  if (!row?.encryptedExport)
    throw new NotFoundError(
      `Export of privacy request ${id} not found. It may have expired, or its buyer may have been erased.`,
    );
  return decryptExport(encryption, row.encryptedExport);
}

/** Deletes up to `limit` expired exports and returns their count. */
export function expireExports({ db, clock }: Pick<Platform, 'db' | 'clock'>, limit: number): Promise<number> {
  return db.$transaction(async (tx) => {
    const expired = await tx.privacyRequest.updateManyAndReturn({
      where: { exportExpiresAt: { lte: clock.now() } },
      data: NO_EXPORT,
      select: { id: true, shop: { select: { domain: true } } },
      limit,
    });
    const auditEntries = expired.map(({ id, shop }) => ({
      actor: 'tidemark',
      action: 'privacy.export_expired',
      shop: shop.domain,
      target: id,
    }));
    await recordAudit(tx, clock, ...auditEntries);
    return expired.length;
  });
}
