import { z } from 'zod';
import { NotFoundError } from '../../platform/errors.ts';
import type { Platform } from '../../platform/platform.ts';

export const importSecrets = z
  .object({ data: z.array(z.object({ domain: z.string(), destinationId: z.string(), secret: z.string() })) })
  .meta({ id: 'ImportSecrets' });

export type ImportSecrets = z.infer<typeof importSecrets>;

/**
 * Returns the signing secrets of the destinations that import `id` has created. Each secret is returned only once.
 */
export async function revealSecrets(
  { db, encryption }: Pick<Platform, 'db' | 'encryption'>,
  id: string,
): Promise<ImportSecrets> {
  if ((await db.shopImport.count({ where: { id } })) === 0)
    throw new NotFoundError(`Import ${id} not found. It may have been purged.`);
  // Rotated secrets are excluded: the rotation already returned them.
  const rows = await db.$queryRaw<{ domain: string; destinationId: string; ciphertext: Uint8Array }[]>`
    WITH seen AS (
      UPDATE shop_import_rows SET has_unseen_secret = false WHERE import_id = ${id} AND has_unseen_secret
      RETURNING line, domain, destination_id
    )
    SELECT domain, d.id AS "destinationId", sealed_secret AS ciphertext
    FROM seen JOIN destinations d ON d.id = destination_id AND sealed_previous_secret IS NULL ORDER BY line`;
  return { data: rows.map(({ ciphertext, ...row }) => ({ ...row, secret: encryption.decrypt(ciphertext) })) };
}
