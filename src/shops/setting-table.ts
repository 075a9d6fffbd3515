// Every command and the dashboard load this module, so it imports only types.
import type { Shop } from '../platform/database/prisma.ts';
import type { SettingForColumn, ShopSetting } from './setting-types.ts';

/**
 * A shop's settings, by their column in `shops`. The API's schemas, the defaults, the flags of `shops add`, the
 * columns of an import and the dashboard's forms are built from this table.
 */
export const SHOP_SETTINGS = {
  schedule: {
    type: 'schedule',
    default: '*/10 * * * *',
    description: 'When the shop is polled, in cron or plain English',
    flag: { argument: 'schedule', help: 'cron or plain English (default: every 10 minutes)' },
    column: {
      aliases: 'cron pollschedule pollingschedule syncschedule pollfrequency syncfrequency',
      ambiguousNames: 'cadence frequency',
    },
    field: { section: 'schedule', label: 'Schedule' },
  },
  timezone: {
    type: 'timeZone',
    default: null,
    description: "Null follows the shop's own zone",
    flag: { argument: 'zone', help: "such as Europe/Berlin, or Shopify's label (default: the shop's own)" },
    column: { aliases: 'tz ianatimezone shoptimezone storetimezone', ambiguousNames: 'zone' },
    field: { section: 'schedule', label: 'Time zone', placeholder: 'The shop’s own' },
  },
  resources: {
    type: 'choiceList',
    choices: { checkouts: 'Checkouts', orders: 'Orders', customers: 'Customers' },
    minCount: 1,
    default: ['checkouts', 'orders', 'customers'],
    description: 'The kinds of record to read',
    flag: { argument: 'list', help: 'all, or some of checkouts,orders,customers' },
    column: { ambiguousNames: 'resource' },
    field: { section: 'resources', label: 'Resources' },
  },
  track: {
    type: 'choice',
    choices: { new: 'New records only', changes: 'New records and every change' },
    default: 'new',
    normalizeCell: (cell: string): string =>
      cell
        .replace(/^(only )?new( records)?( only)?$/, 'new')
        .replace(/^(new( records)? (and|&|\+) )?(all |every )?(changes?|updates)$/, 'changes'),
    description: 'Whether a webhook gets each record once, or each version. A CRM gets every change',
    flag: { argument: 'track', help: 'new (default) or changes' },
    column: { ambiguousNames: 'tracking' },
    field: { section: 'polling', label: 'Track' },
  },
  api: {
    type: 'choice',
    choices: { graphql: 'GraphQL', rest: 'REST (custom apps only)' },
    default: 'graphql',
    normalizeCell: (cell: string): string => cell.replace(/( admin)? api$/, ''),
    description: 'The Shopify API to read. A public app may use only GraphQL',
    flag: { argument: 'api', help: 'graphql (default) or rest' },
    column: { aliases: 'apitype' },
    field: { section: 'polling', label: 'Shopify API' },
  },
  abandonAfterSeconds: {
    type: 'duration',
    default: 1800,
    maxDays: 30,
    minUnitlessSeconds: 300,
    description: 'How long a checkout must be untouched to count as abandoned',
    flag: { argument: 'n', help: 'when a checkout is abandoned' },
    column: { aliases: 'abandonafter abandonedafter abandonmentdelay' },
    field: {
      section: 'polling',
      label: 'Abandoned after',
      description: 'How long a checkout lies untouched',
    },
  },
  overlapSeconds: {
    type: 'duration',
    default: 300,
    maxDays: 7,
    minUnitlessSeconds: 60,
    description: 'How far before the watermark each poll starts',
    flag: { argument: 'n', help: 'how far each poll reaches back' },
    column: { aliases: 'overlap' },
    field: { section: 'polling', label: 'Overlap', description: 'How much each poll reads again' },
  },
  startsAt: {
    type: 'time',
    default: null,
    dayBoundary: 'start',
    description: 'Scheduled polls and sweeps run from this time on',
    flag: { argument: 'time', help: 'poll from this time' },
    column: {
      aliases: 'start startat startdate pollingstart pollingstartdate',
      ambiguousNames: 'starts starttime startson',
    },
    field: { section: 'polling', label: 'Polling starts' },
  },
  endsAt: {
    type: 'time',
    default: null,
    dayBoundary: 'end',
    description: 'Scheduled polls and sweeps run until this time',
    flag: { argument: 'time', help: 'poll until this time, or through this day' },
    column: {
      aliases: 'pollingend pollingenddate polluntil syncuntil',
      ambiguousNames: 'end ends endat enddate endtime endson',
    },
    field: { section: 'polling', label: 'Polling ends' },
  },
  syncFrom: {
    type: 'time',
    dayBoundary: 'start',
    isWholeSecond: true,
    description: 'Only a backfill forwards older records. Defaults to when the shop is added',
    flag: { argument: 'time', help: 'forward records from this time on (default: now)' },
    column: { aliases: 'syncfromdate syncsince', ambiguousNames: 'since' },
    field: { section: 'polling', label: 'Forward nothing from before' },
  },
  extras: {
    type: 'choiceList',
    choices: { visits: 'First and last visit, with UTM values', company: 'B2B company' },
    default: [],
    description: "What else to read of each order, at a cost in Shopify's rate budget",
    flag: { argument: 'list', help: 'also read visits, company or both of each order; or none (default)' },
    field: {
      section: 'details',
      label: 'Extras on orders',
      description: 'Each uses more of Shopify’s rate budget',
    },
  },
  metafields: {
    type: 'textList',
    pattern: /^[\w$:-]{1,255}\.[\w-]{1,64}$/,
    patternError: 'expected a namespace and a key, such as custom.loyalty_tier',
    // Each metafield increases the query cost of every page of orders and customers.
    maxCount: 10,
    default: [],
    description: 'The metafields to read of each order and customer, as `namespace.key`',
    flag: { argument: 'list', help: 'also read these, such as custom.loyalty_tier; or none (default)' },
    column: { aliases: 'metafield' },
    field: {
      section: 'details',
      label: 'Metafields',
      description: 'Up to 10, of orders and customers',
      placeholder: 'custom.loyalty_tier, custom.birthday',
    },
  },
  milestones: {
    type: 'boolean',
    default: false,
    description: 'Also sends order.paid, customer.deleted and the like, for what happens once it is on',
    flag: {
      help: 'also send paid, fulfilled, refunded, deleted and the like',
      negatedHelp: 'do not send those (default)',
    },
    column: { aliases: 'milestoneevents sendmilestones', ambiguousNames: 'milestone' },
    field: {
      section: 'options',
      label: 'Send milestones',
      description:
        'An event when an order is paid, shipped, cancelled or refunded, a checkout is recovered, consent changes or a record is deleted. Nothing earlier is announced.',
    },
  },
  webhooks: {
    type: 'boolean',
    default: true,
    description: 'Whether Tidemark subscribes to webhooks by API, for a shop that has not installed an app',
    flag: {
      help: 'subscribe to webhooks where that is possible (default)',
      negatedHelp: 'do not subscribe to webhooks',
    },
    field: {
      section: 'options',
      label: 'Subscribe to webhooks',
      description: 'Records then arrive within seconds. It needs an HTTPS address and the app’s secret.',
      isVisible: (shop): boolean => shop?.credentialKind !== 'oauth',
    },
  },
  paused: {
    type: 'boolean',
    default: false,
    description: 'Stops scheduled polls and sweeps',
    flag: { help: 'do not poll it yet' },
    column: { aliases: 'pause ispaused' },
    field: { section: 'options', label: 'Start paused', isVisible: (shop): boolean => !shop },
  },
} satisfies { [Name in keyof Shop]?: SettingForColumn<Shop[Name]> };

export type SettingName = keyof typeof SHOP_SETTINGS;

export type SettingValues = Omit<Pick<Shop, SettingName>, 'timezone'> & { timezone: string | null };

export const SETTING_ENTRIES = Object.entries(SHOP_SETTINGS) as [SettingName, ShopSetting][];

export const TIME_SETTING_NAMES = SETTING_ENTRIES.flatMap(([name, { type }]) =>
  type === 'time' ? name : [],
);

/** Returns an object with the result of `getValue` for each setting. An undefined result is omitted. */
export const mapSettings = <Value>(
  getValue: (setting: ShopSetting, name: SettingName) => Value | undefined,
): Partial<Record<SettingName, Value>> =>
  Object.fromEntries(
    SETTING_ENTRIES.flatMap(([name, setting]) => {
      const value = getValue(setting, name);
      return value === undefined ? [] : [[name, value] as const];
    }),
  );
