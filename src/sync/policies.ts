import type { CrmDemand } from '../delivery/crm-demand.ts';
import type { Resource, Shop, Stream } from '../platform/database/prisma.ts';
import { addMilliseconds, maxDate, minDate, SECOND } from '../platform/time.ts';
import { hasScope, SCOPE_BY_RESOURCE } from '../shopify/scopes.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import type { ForwardingPolicy } from './ingest/decide-event.ts';

// A record is decided once under the shop's settings, and once more for its CRMs. Each decision has its own ledger
// data, so adding or removing a CRM never changes what a webhook gets.

export type ShopWithDemand = Shop & { crm?: CrmDemand };

/** The policy of a shop's CRMs, which get every change whatever `track` and `milestones` are. */
export interface CrmPolicy extends ForwardingPolicy, Pick<CrmDemand, 'listedTypes'> {
  /** Changes before this time were passed over by earlier polls, so they are history. */
  liveFrom?: Date;
  /** True if `shop.resources` lacks the resource, which is then read only for its unsubscribes. */
  isUnsubscribesOnly: boolean;
}

/** Returns `shop.resources`, plus `customers` if a CRM needs their unsubscribes and the scopes allow it. */
export function listRequiredResources(shop: ShopWithDemand): Resource[] {
  const needsCustomers = shop.crm && hasScope(getShopScopes(shop) ?? [], SCOPE_BY_RESOURCE.customers);
  return needsCustomers ? [...new Set<Resource>([...shop.resources, 'customers'])] : shop.resources;
}

function getLiveFrom(shop: Shop, { connectedAt }: CrmDemand, stream?: Stream): Date | undefined {
  if (!stream?.watermark) return undefined;
  const passedThrough = minDate(
    addMilliseconds(connectedAt, shop.clockSkewSeconds * SECOND),
    stream.watermark,
  );
  const liveFrom = addMilliseconds(passedThrough, -shop.overlapSeconds * SECOND);
  return maxDate(liveFrom, stream.crmLiveFrom ?? liveFrom);
}

/** Derives the CRM policy from the shop's own `policy`. Returns undefined if the shop has no CRM. */
export function buildCrmPolicy(
  shop: ShopWithDemand,
  stream: Stream | undefined,
  policy: ForwardingPolicy,
): CrmPolicy | undefined {
  if (!shop.crm) return undefined;
  return {
    ...policy,
    track: 'changes',
    milestonesSince: shop.syncFrom,
    listedTypes: shop.crm.listedTypes,
    liveFrom: getLiveFrom(shop, shop.crm, stream),
    isUnsubscribesOnly: !shop.resources.includes(policy.resource),
  };
}

export const isCrmPolicy = (policy: ForwardingPolicy): policy is CrmPolicy => 'listedTypes' in policy;
