import { z } from 'zod';
import type { Shop } from '../platform/database/prisma.ts';

const storedScopes = z.array(z.string()).nullable();

export const getShopScopes = (shop: Shop): string[] | null =>
  storedScopes.safeParse(shop.scopes).data ?? null;
