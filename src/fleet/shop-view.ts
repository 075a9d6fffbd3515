import { z } from 'zod';
import type { Shop, Stream } from '../platform/database/prisma.ts';
import { toIsoOrNull, SECOND, timeOutput } from '../platform/time.ts';
import { parseSchedule } from '../schedule/parse-schedule.ts';
import { getErrorFix } from '../shopify/errors.ts';
import { RESOURCES } from '../shopify/records.ts';
import { getShopScopes } from '../shops/granted-scopes.ts';
import { getReconnectPath } from '../shops/reconnect-path.ts';
import { settingViews, toSettingViews } from '../shops/setting-view.ts';
import { getProductsHint, getShopWarnings, type Warning, warningView } from '../shops/warnings.ts';
import { toWebhookStatusView, webhookStatusView } from '../shops/webhook-status.ts';
import type { WriteFailure } from '../platform/database/write-monitor.ts';
import { explainStatus } from './status/explain.ts';
import { type ShopStatus, STATUSES } from './status/statuses.ts';

const time = timeOutput.nullable();
const text = z.string().nullable();

const streamView = z.object({
  watermark: time.describe('Everything before this time has been read'),
  lagSeconds: z.int().nullable().describe("How far the watermark is behind Shopify's clock"),
  lastSuccessAt: time,
  verifiedThrough: time.describe('A sweep has confirmed everything before this time'),
  sweepError: text.describe('Why the latest sweep failed'),
  error: text,
  errorCode: text,
  fix: text,
});

export const shopView = z
  .object({
    domain: z.string(),
    name: z.string(),
    currency: text,
    status: z.enum(STATUSES),
    statusReason: text,
    fix: text,
    reconnectUrl: text.describe(
      'Where the merchant grants access again. Null unless the shop was added by an install',
    ),
    warnings: z.array(warningView),
    canRepair: z
      .boolean()
      .describe(
        'Records went out with fields withheld that Shopify seems to give by now. A `repair` run sends them',
      ),
    webhookStatus: webhookStatusView,
    ...settingViews,
    credentialKind: z.enum(['access_token', 'client_credentials', 'oauth']),
    appId: text.describe('The app that it has installed, or last had. See /apps'),
    scopes: z.array(z.string()).nullable(),
    productsHint: text.describe('What the optional scope read_products would add to lines. Null if nothing'),
    milestonesSince: timeOutput.nullable().describe('What happened from this time on is announced'),
    scheduleDescription: z.string(),
    timezonePinned: z.boolean().describe("Set by hand, so the shop's own zone is not followed"),
    shopifyTimezone: z.string().describe("The shop's own zone"),
    pausedBy: z
      .enum(['operator', 'merchant'])
      .nullable()
      .describe("A merchant cannot end the operator's pause"),
    lastRunAt: time,
    nextRunAt: time,
    streams: z.partialRecord(z.enum(RESOURCES), streamView),
    createdAt: timeOutput,
  })
  .meta({ id: 'Shop' });

export type ShopView = z.infer<typeof shopView>;

function toStreamView(stream: Stream, shop: Shop, now: Date): z.infer<typeof streamView> {
  const { watermark } = stream;
  return {
    watermark: toIsoOrNull(watermark),
    lagSeconds:
      watermark &&
      Math.max(0, Math.floor((now.getTime() - watermark.getTime()) / SECOND) + shop.clockSkewSeconds),
    lastSuccessAt: toIsoOrNull(stream.lastSuccessAt),
    verifiedThrough: toIsoOrNull(stream.verifiedThrough),
    sweepError: stream.sweepError,
    error: stream.error,
    errorCode: stream.errorCode,
    fix: getErrorFix(stream.errorCode),
  };
}

export function toShopView(
  shop: Shop & { streams: Stream[] },
  context: {
    status: ShopStatus;
    writeFailure: WriteFailure | null;
    setAside: number;
    currencyWarnings: Warning[];
    appUrl: string;
    webhookUrl: string | null;
  },
  now: Date,
): ShopView {
  const streams = shop.resources.flatMap((resource) =>
    shop.streams.filter((stream) => stream.resource === resource),
  );
  const path = getReconnectPath(shop);
  const reconnectUrl = path && context.appUrl + path;
  // A stream that only a CRM needs can fail too.
  const allStreams = [...new Set([...streams, ...shop.streams])];
  const [statusReason, fix] = explainStatus(context, { ...shop, reconnectUrl }, allStreams, now);
  return {
    domain: shop.domain,
    name: shop.name,
    currency: shop.currency,
    status: context.status,
    statusReason,
    fix,
    reconnectUrl,
    warnings: [...getShopWarnings(shop, streams, context.setAside, now), ...context.currencyWarnings],
    canRepair: streams.some(({ sentWithheld, withheld }) => sentWithheld && !withheld),
    webhookStatus: toWebhookStatusView(shop, streams, context.webhookUrl, now),
    ...toSettingViews(shop),
    credentialKind: shop.credentialKind,
    appId: shop.appId,
    scopes: getShopScopes(shop),
    productsHint: getProductsHint(shop),
    milestonesSince: toIsoOrNull(shop.milestonesSince),
    scheduleDescription: parseSchedule(shop.schedule).description,
    timezonePinned: shop.timezonePinned,
    shopifyTimezone: shop.shopifyTimezone,
    pausedBy: shop.paused ? (shop.pausedByMerchant ? 'merchant' : 'operator') : null,
    lastRunAt: toIsoOrNull(shop.lastRunAt),
    nextRunAt: toIsoOrNull(shop.nextRunAt),
    streams: Object.fromEntries(streams.map((stream) => [stream.resource, toStreamView(stream, shop, now)])),
    createdAt: shop.createdAt.toISOString(),
  };
}
