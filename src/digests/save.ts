import { z } from 'zod';
import { ensureChannelFilter } from '../alerts/channels/environment-channel.ts';
import type { Database, Digest, Transaction } from '../platform/database/prisma.ts';
import { InputError } from '../platform/errors.ts';
import { generateId } from '../platform/ids.ts';
import type { Platform } from '../platform/platform.ts';
import { shopDomainSchema } from '../shops/domain.ts';
import { requireReferencedShop } from '../shops/find-shop.ts';
import { isShopInChannelScope } from './send.ts';
import { type DigestView, getDigest, createDigestNotFoundError } from './view.ts';

type Services = Pick<Platform, 'db' | 'config' | 'clock'>;

const time = z
  .string()
  .trim()
  .regex(/^([01]?\d|2[0-3]):[0-5]\d$/, 'expected a time of day from 00:00 to 23:59')
  .overwrite((text) => text.padStart(5, '0'))
  .describe("HH:MM in each shop's zone");

export const digestChanges = z
  .strictObject({
    name: z.string().trim().min(1).max(200).nullable(),
    time,
    shop: shopDomainSchema.nullable().describe('Null means all shops'),
    channelId: z
      .string()
      .max(100)
      .nullable()
      .describe("An alert channel's id. Null means a shop.digest event"),
    disabled: z.boolean(),
  })
  .partial()
  .meta({ id: 'DigestChanges' });

export const newDigest = digestChanges.extend({ time }).meta({ id: 'NewDigest' });

async function toDigestColumns(
  services: Services,
  tx: Transaction,
  { shop, ...plain }: z.output<typeof digestChanges>,
): Promise<Partial<Digest>> {
  const { channelId: id } = plain;
  if (
    typeof id === 'string' &&
    !(await tx.alertChannel.count({ where: { ...(await ensureChannelFilter(services, tx)), id } }))
  )
    throw new InputError(`channelId: alert channel ${id} not found`);
  if (shop === undefined) return plain;
  return { ...plain, shopId: shop === null ? null : (await requireReferencedShop(tx, shop)).id };
}

async function assertChannelCoversShop(tx: Transaction, { shopId, channelId }: Digest): Promise<void> {
  if (shopId === null || channelId === null) return;
  const { domain } = await tx.shop.findUniqueOrThrow({ where: { id: shopId }, select: { domain: true } });
  if (!(await isShopInChannelScope(tx, channelId, domain)))
    throw new InputError(`channelId: ${domain} is not among the shops of alert channel ${channelId}`);
}

export async function createDigest(
  services: Services,
  settings: z.output<typeof newDigest>,
): Promise<DigestView> {
  const { db, clock } = services;
  const id = generateId('dig');
  const now = clock.now();
  await db.$transaction(async (tx) => {
    const columns = await toDigestColumns(services, tx, settings);
    const digest = await tx.digest.create({
      data: { ...columns, id, time: settings.time, activeSince: now, createdAt: now },
    });
    await assertChannelCoversShop(tx, digest);
  });
  return getDigest(db, id);
}

/** Updates a digest. Changing `disabled` or its shop discards its pending days. */
export async function updateDigest(
  services: Services,
  id: string,
  changes: z.output<typeof digestChanges>,
): Promise<DigestView> {
  const { db, clock } = services;
  await db.$transaction(async (tx) => {
    await tx.$executeRaw`SELECT FROM digests WHERE id = ${id} FOR NO KEY UPDATE`;
    const before = await tx.digest.findUnique({ where: { id } });
    if (!before) throw createDigestNotFoundError(id);
    const after = await tx.digest.update({
      where: { id },
      data: await toDigestColumns(services, tx, changes),
    });
    if (after.shopId !== before.shopId || after.channelId !== before.channelId)
      await assertChannelCoversShop(tx, after);
    if (after.disabled === before.disabled && after.shopId === before.shopId) return;
    await tx.digest.update({ where: { id }, data: { activeSince: clock.now(), days: { deleteMany: {} } } });
  });
  return getDigest(db, id);
}

export async function deleteDigest(db: Database, id: string): Promise<void> {
  const { count } = await db.digest.deleteMany({ where: { id } });
  if (count === 0) throw createDigestNotFoundError(id);
}
