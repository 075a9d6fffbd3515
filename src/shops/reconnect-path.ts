import type { Shop } from '../platform/database/prisma.ts';

/** Returns the path at which the merchant reauthorizes the app, or null if `credentialKind` is not `oauth`. */
export const getReconnectPath = ({
  credentialKind,
  domain,
}: Pick<Shop, 'credentialKind' | 'domain'>): string | null =>
  credentialKind === 'oauth' ? `/auth?shop=${domain}` : null;
