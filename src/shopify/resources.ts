// The dashboard loads this module, so it imports only types.
import type { Resource } from '../platform/database/prisma.ts';

export const RESOURCES = ['checkouts', 'orders', 'customers'] as const satisfies Resource[];
