import { deleteDestination } from '../../destinations/delete.ts';
import { type AuditEvent, recordAudit } from '../../platform/audit.ts';
import type { Transaction } from '../../platform/database/prisma.ts';
import { removeShop, revokeShopInvitations } from '../../privacy/remove-shop.ts';
import type { ShopServices } from '../../shops/connect.ts';
import { requireShop } from '../../shops/find-shop.ts';
import { removeShopFromScopes } from '../../shops/scope.ts';
import { deleteStoredApp } from '../apps/save.ts';
import { type Dependent, listDependents } from './removal-plan.ts';

const AUDIT_ACTIONS: Record<Dependent['type'], string> = {
  destination: 'destination.deleted',
  app: 'app.deleted',
  alertChannel: 'alert_channel.deleted',
  apiKey: 'api_key.deleted',
  invitation: 'invitation.deleted',
};

/**
 * Removes a shop with everything that served only it, and removes its domain from the lists of everything else. The
 * shop is deleted last, so an interrupted removal can be repeated.
 */
export async function removeClient(services: ShopServices, domain: string, actor: string): Promise<void> {
  const { db, clock } = services;
  const toAuditEvent = ({ type, id }: Dependent): AuditEvent => ({
    actor,
    action: AUDIT_ACTIONS[type],
    shop: domain,
    target: id,
  });

  async function deleteRemainingDependents(tx: Transaction): Promise<void> {
    const dependents = (await listDependents(tx, domain, clock.now())).filter(
      ({ type }) => type !== 'destination',
    );
    const listIds = (type: Dependent['type']): string[] =>
      dependents.flatMap((dependent) => (dependent.type === type ? dependent.id : []));
    await tx.invitation.deleteMany({ where: { id: { in: listIds('invitation') } } });
    await tx.alertChannel.deleteMany({ where: { id: { in: listIds('alertChannel') } } });
    await tx.apiKey.deleteMany({ where: { id: { in: listIds('apiKey') } } });
    for (const id of listIds('app')) await deleteStoredApp(tx, id, clock.now());
    await tx.listedShop.deleteMany({ where: { domain } });
    await removeShopFromScopes(tx, domain);
    await recordAudit(tx, clock, ...dependents.map(toAuditEvent));
  }

  await requireShop(db, domain);
  const dependents = await listDependents(db, domain, clock.now());
  await revokeShopInvitations(db, domain, clock.now());
  // A destination is deleted in batches, outside the shop's transaction.
  for (const destination of dependents.filter(({ type }) => type === 'destination')) {
    await deleteDestination(services, destination.id);
    await recordAudit(db, clock, toAuditEvent(destination));
  }
  await removeShop(services, domain, deleteRemainingDependents);
}
