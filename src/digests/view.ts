import { z } from 'zod';
import type { Database, Prisma } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../platform/paging.ts';
import { timeOutput } from '../platform/time.ts';
import { buildWithinScopeFilter, type ShopScope } from '../shops/scope.ts';
import { getNextRunTimes } from './next-run.ts';

export const createDigestNotFoundError = (id: string): NotFoundError =>
  new NotFoundError(`Digest ${id} not found.`);

export const digestView = z
  .object({
    id: z.string(),
    name: z.string().nullable(),
    shop: z.string().nullable().describe('Null means all shops'),
    time: z.string().describe("HH:MM in each shop's zone"),
    channelId: z.string().nullable().describe('Null means a shop.digest event'),
    disabled: z.boolean(),
    nextRunAt: timeOutput
      .nullable()
      .describe('When it is next due, for the earliest shop. Null while it is disabled or has no shop'),
    createdAt: timeOutput,
  })
  .meta({ id: 'Digest' });

export type DigestView = z.infer<typeof digestView>;

export const digestFilter = z.strictObject(createPageQueryShape(serialKey));

const WITH_DOMAIN = { shop: { select: { domain: true } } } as const;

type Row = Prisma.DigestGetPayload<{ include: typeof WITH_DOMAIN }>;

async function createDigestViewMapper(db: Database, rows: Row[]): Promise<(row: Row) => DigestView> {
  const nextRunTimes = await getNextRunTimes(
    db,
    rows.map(({ id }) => id),
  );
  return ({ id, name, shop, time, channelId, disabled, createdAt }) => ({
    id,
    name,
    shop: shop?.domain ?? null,
    time,
    channelId,
    disabled,
    nextRunAt: nextRunTimes.get(id)?.toISOString() ?? null,
    createdAt: createdAt.toISOString(),
  });
}

export async function getDigest(db: Database, id: string): Promise<DigestView> {
  const row = await db.digest.findUnique({ where: { id }, include: WITH_DOMAIN });
  if (!row) throw createDigestNotFoundError(id);
  return (await createDigestViewMapper(db, [row]))(row);
}

/** Builds the filter for the digests whose shop and alert channel are both within `shops`. */
export const buildDigestScopeFilter = (shops: ShopScope): Prisma.DigestWhereInput =>
  shops === null
    ? {}
    : {
        shop: { domain: { in: shops } },
        OR: [{ channelId: null }, { channel: buildWithinScopeFilter(shops) }],
      };

/** Returns a page of the digests within `shops`, oldest first. */
export async function listDigests(
  db: Database,
  { limit, cursor }: z.output<typeof digestFilter>,
  shops: ShopScope = null,
): Promise<Page<DigestView>> {
  const rows = await db.digest.findMany({
    where: { seq: { gt: cursor }, ...buildDigestScopeFilter(shops) },
    include: WITH_DOMAIN,
    orderBy: { seq: 'asc' },
    take: limit + 1,
  });
  return toPage(rows, limit, ({ seq }) => seq, await createDigestViewMapper(db, rows));
}
