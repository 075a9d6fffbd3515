import type { Prisma } from '../../platform/database/prisma.ts';
import { getReconnectPath } from '../../shops/reconnect-path.ts';
import { toShopScope, WITH_SCOPE } from '../../shops/scope.ts';
import { sanitizeText } from '../messages/content.ts';
import { getDestinationName } from '../../delivery/destination-name.ts';

const DOMAIN_SELECT = { select: { domain: true } };

export const DESTINATION_SUBJECT = {
  select: {
    id: true,
    kind: true,
    name: true,
    defaultName: true,
    origin: true,
    allShops: true,
    ...WITH_SCOPE,
    ownerShop: DOMAIN_SELECT,
  },
};

export const WITH_SUBJECT = {
  shop: { select: { domain: true, credentialKind: true } },
  destination: DESTINATION_SUBJECT,
} satisfies Prisma.IncidentInclude;

export type IncidentWithSubject = Prisma.IncidentGetPayload<{ include: typeof WITH_SUBJECT }>;

/** The shop or destination that an incident refers to. */
interface Subject {
  /** Sanitized for use in a message. */
  name: string;
  path: string;
  /** The domain of the shop, or of the shop that owns the destination. */
  shop: string | null;
  /** Domains whose shop-scoped channels receive the alert. Empty for a destination that matches all shops. */
  relatedShops: string[];
}

export function getIncidentSubject({ shop, destination, kind, resolution }: IncidentWithSubject): Subject {
  if (shop) {
    // An alert for HTTP 401 links to the reconnect page if the credential kind supports one.
    const reconnectLink = kind === 'unauthorized' && !resolution ? getReconnectPath(shop) : null;
    return {
      name: shop.domain,
      path: reconnectLink ?? `/shops/${shop.domain}`,
      shop: shop.domain,
      relatedShops: [shop.domain],
    };
  }
  if (!destination)
    throw new Error(`Incident of kind ${kind} has no subject: expected a shop or a destination`);
  return getDestinationSubject(destination);
}

export function getDestinationSubject(destination: NonNullable<IncidentWithSubject['destination']>): Subject {
  const owner = destination.ownerShop?.domain ?? null;
  const label = sanitizeText(getDestinationName(destination));
  return {
    name: owner ? `"${label}" of ${owner}` : `"${label}"`,
    path: `/${destination.kind === 'call' ? 'calls' : 'destinations'}/${destination.id}`,
    shop: owner,
    relatedShops: toShopScope(destination) ?? [],
  };
}
