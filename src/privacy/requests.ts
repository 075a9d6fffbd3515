import { z } from 'zod';
import { PrivacyKind } from '../generated/prisma/enums.ts';
import type { IdFilter } from '../platform/database/id-filter.ts';
import type { PrivacyRequest } from '../platform/database/prisma.ts';
import { NotFoundError } from '../platform/errors.ts';
import { generateId } from '../platform/ids.ts';
import { type Page, createPageQueryShape, serialKey, toPage } from '../platform/paging.ts';
import type { Platform } from '../platform/platform.ts';
import { toIsoOrNull, timeOutput } from '../platform/time.ts';
import { id as recordId } from '../shopify/wire-values.ts';
import { requireShop, assertShopInScope } from '../shops/find-shop.ts';
import type { ShopScope } from '../shops/scope.ts';
import { resolveShopDomain } from '../shops/shop-names.ts';
import type { Buyer } from './buyer.ts';

/** The name of the worker whose keys are shop ids. */
export const PRIVACY = 'privacy';

interface NewPrivacyRequest {
  id?: string;
  shopId: number;
  kind: PrivacyKind;
  /** Null for a request made by the operator. */
  webhookId: string | null;
  shopifyRequestId?: string | null;
  buyer?: Buyer;
}

/** Stores and enqueues the request in one transaction, so that it is executed even if the process crashes. */
export async function queuePrivacyRequest(
  { db, encryption, clock, queue }: Platform,
  { id = generateId('prv'), buyer, ...request }: NewPrivacyRequest,
): Promise<void> {
  await db.$transaction(async (tx) => {
    await tx.privacyRequest.createMany({
      data: {
        ...request,
        id,
        encryptedBuyer: buyer && encryption.encryptJson(buyer),
        createdAt: clock.now(),
      },
      skipDuplicates: true,
    });
    await queue.enqueue(PRIVACY, [String(request.shopId)], tx);
  });
}

/** A shorter number is an input error, and would silently match no buyer. */
const MIN_PHONE_DIGITS = 6;

export const operatorRequest = z
  .strictObject({
    shop: z.string().trim().min(1).max(2048).describe("The shop's domain or its whole name"),
    kind: z.enum(['export_buyer', 'erase_buyer']),
    email: z
      .string()
      .trim()
      .max(320)
      .regex(/^[^\s@]+@[^\s@]+$/, 'expected an email address')
      .nullish(),
    phone: z
      .string()
      .max(40)
      .refine(
        (phone) => phone.replace(/\D/g, '').length >= MIN_PHONE_DIGITS,
        `expected a phone number with at least ${MIN_PHONE_DIGITS} digits`,
      )
      .nullish(),
    customerId: recordId.nullish().describe("Shopify's id. Write one above 2^53 as a string."),
  })
  .refine(
    ({ email, phone, customerId }) => email ?? phone ?? customerId,
    'Expected at least one of email, phone and customerId to identify the buyer.',
  )
  .meta({ id: 'NewPrivacyRequest' });

export type OperatorRequest = z.output<typeof operatorRequest>;

/**
 * Queues an operator's request for any shop. Shopify sends privacy webhooks only for shops that installed the app.
 */
export async function queueOperatorRequest(
  platform: Platform,
  { shop, kind, email = null, phone = null, customerId = null }: OperatorRequest,
  scope: ShopScope = null,
): Promise<{ id: string; shopId: number }> {
  const domain = await resolveShopDomain(platform.db, shop, { exactOnly: true, scope });
  assertShopInScope(scope, domain);
  const request = { id: generateId('prv'), shopId: (await requireShop(platform.db, domain)).id };
  const buyer = { customerId, email, phone, orderIds: [] };
  await queuePrivacyRequest(platform, { ...request, kind, webhookId: null, buyer });
  return request;
}

export const privacyRequestView = z
  .object({
    id: z.string(),
    shop: z.string(),
    kind: z.enum(PrivacyKind),
    askedBy: z.enum(['shopify', 'operator']),
    shopifyRequestId: z.string().nullable().describe("Shopify's id of a data request"),
    events: z.int().nullable().describe('How many were exported or erased'),
    matched: z.boolean().nullable().describe('False if no stored event held data of the buyer'),
    exportExpiresAt: timeOutput.nullable().describe('Null while there is no export to fetch'),
    createdAt: timeOutput,
    finishedAt: timeOutput.nullable(),
  })
  .meta({ id: 'PrivacyRequest' });

export type PrivacyRequestView = z.infer<typeof privacyRequestView>;

const VIEW_QUERY_OPTIONS = {
  include: { shop: { select: { domain: true } } },
  omit: { encryptedExport: true, exportKeys: true },
} as const;

type Row = Omit<PrivacyRequest, keyof typeof VIEW_QUERY_OPTIONS.omit> & { shop: { domain: string } };

const toPrivacyRequestView = ({ exportExpiresAt, ...row }: Row, now: Date): PrivacyRequestView => ({
  id: row.id,
  shop: row.shop.domain,
  kind: row.kind,
  askedBy: row.webhookId === null ? 'operator' : 'shopify',
  shopifyRequestId: row.shopifyRequestId,
  events: row.events,
  matched: row.matched,
  exportExpiresAt: exportExpiresAt && exportExpiresAt > now ? exportExpiresAt.toISOString() : null,
  createdAt: row.createdAt.toISOString(),
  finishedAt: toIsoOrNull(row.finishedAt),
});

export async function getPrivacyRequest(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  id: string,
): Promise<PrivacyRequestView> {
  const row = await db.privacyRequest.findUnique({ where: { id }, ...VIEW_QUERY_OPTIONS });
  if (!row) throw new NotFoundError(`Privacy request ${id} not found.`);
  return toPrivacyRequestView(row, clock.now());
}

export const privacyRequestFilter = z.strictObject(createPageQueryShape(serialKey));

/** Returns a page of privacy requests, newest first. */
export async function listPrivacyRequests(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  { limit, cursor, shopId }: z.output<typeof privacyRequestFilter> & { shopId?: IdFilter },
): Promise<Page<PrivacyRequestView>> {
  const rows = await db.privacyRequest.findMany({
    where: { shopId, seq: { lt: cursor } },
    ...VIEW_QUERY_OPTIONS,
    orderBy: { seq: 'desc' },
    take: limit + 1,
  });
  return toPage(
    rows,
    limit,
    ({ seq }) => seq,
    (row) => toPrivacyRequestView(row, clock.now()),
  );
}
