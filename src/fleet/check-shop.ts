import { z } from 'zod';
import { createReader } from '../shopify/create-reader.ts';
import { ERROR_FIXES, type ShopifyErrorCode, ShopifyError } from '../shopify/errors.ts';
import { hasScope, SCOPE_BY_RESOURCE } from '../shopify/scopes.ts';
import { createInteractiveConnection, type ShopServices } from '../shops/connect.ts';
import { requireShop } from '../shops/find-shop.ts';
import { detectPersonalDataLimits, savePersonalDataLimits } from '../shops/withheld-data.ts';

export const shopCheckView = z
  .object({
    ok: z.boolean(),
    error: z.string().nullable(),
    errorCode: z.string().nullable(),
    fix: z.string().nullable(),
    scopes: z.array(z.string()).nullable().describe('Null if Shopify did not report the scopes'),
    missingScopes: z
      .array(z.string())
      .describe("Scopes that the shop's resources require and that are not granted"),
  })
  .meta({ id: 'ShopCheck' });

export type ShopCheckView = z.infer<typeof shopCheckView>;

const buildFailureResult = (code: ShopifyErrorCode, error: string) => ({
  ok: false,
  error,
  errorCode: code,
  fix: ERROR_FIXES[code],
});

/**
 * Tests the stored credentials as a poll would, so it may refresh a token or mark the shop as unauthorized. Also
 * updates the shop's withheld-data limits.
 */
export async function checkShop(services: ShopServices, domain: string): Promise<ShopCheckView> {
  const shop = await requireShop(services.db, domain);
  const connection = createInteractiveConnection(services, shop);
  try {
    const { scopes } = await createReader(shop.api, connection).fetchProfile();
    await savePersonalDataLimits(
      services.db,
      shop.id,
      await detectPersonalDataLimits(connection, shop.resources, scopes),
    );
    const requiredScopes = new Set(shop.resources.map((resource) => SCOPE_BY_RESOURCE[resource]));
    const missingScopes = [...requiredScopes].filter((scope) => scopes && !hasScope(scopes, scope));
    const result =
      missingScopes.length > 0
        ? buildFailureResult('forbidden', `The app has not been granted ${missingScopes.join(' and ')}`)
        : { ok: true, error: null, errorCode: null, fix: null };
    return { ...result, scopes, missingScopes };
  } catch (error) {
    if (!(error instanceof ShopifyError)) throw error;
    return { ...buildFailureResult(error.code, error.message), scopes: null, missingScopes: [] };
  }
}
