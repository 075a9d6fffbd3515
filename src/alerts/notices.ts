import type { Transaction } from '../platform/database/prisma.ts';
import { enqueueAlerts, type AlertQueueServices } from './messages/enqueue.ts';
import { sanitizeText } from './messages/content.ts';

export interface Notice {
  /** For example `digest:42:2027-01-04`. A channel receives one notice per key within 30 days. */
  dedupeKey: string;
  title: string;
  lines: string[];
  /** Not sanitized, so build it from `config.publicUrl`. */
  link: string;
  /** If omitted, shop-scoped channels do not receive the notice. */
  shop?: { id: number; domain: string };
  /** For a notice about several shops: the domains whose shop-scoped channels receive it. */
  relatedShops?: string[];
  /** Restricts the notice to this channel. If that is disabled, the notice stays pending. */
  channelId?: string;
}

export const buildNoticeThread = (dedupeKey: string): string => `notice:${dedupeKey}`;

/**
 * Enqueues a one-off message that commits or rolls back with `tx`. Returns false if no channel matches or all
 * already have its `dedupeKey`.
 */
export async function queueNotice(
  services: AlertQueueServices,
  tx: Transaction,
  notice: Notice,
): Promise<boolean> {
  const { shop, link } = notice;
  const sanitizeExceptDomain = (text: string): string =>
    shop ? sanitizeText(text).replaceAll(sanitizeText(shop.domain), shop.domain) : sanitizeText(text);
  const queuedCount = await enqueueAlerts(services, tx, [
    {
      topic: 'notice',
      thread: buildNoticeThread(notice.dedupeKey),
      relatedShops: notice.relatedShops ?? (shop ? [shop.domain] : []),
      shopId: shop?.id ?? null,
      channelId: notice.channelId,
      content: {
        type: 'notice',
        title: sanitizeExceptDomain(notice.title),
        lines: notice.lines.map(sanitizeExceptDomain),
        link,
        shop: shop?.domain ?? null,
        incident: null,
      },
    },
  ]);
  return queuedCount > 0;
}
