import { getShopCacheTag } from '../../fleet/cache-keys.ts';
import { removeClient } from '../../install/removal/remove-client.ts';
import { getRemovalPlan, type RemovalPlan } from '../../install/removal/removal-plan.ts';
import { removeShop } from '../../privacy/remove-shop.ts';
import { resolveShop } from '../arguments/names.ts';
import { requireConfirmation } from '../terminal/input.ts';
import type { Invocation } from '../invocation.ts';
import { formatCount, formatTable } from '../terminal/format.ts';
import { CLI_ACTOR, addToAuditLog, withApp } from '../with-app.ts';

function formatRemovalPlan({ dependents }: RemovalPlan, cascade: boolean): string[] {
  if (dependents.length === 0) return [];
  return [
    cascade
      ? 'These served only this shop, and are removed with it:'
      : 'These served only this shop, and remain without --cascade:',
    ...formatTable(dependents.map(({ type, id, name }) => [`  ${type}`, id, name])),
  ];
}

export function removeShopCommand(
  invocation: Invocation,
  { shop, yes, cascade = false }: { shop: string; yes?: true; cascade?: boolean },
): Promise<void> {
  return withApp(invocation, async (app) => {
    const { domain, name } = await resolveShop(app, shop, { exactOnly: yes });
    const plan = await getRemovalPlan(app, domain);
    for (const line of formatRemovalPlan(plan, cascade)) invocation.out.printNotice(line);
    const unsentText = formatCount(plan.unsentDeliveryCount, 'delivery that has', 'deliveries that have');
    const question = `Remove ${domain} (${name}) with its events, and ${unsentText} not arrived?`;
    if (!yes) await requireConfirmation(question, 'Nothing was removed.', invocation);
    await (cascade ? removeClient(app, domain, CLI_ACTOR) : removeShop(app, domain));
    await addToAuditLog(app, { action: 'shop.removed', shop: domain });
    await app.cache.invalidateTag(getShopCacheTag(domain));
    invocation.out.printResult({ domain, removed: true, ...(cascade && { dependents: plan.dependents }) }, [
      `Removed ${domain}.`,
    ]);
  });
}
