import { z } from 'zod';
import { countOutOfScopeDeliveries } from '../delivery/enforce-scope.ts';
import type { Database } from '../platform/database/prisma.ts';
import { shopScopeInput } from '../shops/scope.ts';
import { requireDestination } from './find.ts';

export const scopePreviewInput = z.strictObject({ shops: shopScopeInput });

export const scopePreviewView = z
  .object({
    pending: z.int().describe('The pending deliveries that would be skipped'),
    dead: z.int().describe('The dead deliveries that would be skipped'),
  })
  .meta({ id: 'ScopePreview' });

export type ScopePreview = z.infer<typeof scopePreviewView>;

export async function previewScopeChange(
  db: Database,
  id: string,
  { shops }: z.output<typeof scopePreviewInput>,
): Promise<ScopePreview> {
  await requireDestination(db, id, {});
  return countOutOfScopeDeliveries(db, id, shops);
}
