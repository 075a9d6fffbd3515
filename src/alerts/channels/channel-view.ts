import { z } from 'zod';
import { type Page, toPage } from '../../platform/paging.ts';
import { timeOutput } from '../../platform/time.ts';
import { shopScopeOutput, WITH_SCOPE, buildWithinScopeFilter, type ShopScope } from '../../shops/scope.ts';
import { kindName } from '../providers/registry.ts';
import { ENVIRONMENT_CHANNEL_ID, ensureChannelFilter } from './environment-channel.ts';
import { type Channel, type ChannelStore, decryptChannel, requireChannel } from './find-channel.ts';

export const sendResultView = z
  .object({ at: timeOutput, ok: z.boolean(), error: z.string().nullable() })
  .meta({ id: 'AlertSendResult' });

export const alertChannelView = z
  .object({
    id: z.string(),
    kind: kindName,
    name: z.string().nullable(),
    shops: shopScopeOutput,
    disabled: z.boolean(),
    editable: z.boolean().describe('False for the channel configured by SLACK_WEBHOOK_URL.'),
    settings: z
      .record(z.string(), z.union([z.string(), z.number(), z.array(z.string()), z.null()]))
      .describe('The non-secret settings. URLs are reduced to their origin.'),
    waiting: z.int().describe('Number of pending alerts.'),
    lastResult: sendResultView.nullable(),
    createdAt: timeOutput,
  })
  .meta({ id: 'AlertChannel' });

export type AlertSendResult = z.infer<typeof sendResultView>;
export type AlertChannelView = z.infer<typeof alertChannelView>;

const toChannelView = (channel: Channel, pendingCount: number): AlertChannelView => ({
  id: channel.id,
  kind: kindName.parse(channel.kind),
  name: channel.name,
  shops: channel.shops,
  disabled: channel.disabled,
  editable: channel.id !== ENVIRONMENT_CHANNEL_ID,
  settings: channel.transport.publicSettings,
  waiting: pendingCount,
  lastResult: channel.lastSendAt && {
    at: channel.lastSendAt.toISOString(),
    ok: channel.lastError === null,
    error: channel.lastError,
  },
  createdAt: channel.createdAt.toISOString(),
});

export async function getChannelView(store: ChannelStore, id: string): Promise<AlertChannelView> {
  const channel = await requireChannel(store, id);
  return toChannelView(channel, await store.db.alert.count({ where: { channelId: id, finishedAt: null } }));
}

export async function listChannels(
  store: ChannelStore,
  { limit, cursor }: { limit: number; cursor?: string },
  shops: ShopScope = null,
): Promise<Page<AlertChannelView>> {
  const rows = await store.db.alertChannel.findMany({
    where: {
      ...(await ensureChannelFilter(store, store.db)),
      id: { gt: cursor },
      AND: buildWithinScopeFilter(shops),
    },
    include: { ...WITH_SCOPE, _count: { select: { alerts: { where: { finishedAt: null } } } } },
    orderBy: { id: 'asc' },
    take: limit + 1,
  });
  return toPage(
    rows,
    limit,
    (row) => row.id,
    (row) => toChannelView(decryptChannel(store, row), row._count.alerts),
  );
}
