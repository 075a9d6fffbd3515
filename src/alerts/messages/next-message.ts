import { type Database, Prisma } from '../../platform/database/prisma.ts';
import { generateId } from '../../platform/ids.ts';
import type { Platform } from '../../platform/platform.ts';
import { buildIncludesShopCondition, intersectScopes, isWithinScope } from '../../shops/scope.ts';
import type { Channel } from '../channels/find-channel.ts';
import { composeMessage, countNoticesWithinLimit, type Layout } from './compose.ts';
import { alertContent, appendAffectedShops, type Message, redactSharedAlert } from './content.ts';
import { buildNextInThreadCondition, MAX_GROUP_SIZE, findNextTopic } from './next-topic.ts';

async function assignMessageId(
  db: Database,
  channelId: string,
  topic: string,
  layout: Layout,
): Promise<void> {
  const rows = await db.$queryRaw<{ id: bigint; content: unknown }[]>`
    SELECT id, content FROM alerts WHERE topic = ${topic} AND ${buildNextInThreadCondition(channelId)}
    ORDER BY id LIMIT ${MAX_GROUP_SIZE}`;
  const size =
    topic === 'notice'
      ? countNoticesWithinLimit(
          layout,
          rows.map((row) => alertContent.parse(row.content)),
        )
      : rows.length;
  await db.alert.updateMany({
    where: { id: { in: rows.slice(0, size).map((row) => row.id) }, messageId: null },
    data: { messageId: generateId('msg') },
  });
}

/** The scope check that precedes every send. The channel's scope may have changed since the alerts were enqueued. */
async function dropOutOfScopeAlerts(db: Database, channelId: string, now: Date): Promise<void> {
  await db.$executeRaw`
    UPDATE alerts SET finished_at = ${now}, dropped = true FROM alert_channels c
    WHERE c.id = ${channelId} AND NOT c.all_shops AND alerts.channel_id = c.id AND finished_at IS NULL AND NOT EXISTS (
      SELECT FROM unnest(related_shops) related (domain)
      WHERE ${buildIncludesShopCondition('alertChannel', 'c', Prisma.sql`related.domain`)})`;
}

/**
 * Returns the message to send now, or the `dueAt` of the next one. A previously attempted message is returned
 * first, with the same id.
 */
export async function getNextMessage(
  services: Pick<Platform, 'db' | 'clock' | 'config'>,
  channel: Channel,
): Promise<Message | { dueAt: Date } | undefined> {
  const { db, clock, config } = services;
  const { id: channelId, shops: scope, transport: layout } = channel;
  await dropOutOfScopeAlerts(db, channelId, clock.now());
  const pendingFilter = { channelId, finishedAt: null };
  const assignedAlert = await db.alert.findFirst({ where: { ...pendingFilter, messageId: { not: null } } });
  if (assignedAlert?.messageId) {
    const id = assignedAlert.messageId;
    const rows = await db.alert.findMany({
      where: { ...pendingFilter, messageId: id },
      orderBy: { id: 'asc' },
    });
    const alerts = rows.map((row) => {
      const content = alertContent.parse(row.content);
      return appendAffectedShops(
        isWithinScope(row.relatedShops, scope) ? content : redactSharedAlert(content),
        intersectScopes(row.affectedShops, scope) ?? [],
      );
    });
    if (alerts.length > 0) return { id, alerts, ...composeMessage(layout, alerts, config.publicUrl) };
  }

  const next = await findNextTopic(db, channelId, clock.now());
  if (!next || next.dueAt > clock.now()) return next;
  await assignMessageId(db, channelId, next.topic, layout);
  return getNextMessage(services, channel);
}
