import type { Request } from 'express';
import { z } from 'zod';
import { recordViewAudit } from '../../access/audit-log.ts';
import type { App } from '../../app.ts';
import { getShopCacheTag } from '../../fleet/cache-keys.ts';
import { recordAudit, type AuditEvent } from '../../platform/audit.ts';
import { shopDomainSchema } from '../../shops/domain.ts';
import type { Principal, Route } from './route.ts';

interface CompletedRequest {
  route: Route;
  principal: Principal;
  req: Request;
  responseBody: unknown;
}

const optionalString = z.string().optional().catch(undefined);
const identifiersSchema = z
  .object({ id: optionalString, domain: optionalString, shop: optionalString })
  .catch({});
const bodyFieldsSchema = z.record(z.string(), z.unknown()).catch({});

function getShopDomain({ principal, req, responseBody }: CompletedRequest): string | undefined {
  if (principal.kind === 'merchant') return principal.domain;
  const { domain, shop } = identifiersSchema.parse(responseBody);
  return shopDomainSchema.safeParse(req.params.domain ?? req.query.shop ?? domain ?? shop).data;
}

/**
 * Returns the audit detail: the body's field names, or a keyed hash prefix of `search`, which may identify a buyer.
 */
function getAuditDetail(app: App, { route, req }: CompletedRequest): string | undefined {
  const { search } = req.query;
  if (typeof search === 'string')
    return `search ${app.encryption.hash(`search ${search}`).toString('hex', 0, 3)}`;
  return route.upload ? undefined : Object.keys(bodyFieldsSchema.parse(req.body)).join(', ') || undefined;
}

const buildAuditEntry = (app: App, completedRequest: CompletedRequest, action: string): AuditEvent => ({
  actor: completedRequest.principal.name,
  action,
  shop: getShopDomain(completedRequest),
  target:
    identifiersSchema.parse(completedRequest.req.params).id ??
    identifiersSchema.parse(completedRequest.responseBody).id,
  detail: getAuditDetail(app, completedRequest),
});

/** Writes the audit entry of a successful request, and invalidates the cached totals of the shop that it changed. */
export async function auditRequest(app: App, completedRequest: CompletedRequest): Promise<void> {
  const { method, audit: action } = completedRequest.route;
  if (!action) return;
  const auditEntry = buildAuditEntry(app, completedRequest, action);
  // If a view cannot be audited, the request fails and no data is returned.
  if (method === 'get' || action.endsWith('.viewed')) return recordViewAudit(app, auditEntry);
  // The change is already committed and the response may contain a one-time secret, so an audit failure is only
  // logged.
  await recordAudit(app.db, app.clock, auditEntry).catch((error: unknown) => {
    app.log.error({ err: error, ...auditEntry }, 'failed to write audit log entry for a committed change');
  });
  if (auditEntry.shop) await app.cache.invalidateTag(getShopCacheTag(auditEntry.shop));
}
