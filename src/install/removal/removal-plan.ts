import { z } from 'zod';
import type { Transaction } from '../../platform/database/prisma.ts';
import type { Platform } from '../../platform/platform.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { buildOpenInvitationFilter } from '../../shops/open-invitations.ts';
import { buildWithinScopeFilter, EMPTY_SCOPE_FILTER } from '../../shops/scope.ts';

const dependent = z.object({
  type: z.enum(['destination', 'app', 'alertChannel', 'apiKey', 'invitation']),
  id: z.string(),
  name: z.string(),
});

export const removalPlan = z
  .object({
    unsentDeliveryCount: z
      .int()
      .describe("The shop's pending and dead deliveries, which are deleted with it"),
    dependents: z
      .array(dependent)
      .describe('What served only this shop. Empty for an API key with a list of shops'),
  })
  .meta({ id: 'RemovalPlan' });

export type Dependent = z.infer<typeof dependent>;
export type RemovalPlan = z.infer<typeof removalPlan>;

async function listDestinations(tx: Transaction, domain: string, now: Date): Promise<Dependent[]> {
  const invitations = await tx.invitation.findMany({
    where: { OR: [{ domain }, buildOpenInvitationFilter(now)] },
    select: { domain: true, destinationId: true },
  });
  const listInvitedIds = (isForShop: boolean): string[] =>
    invitations.flatMap((row) => ((row.domain === domain) === isForShop ? (row.destinationId ?? []) : []));
  const rows = await tx.destination.findMany({
    where: {
      // A merchant's destination is deleted with the shop in any case.
      ownerShopId: null,
      id: { notIn: listInvitedIds(false) },
      // A destination that an invitation created covers no shop until the install.
      OR: [buildWithinScopeFilter([domain]), { id: { in: listInvitedIds(true) }, ...EMPTY_SCOPE_FILTER }],
    },
    orderBy: { createdAt: 'asc' },
  });
  return rows.map(({ id, name, origin }) => ({ type: 'destination', id, name: name ?? origin }));
}

async function listApps(tx: Transaction, domain: string): Promise<Dependent[]> {
  const app = await tx.storedApp.findFirst({
    where: { servesAnyShop: false, listedShops: { some: { domain }, every: { domain } } },
  });
  if (!app || (await tx.shop.count({ where: { appId: app.id, domain: { not: domain } } })) > 0) return [];
  return [{ type: 'app', id: app.id, name: app.name }];
}

/** Returns the objects that serve `domain` and no other shop. */
export async function listDependents(tx: Transaction, domain: string, now: Date): Promise<Dependent[]> {
  const query = { where: buildWithinScopeFilter([domain]), orderBy: { createdAt: 'asc' } } as const;
  const channels = await tx.alertChannel.findMany(query);
  const keys = await tx.apiKey.findMany(query);
  const invitations = await tx.invitation.findMany({ where: { domain }, orderBy: { seq: 'asc' } });
  return [
    ...(await listDestinations(tx, domain, now)),
    ...(await listApps(tx, domain)),
    ...channels.map(({ id, name, kind }): Dependent => ({ type: 'alertChannel', id, name: name ?? kind })),
    ...keys.map(({ id, name }): Dependent => ({ type: 'apiKey', id, name })),
    ...invitations.map(({ id, name }): Dependent => ({ type: 'invitation', id, name: name ?? domain })),
  ];
}

export async function getRemovalPlan(
  { db, clock }: Pick<Platform, 'db' | 'clock'>,
  domain: string,
  { includeDependents = true } = {},
): Promise<RemovalPlan> {
  const { id: shopId } = await requireShop(db, domain);
  const [pendingCount, deadCount, dependents] = await Promise.all([
    db.delivery.count({ where: { shopId, dueAt: { not: null } } }),
    db.delivery.count({ where: { shopId, status: 'dead' } }),
    includeDependents ? listDependents(db, domain, clock.now()) : [],
  ]);
  return { unsentDeliveryCount: pendingCount + deadCount, dependents };
}
