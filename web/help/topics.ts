import type { IncidentView } from '../../src/alerts/incidents/incident-view.ts';
import type { FleetShopView } from '../../src/fleet/list-shops.ts';
import type { ShopifyErrorCode } from '../../src/shopify/errors.ts';

/** The help topics relevant to merchants. The merchant page hides links to all other topics. */
export const MERCHANT_TOPICS = {
  webhookDestination: 'destinations#options',
  crm: 'crms#connecting-one',
  klaviyo: 'klaviyo',
  hubspot: 'hubspot',
  salesforce: 'salesforce',
  filters: 'filters-and-templates',
  signatures: 'destinations#signatures',
  retries: 'destinations#retries',
  destinationDown: 'destinations#a-destination-that-is-down',
  rateLimit: 'destinations#suspensions',
  consent: 'crms#consent',
};

/** Maps each help topic to its path relative to /docs/. */
export const TOPICS = {
  ...MERCHANT_TOPICS,
  contents: '',
  pausedRestore: 'backups#rehearse',
  concepts: 'concepts',
  firstRecord: 'guides/first-record',
  connectClient: 'guides/agency#connect-a-client',
  clientsApart: 'guides/agency#keep-the-clients-apart',
  missingRecord: 'guides/missing-order',
  publicAddress: 'guides/deploying',
  upgrading: 'guides/upgrading',
  whichWay: 'connect-a-shop#which-way-to-choose',
  clientCredentials: 'connect-a-shop#client-credentials',
  permanentToken: 'connect-a-shop#a-permanent-token',
  scopes: 'connect-a-shop#scopes',
  install: 'connect-a-shop#an-install',
  invitations: 'connect-a-shop#invitations',
  apps: 'connect-a-shop#apps',
  rotateSecret: 'connect-a-shop#rotate-a-secret',
  refusedTokens: 'connect-a-shop#when-tokens-fail',
  withheldData: 'connect-a-shop#when-shopify-withholds-buyers-data',
  repair: 'connect-a-shop#repair-what-was-sent',
  shopSettings: 'polling#settings',
  shopStatus: 'fleet#status',
  shopWarnings: 'fleet#warnings',
  runs: 'polling#runs',
  backfills: 'polling#backfills',
  verification: 'verification',
  largeShops: 'polling#large-shops',
  setAside: 'polling#quarantined-records',
  shopifyWebhooks: 'polling#webhooks-from-shopify',
  caughtUp: 'fleet#when-a-shop-is-caught-up',
  shopsDestination: 'fleet#a-destination-for-each-shop',
  counts: 'verification#counting-records',
  importing: 'fleet#importing-a-sheet',
  destinations: 'destinations',
  deliveries: 'destinations#finding-a-delivery',
  replay: 'destinations#replay',
  incidents: 'alerts#what-alerts-when',
  channels: 'alerts#channels',
  calls: 'schedules#scheduled-calls',
  digests: 'reports#digests',
  triggers: 'schedules#external-triggers',
  triggerToken: 'schedules#who-may-trigger',
  signingIn: 'api#signing-in',
  apiKeys: 'api#api-keys',
  audit: 'api#the-audit-log',
  privacyRequests: 'privacy#asking-for-an-export-or-an-erasure',
  erasure: 'privacy#an-erasure',
  health: 'operations#health',
};

export type Topic = keyof typeof TOPICS;

const TOPIC_BY_ERROR_CODE: Partial<Record<string, Topic>> = {
  unauthorized: 'refusedTokens',
  forbidden: 'scopes',
  not_approved: 'withheldData',
  plan_limit: 'withheldData',
  too_heavy: 'largeShops',
  refused: 'largeShops',
  cancelled: 'backfills',
} satisfies Partial<Record<ShopifyErrorCode, Topic>>;

export const getErrorTopic = (code: string | null | undefined) =>
  TOPIC_BY_ERROR_CODE[code ?? ''] ?? 'shopStatus';

export function getShopTopic({ status, streams }: Pick<FleetShopView, 'status' | 'streams'>): Topic {
  if (status === 'reconnect') return 'refusedTokens';
  if (status === 'uninstalled') return 'install';
  if (status === 'incomplete') return 'setAside';
  const failingStream = Object.values(streams).find(
    ({ errorCode }) => errorCode && errorCode !== 'throttled',
  );
  return status === 'failing' ? getErrorTopic(failingStream?.errorCode) : 'shopStatus';
}

export function getDeliveryTopic({ status, dead, destinations }: FleetShopView['delivery']): Topic {
  if (status === 'none') return 'shopsDestination';
  if (status === 'behind') return 'caughtUp';
  if (dead === 0 && destinations.some(({ identifiesNoBuyers }) => identifiesNoBuyers)) return 'withheldData';
  return dead > 0 ? 'replay' : 'retries';
}

export const TOPIC_BY_WARNING_CODE: Record<FleetShopView['warnings'][number]['code'], Topic> = {
  protected_data: 'withheldData',
  plan_limit: 'withheldData',
  missing_scope: 'scopes',
  api_version: 'upgrading',
  set_aside: 'setAside',
  hidden_history: 'shopWarnings',
  missing_currency: 'shopWarnings',
  future_sync_from: 'shopWarnings',
};

const TOPIC_BY_INCIDENT_KIND: Record<IncidentView['kind'], Topic> = {
  uninstalled: 'install',
  unauthorized: 'refusedTokens',
  shop_failing: 'shopStatus',
  throttled: 'shopStatus',
  late: 'shopStatus',
  set_aside: 'setAside',
  destination_gone: 'retries',
  destination_failing: 'destinationDown',
  dead_deliveries: 'replay',
  no_destination: 'shopsDestination',
  count_differs: 'counts',
  crm_differs: 'verification',
  verification_failing: 'verification',
  buyers_unidentified: 'withheldData',
};

export const getIncidentTopic = ({ kind, destination }: IncidentView): Topic =>
  destination?.kind === 'call' ? 'calls' : TOPIC_BY_INCIDENT_KIND[kind];

/** Returns the topic named `kind`, or the generic 'crm' topic if that provider has no page. */
export const getCrmTopic = (kind: string) => (kind in MERCHANT_TOPICS ? (kind as Topic) : 'crm');
