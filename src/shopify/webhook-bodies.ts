import { z } from 'zod';
import { InputError } from '../platform/errors.ts';
import { parseShopifyJson } from './transport.ts';
import { id as recordId, createListSchema, createNullableSchema, text } from './wire-values.ts';

/**
 * Parses `body` as a JSON object. Call it for every topic, even if the body is unused: an ID token is signed with
 * the same secret and algorithm as a webhook, so it passes the HMAC check, but it is never JSON.
 */
export function parseWebhookBody(body: string): object {
  const json = parseShopifyJson(body);
  if (typeof json !== 'object' || json === null) throw new InputError('body: not a JSON object');
  return json;
}

/**
 * Extracts only the id, because the record is fetched from Shopify. Null if the body has no id, as for a checkout.
 */
export const recordBody = z
  .object({
    id: createNullableSchema(recordId).catch(null),
    admin_graphql_api_id: createNullableSchema(recordId).catch(null),
  })
  .transform((body) => body.id ?? body.admin_graphql_api_id);

/** Null for a merge that failed or is in progress. */
export const mergeBody = z
  .object({
    status: z.string(),
    admin_graphql_api_customer_kept_id: createNullableSchema(recordId),
    admin_graphql_api_customer_deleted_id: createNullableSchema(recordId),
  })
  .transform(
    ({ status, admin_graphql_api_customer_kept_id: kept, admin_graphql_api_customer_deleted_id: deleted }) =>
      status.toLowerCase() === 'completed' && kept && deleted ? { kept, deleted } : null,
  );

// These schemas output `domain` if the body contains it, because the HMAC covers the body but not the headers.

export const shopBody = z
  .object({ myshopify_domain: z.string(), name: text, iana_timezone: text, currency: text })
  .transform(({ myshopify_domain, iana_timezone, ...rest }) => ({
    domain: myshopify_domain,
    timezone: iana_timezone,
    ...rest,
  }));

export const scopesBody = z.object({ current: z.array(z.string().regex(/^[!-~]{1,200}$/)) });

export const buyerBody = z
  .object({
    shop_domain: z.string(),
    customer: createNullableSchema(
      z.object({ id: createNullableSchema(recordId), email: text, phone: text }),
    ),
    orders_requested: createListSchema(recordId),
    orders_to_redact: createListSchema(recordId),
    data_request: createNullableSchema(z.object({ id: createNullableSchema(recordId) })),
  })
  .transform((body) => ({
    domain: body.shop_domain,
    requestId: body.data_request?.id ?? null,
    buyer: {
      customerId: body.customer?.id ?? null,
      email: body.customer?.email ?? null,
      phone: body.customer?.phone ?? null,
      orderIds: [...body.orders_requested, ...body.orders_to_redact],
    },
  }));

export const shopRedactBody = z
  .object({
    shop_domain: z.string(),
    customer: z
      .never('must be absent from a shop/redact body: a customer request cannot erase a shop')
      .optional(),
  })
  .transform((body) => ({ domain: body.shop_domain }));
