import type { Transaction } from './database/prisma.ts';
import type { Clock } from './time.ts';

export interface AuditEvent {
  /** A principal's name, `shopify` or `tidemark`. */
  actor: string;
  /** Such as `shop.updated`. */
  action: string;
  shop?: string;
  target?: string;
  /** The names of the changed fields, or an API key's permissions. Must not contain secrets or buyer data. */
  detail?: string;
}

export async function recordAudit(tx: Transaction, clock: Clock, ...events: AuditEvent[]): Promise<void> {
  await tx.auditEntry.createMany({ data: events.map((event) => ({ ...event, createdAt: clock.now() })) });
}
